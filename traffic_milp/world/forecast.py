"""What a signal expects its lights to do, well beyond the seconds that it commands."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExpectedGreen:
    """One green of one link. Times are on the plant's clock, and are no promise."""

    link: int
    start: float
    """In the past if it shows now."""
    end: float
    """The forecast's `until` if no end is foreseen."""
    is_protected: bool = True
    """A green that changes between protected and permissive is given as two."""
    start_error: float = 0.0
    """The mean absolute error of the signal's recent forecasts that looked as far ahead."""
    end_error: float = 0.0
    queue: float = 0.0
    """Metres from the stop line to the back of those who wait for it, or are known to be coming."""
    queue_clears: float = 0.0
    """When the last of them crosses the stop line. No later than `start` if there is nobody."""


@dataclass(frozen=True)
class Forecast:
    """One signal's greens from `time` to `until`, by link and then by start."""

    signal: str
    step: int
    """The snapshot that this answers."""
    time: float
    expires: float
    until: float
    greens: tuple[ExpectedGreen, ...] = ()
