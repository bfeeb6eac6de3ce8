"""How long a junction really takes to empty, which can be longer than its all-red times.

Those suit a car at speed. Let a foe in behind a bicycle, or a pedestrian out before a straggler,
and everybody ends up waiting for everybody else.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traffic_milp.control.estimation.assignment import CRAWL, Track
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.world.arrays import Floats, Ints
from traffic_milp.world.network import GREENS, RED, Connection, Lane, Signal
from traffic_milp.world.snapshot import SignalState

_SLOW = 8.0
"""A vehicle that cannot go this fast is a bicycle or the like."""
_CYCLING_SPEED = 5.0
_CROSSING_SPEED = 11.0
_TOUCHING = 2.5
_START_ACCEL = 2.6
_MARGIN = 1.0
_STANDING_HOLD = 2.0
_PATIENCE = 15.0
"""Seconds of red after which one who is stuck in the junction no longer holds anybody up."""


class _Conflict(NamedTuple):
    foe: int
    ends_at: float
    """Along the internal lane."""
    head_start: float
    """The seconds that the foe needs to get there from its stop line."""


class Intergreens:
    """Times from the shapes of the ways across one signal's junctions."""

    def __init__(self, roads: RoadMap, signal: Signal) -> None:
        self._signal = signal
        self._lanes = roads.network.lanes
        self._ways = [way for way in roads.guarded[signal.id] if way.via]
        self._has_crossings = any(link.is_crossing for link in signal.links)
        self._conflicts: dict[str, list[_Conflict]] = {}
        self._stopped_inside: set[str] = set()

    def planned(self) -> Ints:
        """[link, foe]: the seconds to expect from the end of one's green to the other's start."""
        links = self._signal.links
        seconds = np.zeros((len(links), len(links)), dtype=np.int64)
        for index, link in enumerate(links):
            seconds[index, list(link.foes)] = math.ceil(link.yellow) + math.ceil(link.all_red)
        for way in self._ways:
            is_cycleway = self._lanes[way.from_lane].allows - {"pedestrian"} == {"bicycle"}
            if not (is_cycleway or self._has_crossings):
                continue
            slowest = max(min(self._lanes[lane].speed_limit for lane in way.via), 1.0)
            speed = min(slowest, _CYCLING_SPEED if is_cycleway else _CROSSING_SPEED)
            for foe, distance, head_start in self._ahead(way, way.via[0], is_cycleway):
                needed = math.floor(links[way.link].yellow + distance / speed - head_start)
                seconds[way.link, foe] = max(seconds[way.link, foe], needed)
        return seconds

    def held(self, state: SignalState, tracks: Sequence[Track]) -> dict[int, int]:
        """For each link with a straggler in its way, the seconds until it may turn green."""
        seconds: dict[int, int] = {}
        inside = [track for track in tracks if track.path.inside == self._signal.id]
        self._stopped_inside = {
            track.vehicle.id
            for track in inside
            if track.vehicle.waiting or track.vehicle.id in self._stopped_inside
        }
        for track in inside:
            vehicle, way = track.vehicle, track.path.crossing
            if way is None or not self._is_straggling(track, way, state):
                continue
            is_slow, is_crawling = vehicle.max_speed < _SLOW, vehicle.speed < CRAWL
            top = max(min(vehicle.max_speed, self._lanes[vehicle.lane].speed_limit), 1.0)
            lag = max(top - vehicle.speed, 0.0) ** 2 / (2.0 * vehicle.accel * top)
            for foe, distance, head_start in self._ahead(way, vehicle.lane, is_slow):
                left = distance + vehicle.length - vehicle.position
                if left > 0.0:
                    hold = max(left / top + lag - head_start, _STANDING_HOLD * is_crawling)
                    seconds[foe] = max(seconds.get(foe, 0), math.floor(hold))
        return seconds

    def _is_straggling(self, track: Track, way: Connection, state: SignalState) -> bool:
        vehicle = track.vehicle
        if vehicle.max_speed < _SLOW:
            # One that stands may be between the two stages of a turn.
            return not vehicle.waiting
        has_had_time = state.lights[way.link] == RED and state.ages[way.link] > _PATIENCE
        is_late = self._has_crossings or vehicle.id in self._stopped_inside
        return is_late and not (has_had_time and vehicle.waiting)

    def _ahead(self, way: Connection, lane: str, is_slow: bool) -> Iterator[_Conflict]:
        """The conflicts from the start of `lane` on. A cyclist may rest where a lane ends."""
        start = 0.0
        for each in (lane,) if is_slow else way.via[way.via.index(lane) :]:
            if each not in self._conflicts:
                self._conflicts[each] = list(self._find_conflicts(way, self._lanes[each]))
            for foe, ends_at, head_start in self._conflicts[each]:
                yield _Conflict(foe, start + ends_at, head_start)
            start += self._lanes[each].length

    def _find_conflicts(self, way: Connection, lane: Lane) -> Iterator[_Conflict]:
        """With the foes that are never green together with `way`."""
        signal, points = self._signal, _metre_marks([lane])
        own_phases = [phase for phase in signal.phases if phase[way.link] in GREENS]
        foes = {
            foe
            for foe in signal.links[way.link].foes
            if all(phase[foe] not in GREENS for phase in own_phases)
        }
        for foe in sorted(foes):
            if signal.links[foe].is_crossing and lane.id == way.via[-1] and self._is_exit(way, foe):
                yield _Conflict(foe, lane.length, -_MARGIN)
        for other in self._ways:
            if other.link in foes:
                others = _metre_marks([self._lanes[each] for each in other.via])
                apart = np.linalg.norm(points[:, None] - others, axis=2)
                mine, theirs = np.nonzero(apart < _TOUCHING)
                if len(mine):
                    reached = math.sqrt(2.0 * theirs.min() / _START_ACCEL)
                    yield _Conflict(other.link, float(mine.max()), reached - _MARGIN)

    def _is_exit(self, way: Connection, crossing: int) -> bool:
        """A crossing lies over the road out if all who take that road are its foes."""
        edge, foes = self._lanes[way.to_lane].edge, self._signal.links[crossing].foes
        return all(
            other.link in foes for other in self._ways if self._lanes[other.to_lane].edge == edge
        )


def _metre_marks(lanes: Sequence[Lane]) -> Floats:
    """[metre, axis]: points along these lanes."""
    corners = np.array([point for lane in lanes for point in lane.shape])
    along = np.concatenate(([0.0], np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()))
    marks = np.arange(0.0, along[-1] + 1.0)
    return np.column_stack([np.interp(marks, along, axis) for axis in corners.T])
