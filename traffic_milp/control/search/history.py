"""What one signal remembers of its vehicles, and a snapshot does not show."""

from dataclasses import dataclass

from traffic_milp.control.assignment import QUEUE_GAP, Track
from traffic_milp.control.paths import StopLine
from traffic_milp.world.network import GREENS, PROTECTED
from traffic_milp.world.snapshot import SignalState

_START_UP = 4.0
"""Seconds within which the head of a queue moves off, if it can."""
_RETRY = 12.0
_REACTION = 2.0
_LONGEST_HOLD_UP = 20.0
_MOST_TIME_LOST = 60.0


@dataclass
class _Record:
    first_due: float
    last_explained: float
    retry_at: float = 0.0


@dataclass(frozen=True)
class Experience:
    """What a vehicle's past says about its future. All in seconds."""

    time_lost: float
    held_up: float
    """How much longer it will stand where no queue explains it: a side road, a bus stop."""
    stalled: float
    """It did not move on green: how long before another green is worth trying."""
    cannot_filter: float
    """The same for a permissive green, where a protected one may still help."""


class History:
    """Call `recall` for each vehicle in each step, then `forget_others`."""

    def __init__(self) -> None:
        self._before: dict[str, _Record] = {}
        self._now: dict[str, _Record] = {}

    def recall(
        self, now: float, track: Track, line: StopLine, due: float, state: SignalState, first: bool
    ) -> Experience:
        """`due` is its unhindered arrival; `first` says that it heads its queue."""
        vehicle, light = track.vehicle, state.lights[line.link]
        record = self._before.get(vehicle.id) or _Record(now + due, now)
        self._now[vehicle.id] = record
        # A commanded CAV may have been told to wait well short of the line.
        at_line = track.distance(line) <= (line.lane_length if track.commanded else QUEUE_GAP)
        if not vehicle.waiting or track.is_queueing or at_line:
            record.last_explained = now
        unexplained = now - record.last_explained
        green_for = state.ages[line.link] if light in GREENS else 0.0
        is_stuck = first and min(vehicle.waiting, green_for) >= _START_UP
        if is_stuck and light == PROTECTED:
            record.retry_at = now + _RETRY
        elif not vehicle.waiting:
            record.retry_at = now
        return Experience(
            time_lost=min(max(now + due - record.first_due, 0.0), _MOST_TIME_LOST),
            held_up=min(unexplained, _LONGEST_HOLD_UP) if unexplained >= _REACTION else 0.0,
            stalled=max(record.retry_at - now, 0.0),
            cannot_filter=min(vehicle.waiting, _LONGEST_HOLD_UP) if is_stuck else 0.0,
        )

    def forget_others(self) -> None:
        self._before, self._now = self._now, {}
