"""Telling a ramp meter by its place in the network.

A meter has no foe to make way for, so a controller would leave it green. Its purpose lies at the
merge downstream, which no controller prices.
"""

from collections import defaultdict
from collections.abc import Sequence

from traffic_milp.sim.inputs.programs import Program
from traffic_milp.sim.inputs.roads import NetFile, Wiring
from traffic_milp.world.network import GREENS

LONGEST_RAMP = 600.0
"""Metres from a meter to its merge."""


class RampMeters:
    def __init__(self, roads: NetFile) -> None:
        self._lanes = roads.lanes
        self._lengths = {lane.edge: lane.length for lane in roads.lanes.values()}
        self._exits: dict[str, set[str]] = defaultdict(set)
        self._entries: dict[str, set[str]] = defaultdict(set)
        self._signalled = set()
        for way in roads.connections:
            if way.direction.lower() != "t":
                start, end = self._lanes[way.from_lane].edge, self._lanes[way.to_lane].edge
                self._exits[start].add(end)
                self._entries[end].add(start)
                if way.signal:
                    self._signalled.add(start)

    def is_one(self, wirings: Sequence[Wiring], program: Program) -> bool:
        """Whether the signal only ever stops one road, which then has no way on but to merge."""
        stopped = [
            wiring
            for index, wiring in enumerate(wirings)
            if wiring.ways and any(stage.lights[index] not in GREENS for stage in program.stages)
        ]
        roads = {self._lanes[lane].edge for wiring in stopped for lane, _ in wiring.ways}
        return len(roads) == 1 and self._leads_to_merge(roads.pop())

    def _leads_to_merge(self, edge: str) -> bool:
        covered = 0.0
        while len(self._exits[edge]) == 1 and covered <= LONGEST_RAMP:
            (edge,) = self._exits[edge]
            if len(self._entries[edge]) > 1:
                return True
            if edge in self._signalled:
                break
            covered += self._lengths[edge]
        return False
