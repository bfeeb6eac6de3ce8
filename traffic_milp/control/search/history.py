"""What one signal remembers of its vehicles, and a snapshot does not show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traffic_milp.control.assignment import QUEUE_GAP, Track
from traffic_milp.control.paths import StopLine
from traffic_milp.world.arrays import Flags
from traffic_milp.world.network import GREENS, PROTECTED
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

_START_UP = 4.0
"""Seconds within which the head of a queue moves off, if it can."""
_RETRY = 12.0
_REACTION = 2.0
_LONGEST_HOLD_UP = 6.0
_FLOW_MEMORY = 300.0
_BUSY = 0.075
"""Vehicles a second at which the next one, seen or not, is seldom far off."""


@dataclass
class _Record:
    last_explained: float
    retry_at: float = 0.0


@dataclass(frozen=True)
class Experience:
    """What a vehicle's past says about its future. All in seconds."""

    held_up: float
    """How much longer it will stand where no queue explains it: a side road, a bus stop."""
    stalled: float
    """It did not move on green: how long before another green is worth trying."""
    cannot_filter: float
    """The same for a permissive green, where a protected one may still help."""


class History:
    """Call `recall` for each vehicle in each step, then `forget_others`."""

    def __init__(self, group_of_link: Sequence[int]) -> None:
        self._group_of_link = group_of_link
        self._flow = np.zeros(max(group_of_link) + 1)
        self._before: dict[str, _Record] = {}
        self._now: dict[str, _Record] = {}

    def recall(
        self, now: float, track: Track, line: StopLine, state: SignalState, first: bool
    ) -> Experience:
        """`first` says that it heads its queue."""
        vehicle, light = track.vehicle, state.lights[line.link]
        record = self._before.get(vehicle.id) or _Record(now)
        self._now[vehicle.id] = record
        if vehicle.id not in self._before:
            self._flow[self._group_of_link[line.link]] += 1.0 / _FLOW_MEMORY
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
            held_up=min(unexplained, _LONGEST_HOLD_UP) if unexplained >= _REACTION else 0.0,
            stalled=max(record.retry_at - now, 0.0),
            cannot_filter=min(vehicle.waiting, _LONGEST_HOLD_UP) if is_stuck else 0.0,
        )

    def forget_others(self) -> None:
        self._before, self._now = self._now, {}
        self._flow *= 1.0 - CONTROL_PERIOD / _FLOW_MEMORY

    def busy_groups(self) -> Flags:
        return self._flow > _BUSY
