"""Who waits for a light without being a vehicle on its approach."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations
from typing import Any

from traffic_milp.sim.inputs.roads import SignalLayout
from traffic_milp.world.network import Connection, Network

AT_THE_JUNCTION = 8.0
"""Metres from a stop line within which somebody who walks along the road waits for its light."""
LONGEST_BRAKING = 150.0
"""Metres past a vehicle's first edge beyond which no red light keeps it from departing."""


class CallSensor:
    """Counts pedestrians, riders held inside a junction, and vehicles that a red keeps out."""

    def __init__(self, api: Any, network: Network, layouts: Mapping[str, SignalLayout]) -> None:
        self._api = api
        self._lanes = network.lanes
        self._layouts = layouts
        self._edge_lengths = {lane.edge: lane.length for lane in network.lanes.values()}
        self._signalled: dict[tuple[str, str], list[Connection]] = defaultdict(list)
        for way in network.connections:
            if way.signal in network.signals:
                edges = (self._lanes[way.from_lane].edge, self._lanes[way.to_lane].edge)
                self._signalled[edges].append(way)
        self._kept_out: dict[str, Connection | None] = {}

    def read(self, only_people: bool) -> dict[str, Counter[int]]:
        """For each signal, how many wait for each link. Only people can press a button."""
        calls: dict[str, Counter[int]] = defaultdict(Counter)
        has_people = self._api.person.getIDCount() > 0
        for signal, layout in self._layouts.items():
            if has_people:
                calls[signal].update([*self._at_kerbs(layout), *self._on_roads(layout)])
            for lane, link in () if only_people else layout.inner_stops.items():
                calls[signal][link] += self._api.lane.getLastStepHaltingNumber(lane)
        for way, count in () if only_people else self._waiting_to_depart().items():
            if self._is_clear_up_to(way):
                calls[way.signal][way.link] += count
        return calls

    def _is_clear_up_to(self, way: Connection) -> bool:
        """Vehicles in its lane are their own call. A queue beside it may be what keeps one out."""
        return not (
            self._api.lane.getLastStepVehicleNumber(way.from_lane)
            or self._api.edge.getLastStepHaltingNumber(self._lanes[way.from_lane].edge)
        )

    def _at_kerbs(self, layout: SignalLayout) -> Iterator[int]:
        """Those on their way over to an island count for the crossing on its other side."""
        people_on, next_edge = self._api.edge.getLastStepPersonIDs, self._api.person.getNextEdge
        for kerb, crossings in layout.kerbs.items():
            goals = map(next_edge, people_on(kerb))
            yield from (crossings[goal] for goal in goals if goal in crossings)
            if len(crossings) == 2 and kerb not in layout.pavements:
                for first, second in permutations(crossings):
                    yield from (crossings[second] for p in people_on(first) if next_edge(p) == kerb)

    def _on_roads(self, layout: SignalLayout) -> Iterator[int]:
        """Without a walking area, people obey the light of the connection that they walk along."""
        person = self._api.person
        for (edge, stop_line), links in layout.footways.items():
            for walker in self._api.edge.getLastStepPersonIDs(edge):
                link = links.get(person.getNextEdge(walker))
                distance = abs(person.getLanePosition(walker) - stop_line)
                if link is not None and distance <= AT_THE_JUNCTION:
                    yield link

    def _waiting_to_depart(self) -> Counter[Connection]:
        """SUMO holds back a vehicle that would depart too fast to stop at a red light."""
        before, self._kept_out = self._kept_out, {}
        waiting: Counter[Connection] = Counter()
        for vehicle in self._api.simulation.getPendingVehicles():
            way = before[vehicle] if vehicle in before else self._first_light(vehicle)
            self._kept_out[vehicle] = way
            if way and vehicle in before:
                waiting[way] += 1
        return waiting

    def _first_light(self, vehicle: str) -> Connection | None:
        vehicle_class, covered = self._api.vehicle.getVehicleClass(vehicle), 0.0
        for edges in pairwise(self._api.vehicle.getRoute(vehicle)):
            for way in self._signalled.get(edges, ()):
                if vehicle_class in self._lanes[way.from_lane].allows:
                    return way
            covered += self._edge_lengths[edges[1]]
            if covered > LONGEST_BRAKING:
                break
        return None
