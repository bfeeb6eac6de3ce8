"""What a signal learns of its traffic as it goes: flows, saturation headways and queues.

It learns from arrivals, seen or inferred, so one estimate serves every kind of sensing.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.storage import fullness, storage_of
from traffic_milp.control.estimation.tracks import CRAWL
from traffic_milp.milp.signal_groups import SignalGroups
from traffic_milp.world.arrays import Floats
from traffic_milp.world.network import FULL_GREENS
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

FLOW_MEMORY = 300.0
"""Seconds over which a flow is averaged."""
_SHORTEST_COUNT = 60.0
"""A flow is never reckoned over fewer seconds, so that a run's first cars do not seem a rush."""
_QUEUE_MEMORY = 60.0
_USUAL_HEADWAY = 2.0
_USUAL_VEHICLES = 5.0
"""The weight of that, in vehicles counted."""
_HEADWAY_MEMORY = 100.0
"""Vehicles."""
_START_UP = 3.0
"""Seconds of green before a queue flows."""
_HAS_QUEUED = 3.0
"""Seconds lost, from which a vehicle is part of a queue."""
_NEAR_THE_LINE = 40.0
_EDGE_OF_SIGHT = 0.85
"""As a share of the sensing range."""


@dataclass(slots=True)
class LaneGroup:
    """The traffic of one lane at a stop line."""

    storage: float
    """The metres in which its queue blocks no other junction."""
    counted: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    """By signal group: the vehicles that have come, fading with time."""
    flow: float = 0.0
    """Vehicles a second."""
    queue: float = 0.0
    """Vehicles, with those out of sight."""
    out_of_sight: float = 0.0
    fullness: float = 0.0
    """From 0 while that queue has room, to 1 when it has none."""
    discharged: float = _USUAL_VEHICLES
    discharge_time: float = _USUAL_VEHICLES * _USUAL_HEADWAY

    @property
    def headway(self) -> float:
        """The seconds of green that a queue takes for each vehicle, with all that holds it up."""
        return self.discharge_time / max(self.discharged, 1.0)


