"""The roads that a controller watches."""

import heapq
from collections.abc import Callable, Iterable, Sequence

from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.settings.sensing import TRAIN_SIGHT, TRAINS
from traffic_milp.world.network import Connection
from traffic_milp.world.snapshot import Vehicle

EXIT_ZONE = 50.0
"""Metres past a junction in which its controller still predicts vehicles."""
_LONGEST_TRAIN = 2000.0


class Area:
    """Some signals' approaches, exits and railways, and the junctions without lights beyond."""

    def __init__(self, roads: RoadMap, signals: Sequence[str], sensing_range: float) -> None:
        self._roads = roads
        own = self._own = [connection for signal in signals for connection in roads.guarded[signal]]
        lanes = roads.network.lanes
        self._exits = _spread(roads, own, EXIT_ZONE, lambda c: c.to_lane, self._onward)
        approaches = _spread(
            roads, own, sensing_range, lambda c: c.from_lane, lambda e: roads.arriving.get(e, ())
        )
        further = _spread(roads, own, sensing_range, lambda c: c.to_lane, self._unguarded)
        junctions_ahead = (lane for lane in further if lanes[lane].internal)
        near = frozenset((*self._exits, *approaches, *junctions_ahead))
        self.lanes = near | _railway(roads, own)
        edges = {lanes[lane].edge for lane in near}
        self.neighbours = frozenset(c.signal for edge in edges for c in self._onward(edge))
        """The signals at the ends of the watched roads."""

    def approaches(self, metres: float) -> frozenset[str]:
        """The lanes that lead to its signals, back to those before."""
        return frozenset(
            _spread(self._roads, self._own, metres, lambda c: c.from_lane, self._feeding)
        )

    def is_leaving(self, vehicle: Vehicle) -> bool:
        return vehicle.position <= EXIT_ZONE - self._exits.get(vehicle.lane, EXIT_ZONE + 1.0)

    def _onward(self, edge: str) -> list[Connection]:
        roads = self._roads
        return [c for lane in roads.edge_lanes[edge] for c in roads.leaving.get(lane.id, ())]

    def _feeding(self, edge: str) -> list[Connection]:
        return [way for way in self._roads.arriving.get(edge, ()) if not way.signal]

    def _unguarded(self, edge: str) -> list[Connection]:
        return [connection for connection in self._onward(edge) if not connection.signal]


def _railway(roads: RoadMap, own: Sequence[Connection]) -> set[str]:
    """The tracks to and from these connections, as far as a train is seen."""
    lanes = roads.network.lanes

    def tracks(ways: Iterable[Connection]) -> list[Connection]:
        allowed = ((way, lanes[way.from_lane].allows & lanes[way.to_lane].allows) for way in ways)
        return [way for way, kinds in allowed if kinds & TRAINS and "passenger" not in kinds]

    def back(edge: str) -> list[Connection]:
        return tracks(roads.arriving.get(edge, ()))

    def on(edge: str) -> list[Connection]:
        return tracks(c for lane in roads.edge_lanes[edge] for c in roads.leaving.get(lane.id, ()))

    return {
        *_spread(roads, tracks(own), TRAIN_SIGHT, lambda c: c.from_lane, back),
        *_spread(roads, tracks(own), _LONGEST_TRAIN, lambda c: c.to_lane, on),
    }


def _spread(
    roads: RoadMap,
    start: Sequence[Connection],
    metres: float,
    far_end: Callable[[Connection], str],
    onward: Callable[[str], Iterable[Connection]],
) -> dict[str, float]:
    """The lanes within `metres` of these connections in one direction, and how far each is."""
    lanes = roads.network.lanes
    found = {via: 0.0 for connection in start for via in connection.via}
    frontier = sorted({(0.0, lanes[far_end(connection)].edge) for connection in start})
    seen = set()
    while frontier:
        distance, edge = heapq.heappop(frontier)
        if edge in seen or distance > metres:
            continue
        seen.add(edge)
        found.update({lane.id: distance for lane in roads.edge_lanes[edge]})
        distance += roads.edge_lanes[edge][0].length
        if distance > metres:
            continue
        for connection in onward(edge):
            for via in connection.via:
                found.setdefault(via, distance)
            beyond = (distance + roads.span(connection), lanes[far_end(connection)].edge)
            heapq.heappush(frontier, beyond)
    return found
