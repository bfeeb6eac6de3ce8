"""Where the ways across a signal's junctions meet, from the shapes of their lanes."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.passing.ways import touching
from traffic_milp.world.network import GREENS, Connection, Lane

_START_ACCEL = 2.6
_MARGIN = 1.0


class ConflictPoint(NamedTuple):
    foe: int
    ends_at: float
    """Along the internal lane."""
    head_start: float
    """The seconds that the foe needs to get there from its stop line."""


class ConflictPoints:
    def __init__(self, roads: RoadMap, signal: str) -> None:
        self._signal = roads.network.signals[signal]
        self._lanes = roads.network.lanes
        self._ways = [way for way in roads.guarded[signal] if way.via]
        self._conflicts: dict[str, list[ConflictPoint]] = {}

    def ahead(self, way: Connection, lane: str, is_slow: bool) -> Iterator[ConflictPoint]:
        """The conflicts from the start of `lane` on. A cyclist may rest where a lane ends."""
        start = 0.0
        for each in (lane,) if is_slow else way.via[way.via.index(lane) :]:
            if each not in self._conflicts:
                self._conflicts[each] = list(self._find_conflicts(way, self._lanes[each]))
            for foe, ends_at, head_start in self._conflicts[each]:
                yield ConflictPoint(foe, start + ends_at, head_start)
            start += self._lanes[each].length

    def _find_conflicts(self, way: Connection, lane: Lane) -> Iterator[ConflictPoint]:
        """With the foes that are never green together with `way`."""
        signal = self._signal
        own_phases = [phase for phase in signal.phases if phase[way.link] in GREENS]
        foes = {
            foe
            for foe in signal.links[way.link].foes
            if all(phase[foe] not in GREENS for phase in own_phases)
        }
        for foe in sorted(foes):
            if signal.links[foe].is_crossing and lane.id == way.via[-1] and self._is_exit(way, foe):
                yield ConflictPoint(foe, lane.length, -_MARGIN)
        for other in self._ways:
            if other.link in foes:
                mine, theirs = touching([lane], [self._lanes[each] for each in other.via])
                if len(mine):
                    reached = math.sqrt(2.0 * theirs.min() / _START_ACCEL)
                    yield ConflictPoint(other.link, float(mine.max()), reached - _MARGIN)

    def _is_exit(self, way: Connection, crossing: int) -> bool:
        """A crossing lies over the road out if all who take that road are its foes."""
        edge, foes = self._lanes[way.to_lane].edge, self._signal.links[crossing].foes
        return all(
            other.link in foes for other in self._ways if self._lanes[other.to_lane].edge == edge
        )


conflict_points = lru_cache(maxsize=1024)(ConflictPoints)