class LaneGroups:
    """Those of one signal."""

    def __init__(
        self, roads: RoadMap, groups: SignalGroups, horizon: int, sensing_range: float
    ) -> None:
        names = dict.fromkeys(way.from_lane for way in roads.guarded[groups.signal.id])
        self.lanes = {name: LaneGroup(storage_of(roads, name, sensing_range)) for name in names}
        self.mean_queue = 0.0
        """The vehicles that wait at the signal, averaged over the last minute."""
        self._groups, self._far = groups, _EDGE_OF_SIGHT * sensing_range
        self._by_notice = np.zeros((horizon + 1, groups.count))
        self._seconds = 0.0
        self._known: set[tuple[str, int]] | None = None
        self._next: dict[str, Arrival] = {}

    def count(self, state: SignalState, arrivals: Sequence[Arrival]) -> None:
        """Call once for each snapshot, with the arrivals nearest first."""
        before, kept = self._next, 1.0 - CONTROL_PERIOD / FLOW_MEMORY
        self._next = {each.track.vehicle.id: each for each in arrivals if each.is_next}
        self._seconds = kept * self._seconds + CONTROL_PERIOD
        came, crossed = self._count_changes(before) if self._known is not None else ({}, {})
        self._note_notices(arrivals, kept)
        queues: dict[str, list[Arrival]] = defaultdict(list)
        for each in self._next.values():
            if each.track.past.delay >= _HAS_QUEUED:
                queues[each.line.lane].append(each)
        for name, lane in self.lanes.items():
            for group in lane.counted:
                lane.counted[group] *= kept
            lane.flow = max(sum(lane.counted.values()), 0.0) / max(self._seconds, _SHORTEST_COUNT)
            if queue := queues.get(name):
                self._note_discharge(lane, state, queue[0], crossed.get(name, 0.0))
                self._note_queue(lane, queue, came.get(name, 0.0))
            else:
                lane.queue, lane.out_of_sight, lane.fullness = 0.0, 0.0, fullness(0.0, lane.storage)
        waiting = sum(lane.queue for lane in self.lanes.values())
        self.mean_queue += (waiting - self.mean_queue) * CONTROL_PERIOD / _QUEUE_MEMORY

    def unseen(self) -> Floats:
        """[second, group]: the vehicles expected to need that second that are not yet in view."""
        return self._by_notice[:-1].cumsum(axis=0)

    def flow_of(self, lane: str, group: int) -> float:
        """Vehicles a second, of those in a lane that wait for one signal group."""
        counted = self.lanes[lane].counted.get(group, 0.0)
        return max(counted, 0.0) / max(self._seconds, _SHORTEST_COUNT)

    def by_group(self) -> tuple[Floats, Floats]:
        """Each signal group's flow, and the share of all time that its busiest lane needs."""
        flows, ratios = np.zeros((2, self._groups.count))
        for lane in self.lanes.values():
            for group, counted in lane.counted.items():
                if counted > 0.01:
                    flows[group] += counted / max(self._seconds, _SHORTEST_COUNT)
                    ratios[group] = max(ratios[group], lane.flow * lane.headway)
        return flows, ratios

    def _count_changes(
        self, before: dict[str, Arrival]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """By lane: those who have come, less those who turned away, and those who have crossed."""
        came: dict[str, float] = defaultdict(float)
        crossed: dict[str, float] = defaultdict(float)

        def add(each: Arrival, vehicles: float) -> None:
            came[each.line.lane] += vehicles
            self.lanes[each.line.lane].counted[self._groups.of_link[each.line.link]] += vehicles

        for name, each in self._next.items():
            was = before.get(name)
            if was is None or was.line.link != each.line.link:
                add(each, each.track.probability)
            elif more := each.track.probability - was.track.probability:
                add(each, more)
        for name, was in before.items():
            now = self._next.get(name)
            if now is None or now.line.link != was.line.link:
                has_crossed = now is None or now.distance > was.distance
                if has_crossed and was.distance <= _NEAR_THE_LINE:
                    crossed[was.line.lane] += was.track.probability
                else:
                    add(was, -was.track.probability)
        return came, crossed

    def _note_notices(self, arrivals: Sequence[Arrival], kept: float) -> None:
        known = {(a.track.vehicle.id, a.line.link): a for a in arrivals if not a.may_pass}
        self._by_notice *= kept
        for key, each in known.items():
            if self._known is not None and key not in self._known:
                notice = min(int(each.commit), len(self._by_notice) - 1)
                group = self._groups.of_link[each.line.link]
                self._by_notice[notice, group] += each.track.probability / FLOW_MEMORY
        self._known = set(known)

    def _note_discharge(
        self, lane: LaneGroup, state: SignalState, first: Arrival, crossed: float
    ) -> None:
        link = first.line.link
        is_flowing = state.lights[link] in FULL_GREENS and state.ages[link] > _START_UP
        if is_flowing and first.distance <= _NEAR_THE_LINE:
            kept = 1.0 - CONTROL_PERIOD / (_HEADWAY_MEMORY * _USUAL_HEADWAY)
            lane.discharged = kept * lane.discharged + crossed
            lane.discharge_time = kept * lane.discharge_time + CONTROL_PERIOD

    def _note_queue(self, lane: LaneGroup, queue: Sequence[Arrival], came: float) -> None:
        """Once it reaches the edge of sight, it grows by the usual flow, less those who show up."""
        last = queue[-1]
        is_hidden = last.distance > self._far and last.track.vehicle.speed < CRAWL
        if is_hidden or (lane.out_of_sight and last.distance > 0.7 * self._far):
            lane.out_of_sight = max(lane.out_of_sight + lane.flow * CONTROL_PERIOD - came, 0.0)
        else:
            lane.out_of_sight = 0.0
        seen = sum(each.track.probability for each in queue)
        metres = sum(each.track.vehicle.length + each.track.vehicle.min_gap for each in queue)
        lane.queue = seen + lane.out_of_sight
        lane.fullness = fullness(metres * lane.queue / max(seen, 1e-9), lane.storage)
