"""The links on which a pass is possible, and how long their foes must wait after one."""

import math
from collections.abc import Mapping
from itertools import product
from types import MappingProxyType
from typing import NamedTuple

from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.conflict_geometry import ConflictGeometry
from traffic_milp.world.network import Connection, Network
from traffic_milp.world.road_index import RoadIndex

POST_ENCROACHMENT = 1.3
"""Seconds from one vehicle leaving a place until a foe reaches it. A CAV may run a little late."""
_LEAST_WINDOW = 0.8
"""Seconds that a window stays open after the fastest vehicle has had to cross the line."""


class PassTiming(NamedTuple):
    """What the shape of a junction means for a pass on one link."""

    clearance: float = 0.0
    """From its rear leaving the junction until its window closes. Mostly negative."""
    intergreens: Mapping[int, float] = MappingProxyType({})
    """For each foe: from the window's close until that foe's pass may open."""
    hold: float = 0.0
    """From the window's close until every foe may go, and the CAV is out altogether."""
    before_green: Mapping[int, float] = MappingProxyType({})
    """For each foe: from the window's close until it may turn green."""
    limit: float = math.inf
    """The speed that those times are for."""
    tail: float = 0.0
    """The most metres from a foe's way to the exit."""
    run_in: float = 0.0
    """The most metres from the stop line to a foe's way."""

    def clearance_at(self, speed: float) -> float:
        """One who is over the limit has left a foe's way less long ago when it is out."""
        return self.clearance + self._gained(self.tail, speed)

    def earliness_at(self, speed: float) -> float:
        """The seconds by which one who is over the limit reaches a foe's way too soon."""
        return self._gained(self.run_in, speed)

    def _gained(self, metres: float, speed: float) -> float:
        return metres * (1.0 / self.limit - 1.0 / speed) if speed > self.limit else 0.0


class PassGeometry:
    """What the conflict points of a network's junctions allow a pass."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._roads = RoadIndex(network.lanes, network.connections)
        self._conflicts = ConflictGeometry(network.lanes)
        self._timings: dict[str, list[PassTiming]] = {}
        self._passable: dict[str, frozenset[int]] = {}

    def passable(self, signal: str) -> frozenset[int]:
        """Links with lanes across the junction, all of whose foes a red light stops."""
        if signal not in self._passable:
            own = self._roads.guarded[signal]
            barred = {way.link for way in own if not way.via or self._meets_free_traffic(way)}
            if signal in self._network.signals:
                timing = signal_timing(self._network.signals[signal])
                barred |= {foe for link in timing.turns_on_red for foe in timing.intergreens[link]}
            self._passable[signal] = frozenset({way.link for way in own} - barred)
        return self._passable[signal]

    def timing(self, signal: str, link: int) -> PassTiming:
        if signal not in self._timings:
            links = range(len(self._network.signals[signal].links))
            self._timings[signal] = [self._find_timing(signal, each) for each in links]
        return self._timings[signal][link]

    def _meets_free_traffic(self, way: Connection) -> bool:
        return any(
            self._conflicts.conflict_point(way.via, other.via)
            for other in self._roads.at_junction[self._roads.junction(way)]
            if other.via and other.signal != way.signal and other.from_lane != way.from_lane
        )

    def _find_timing(self, signal: str, link: int) -> PassTiming:
        """A vehicle leaves a foe's way before it leaves the junction, and the foe needs time to get
        there from its line. At the speed limits, both times count toward `POST_ENCROACHMENT`."""
        ways = [way for way in self._roads.guarded[signal] if way.via]
        own = [way for way in ways if way.link == link]
        crossing = min((self._roads.span(way) / self._limit(way) for way in own), default=0.0)
        soonest = min(_LEAST_WINDOW - crossing, 0.0)
        waits = dict.fromkeys(self._network.signals[signal].links[link].foes, soonest)
        met, longest_tail, run_in = set(), 0.0, 0.0
        for way, foe in product(own, (foe for foe in ways if foe.link in waits)):
            if point := self._conflicts.conflict_point(way.via, foe.via):
                met.add(foe.link)
                longest_tail = max(longest_tail, self._roads.span(way) - point.ends_at)
                mine = self._conflicts.conflict_point(foe.via, way.via)
                run_in = max(run_in, mine.foe_enters_at if mine else 0.0)
                tail = max(self._roads.span(way) - point.ends_at, 0.0) / self._limit(way)
                head_start = point.foe_enters_at / self._limit(foe)
                waits[foe.link] = max(waits[foe.link], POST_ENCROACHMENT - tail - head_start)
        timing = signal_timing(self._network.signals[signal])
        junctions = {self._roads.junction(way) for way in own}
        for foe in (foe for foe in ways if foe.link in waits):
            if self._roads.junction(foe) not in junctions:
                # Only the sheet knows how long the road between two junctions takes to clear.
                all_red = timing.intergreens[link][foe.link] - timing.yellow[link]
                waits[foe.link] = max(waits[foe.link], all_red)
        clearance = min(waits.values(), default=0.0)
        intergreens = {foe: wait - clearance for foe, wait in waits.items()}
        hold = max([0.0, *waits.values()]) - clearance
        limit = min(map(self._limit, own), default=math.inf)
        # Where no conflict point is known, as on a crossing, the CAV must be out altogether.
        before_green = {foe: intergreens[foe] if foe in met else hold for foe in waits}
        return PassTiming(clearance, intergreens, hold, before_green, limit, longest_tail, run_in)

    def _limit(self, way: Connection) -> float:
        return max(1.0, *(lane.speed_limit for lane in self._roads.via(way)))
