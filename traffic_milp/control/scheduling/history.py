"""What one signal remembers of its vehicles, and a snapshot does not show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traffic_milp.control.estimation.assignment import QUEUE_GAP, START_UP, Track
from traffic_milp.control.estimation.paths import StopLine
from traffic_milp.world.arrays import Flags
from traffic_milp.world.network import GREENS, PROTECTED
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

_RETRY = 12.0
_REACTION = 2.0
_LONGEST_HOLD_UP = 6.0
_FLOW_MEMORY = 300.0
_BUSY = 0.075
"""Vehicles a second at which the next one, seen or not, is seldom far off."""
_WALKED = 0.02
"""The same for people at a crossing, whose clearance is long."""
_IN_USE = 0.005
_SHORT_VIEW = 25.0
"""One who comes into view this near the line, and already queues, has others hidden behind."""
_HIDDEN = 1.5


@dataclass
class _Record:
    last_explained: float
    hides_others: bool
    retry_at: float = 0.0


@dataclass(frozen=True)
class Experience:
    """What a vehicle's past says about its future. Times are seconds."""

    held_up: float
    """How much longer it will stand where no queue explains it: a side road, a bus stop."""
    stalled: float
    """It did not move on green: how long before another green is worth trying."""
    cannot_filter: float
    """The same for a permissive green, where a protected one may still help."""
    hidden: float
    """The vehicles taken to queue behind it, beyond the edge of the map."""


class History:
    """Call `recall` for each vehicle in each step, then `end_step`."""

    def __init__(self, group_of_link: Sequence[int]) -> None:
        self._group_of_link = group_of_link
        self._flow = np.zeros(max(group_of_link) + 1)
        self._walking = self._flow.copy()
        self._people: Sequence[int] = ()
        self._has_looked = False
        self._before: dict[str, _Record] = {}
        self._now: dict[str, _Record] = {}

    def recall(
        self, now: float, track: Track, line: StopLine, state: SignalState, first: bool
    ) -> Experience:
        """`first` says that it heads its queue."""
        vehicle, light = track.vehicle, state.lights[line.link]
        is_near = track.is_queueing and track.distance(line) < _SHORT_VIEW
        record = self._before.get(vehicle.id) or _Record(now, is_near and self._has_looked)
        self._now[vehicle.id] = record
        if vehicle.id not in self._before:
            self._flow[self._group_of_link[line.link]] += 1.0 / _FLOW_MEMORY
        # A commanded CAV stands where it is told to, which may be well short of the line.
        is_waiting_for_green = track.commanded or track.distance(line) <= QUEUE_GAP
        if not vehicle.waiting or track.is_queueing or is_waiting_for_green:
            record.last_explained = now
        unexplained = now - record.last_explained
        green_for = state.ages[line.link] if light in GREENS else 0.0
        is_stuck = first and min(vehicle.waiting, green_for) >= START_UP
        if is_stuck and light == PROTECTED:
            record.retry_at = now + _RETRY
        elif not vehicle.waiting:
            record.retry_at = now
        return Experience(
            held_up=min(unexplained, _LONGEST_HOLD_UP) if unexplained >= _REACTION else 0.0,
            stalled=max(record.retry_at - now, 0.0),
            cannot_filter=min(vehicle.waiting, _LONGEST_HOLD_UP) if is_stuck else 0.0,
            hidden=_HIDDEN * record.hides_others,
        )

    def end_step(self, state: SignalState) -> None:
        """Forget the vehicles that were not recalled, and count the people who have come."""
        self._before, self._now = self._now, {}
        for group, now, before in zip(
            self._group_of_link, state.pedestrians, self._people, strict=False
        ):
            self._walking[group] += max(now - before, 0) / _FLOW_MEMORY
        self._people, self._has_looked = state.pedestrians, True
        self._flow *= 1.0 - CONTROL_PERIOD / _FLOW_MEMORY
        self._walking *= 1.0 - CONTROL_PERIOD / _FLOW_MEMORY

    def busy_groups(self) -> Flags:
        return self._flow > _BUSY

    def quiet_groups(self) -> Flags:
        """Those that gain by being green only on demand.

        A busy crossing makes every change slow, so then that is only those that go unused.
        """
        if self._has_busy_crossing():
            return self._flow + self._walking < _IN_USE
        return ~self.busy_groups()

    def is_crowded(self) -> bool:
        """Whether people and vehicles keep coming for most phases."""
        return self._has_busy_crossing() and int(self.busy_groups().sum()) > 2

    def _has_busy_crossing(self) -> bool:
        return bool((self._walking > _WALKED).any())
