"""What an on-board controller asks of its vehicle."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Actuation:
    """Holds for one step of the plant. A vehicle that gets none drives itself."""

    vehicle: str
    speed: float | None = None
    """To be reached at the end of the step. None releases the vehicle to its own driving."""
    edge: str = ""
    lane: int | None = None
    """The lane to be in or move to, which counts only while the vehicle is on `edge`."""
    on_pass: tuple[str, int] | None = None
    """The signal and link at whose red it is not to stop."""
