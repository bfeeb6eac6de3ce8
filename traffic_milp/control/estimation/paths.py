"""From a vehicle's lane and route to the lanes, speed limits and stop lines ahead of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, takewhile

import numpy as np

from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.settings.sensing import TRAINS
from traffic_milp.world.arrays import Floats
from traffic_milp.world.conflict_geometry import ConflictGeometry
from traffic_milp.world.network import PROTECTED, RED, Connection, Lane, Network
from traffic_milp.world.road_index import RoadIndex
from traffic_milp.world.snapshot import STANDSTILL, Vehicle

SHORT_ROAD = 20.0
"""A queue on a shorter road reaches into the junction before it."""

_UNKNOWN_ROUTE_REACH = 300.0
_STRAIGHT_FIRST = "sRLrlt"
_CACHED_PATHS = 20_000

Signs = tuple[tuple[str, float], ...]
"""The lanes whose limit a sign has changed, each with its limit now."""


@dataclass(frozen=True, eq=False)
class StopLine:
    """A signal's stop line on a path."""

    signal: str
    link: int
    at: float
    """Where the vehicle must halt, which a stop offset puts short of the lane's end."""
    lane: str
    """The lane in which the vehicle queues for it."""
    lane_length: float
    span: float
    speed_limit: float
    exit_lane: str


@dataclass(frozen=True)
class Path:
    """The way ahead. Distances run from the start of the vehicle's present lane."""

    lanes: tuple[tuple[str, float], ...]
    """Each lane as the vehicle enters it, and where it starts; first the present or target one."""
    limits: Floats
    """Rows of (where a stretch ends, its speed limit)."""
    stop_lines: tuple[StopLine, ...]
    inside: str
    """The signal whose junction the vehicle is crossing, if any."""
    crossing: Connection | None
    """Its way across the junction that it is in, with or without a signal."""
    may_yield: bool
    """It is inside a junction where it may have to give way."""
    meets_traffic: bool
    """Another road joins its own before the first stop line, with no signal to part them."""
    serving: tuple[int, ...]
    """The lanes of the present edge that lead on along the route."""
    target: int
    """The one of them that needs the fewest lane changes, now and later."""


class RoadMap(RoadIndex):
    """A controller's map: the path ahead of each vehicle, and where ways meet."""

    def __init__(self, network: Network) -> None:
        super().__init__(network.lanes, network.connections)
        self.network = network
        self.conflicts = ConflictGeometry(network.lanes)
        self.passes = PassGeometry(network)
        self.path = lru_cache(maxsize=_CACHED_PATHS)(self._find_path)

    def links_from(self, lane: str) -> list[int]:
        return [turn.link for turn in self.leaving[lane] if turn.signal]

    def distance_to_stop(self, vehicle: Vehicle, path: Path) -> float | None:
        """To the place where its route makes it halt, if that is on the path."""
        lanes, stop = self.network.lanes, vehicle.stop
        if stop and stop.lane in lanes:
            for lane, start in path.lanes:
                if lanes[lane].edge == lanes[stop.lane].edge:
                    return max(start + stop.position - vehicle.position, 0.0)
        return None

    def _find_path(
        self, lane_id: str, route: tuple[str, ...], kind: str, guess: int, signs: Signs = ()
    ) -> Path:
        """An empty route is guessed from the lane; `guess` picks among a shared lane's turns."""
        lanes = self.network.lanes
        present = first = lanes[lane_id]
        driven: list[Lane] = []
        inside = ""
        if crossing := self.through.get(lane_id):
            driven = [lanes[via] for via in crossing.via[crossing.via.index(lane_id) :]]
            first = lanes[crossing.to_lane]
            inside = crossing.signal if crossing.signal in self.network.signals else ""
        if kind not in first.allows:
            # It goes where it likes, as SUMO's class `ignoring` does.
            kind = min(first.allows, key=lambda other: (other != "passenger", other), default=kind)
        if route[:1] != (first.edge,):
            route = self._guess_route(first, kind, guess)
        connections = self._choose_connections(first, route, kind)

        serving: tuple[int, ...] = (present.index,)
        target = present.index
        if connections and not driven:
            first = lanes[connections[0].from_lane]
            target = first.index
            serving = self._lanes_serving(connections[0], kind)
        driven.append(first)
        stop_lines = []
        for connection in connections:
            if self._has_stop_line(connection, kind):
                at = sum(each.length for each in driven)
                stop_lines.append(self._stop_line(connection, at, kind, signs))
            driven += [*self.via(connection), lanes[connection.to_lane]]
        ends = np.cumsum([lane.length for lane in driven])
        starts = [0.0, *ends[:-1].tolist()]
        return Path(
            lanes=tuple(zip([lane.id for lane in driven], starts, strict=True)),
            limits=np.column_stack((ends, [_limit(lane, kind, signs) for lane in driven])),
            stop_lines=tuple(stop_lines),
            inside=inside,
            crossing=crossing,
            may_yield=crossing is not None and self._may_yield(crossing),
            meets_traffic=any(map(self._is_joined, takewhile(self._is_unguarded, connections))),
            serving=serving,
            target=target,
        )

    def _has_stop_line(self, connection: Connection, kind: str) -> bool:
        """A train is expected in any case, whatever the signals that nobody controls show."""
        has_light = bool(connection.signal) and connection.link >= 0 and kind not in TRAINS
        return has_light or not self._is_unguarded(connection)

    def _is_unguarded(self, connection: Connection) -> bool:
        return connection.signal not in self.network.signals

    def _is_joined(self, connection: Connection) -> bool:
        """Whether the road that it leads to is entered from several, U-turns apart."""
        lanes = self.network.lanes
        entries = self.arriving[lanes[connection.to_lane].edge]
        others = {lanes[each.from_lane].edge for each in entries if each.direction != "t"}
        return bool(others - {lanes[connection.from_lane].edge})

    def _may_yield(self, connection: Connection) -> bool:
        """Not where a road merely goes on, as at the start of a turn bay."""
        if not connection.signal:
            return connection.direction != "s" or self._is_joined(connection)
        signal = self.network.signals.get(connection.signal)
        return signal is None or not all(
            phase[connection.link] in (PROTECTED, RED) for phase in signal.phases
        )

    def _stop_line(self, connection: Connection, at: float, kind: str, signs: Signs) -> StopLine:
        lanes, across = self.network.lanes, connection.via or (connection.to_lane,)
        offset = dict(lanes[connection.from_lane].stop_offsets).get(kind, 0.0)
        return StopLine(
            signal=connection.signal,
            link=connection.link,
            at=at - offset,
            lane=connection.from_lane,
            lane_length=lanes[connection.from_lane].length - offset,
            span=self.span(connection) + offset,
            speed_limit=min(_limit(lanes[lane], kind, signs) for lane in across),
            exit_lane=connection.to_lane,
        )

    def _lanes_serving(self, turn: Connection, kind: str) -> tuple[int, ...]:
        """The lanes, by index, from which this kind of vehicle can make the same turn."""
        start, end = (self.network.lanes[lane].edge for lane in (turn.from_lane, turn.to_lane))
        return tuple(
            lane.index for lane in self.edge_lanes[start] if self._connections(lane, end, kind)
        )

    def _connections(self, lane: Lane, edge: str | None, kind: str) -> list[Connection]:
        """Those from `lane` that this kind of vehicle may take: to `edge`, or to anywhere."""
        lanes = self.network.lanes
        return [
            connection
            for connection in self.leaving.get(lane.id, ())
            if edge in (None, lanes[connection.to_lane].edge)
            and kind in lane.allows
            and kind in lanes[connection.to_lane].allows
        ]

    def _guess_route(self, lane: Lane, kind: str, guess: int) -> tuple[str, ...]:
        route, covered = [lane.edge], 0.0
        while covered < _UNKNOWN_ROUTE_REACH and (turns := self._connections(lane, None, kind)):
            turns.sort(key=lambda turn: _STRAIGHT_FIRST.find(turn.direction) % 100)
            lane = self.network.lanes[turns[guess % len(turns)].to_lane]
            route.append(lane.edge)
            covered += max(lane.length, 1.0)
            guess = 0
        return tuple(route)

    def _choose_connections(self, start: Lane, route: Sequence[str], kind: str) -> list[Connection]:
        """The connections along the route with the fewest lane changes, made as late as possible.

        A route is followed only as far as it is connected.
        """
        lanes = self.network.lanes
        best: dict[str, tuple[float, list[Connection]]] = {start.id: (0.0, [])}
        covered = 0.0
        for edge, next_edge in pairwise(route):
            # A change far ahead weighs less: drivers keep their lane until they need another.
            price = 0.5 ** (covered / 40.0) * (0.99 if covered else 1.0)
            reached: dict[str, tuple[float, list[Connection]]] = {}
            for lane in self.edge_lanes.get(edge, ()):
                cost, taken = min(
                    (
                        (cost + price * abs(lanes[entry].index - lane.index), taken)
                        for entry, (cost, taken) in best.items()
                    ),
                    key=lambda option: option[0],
                )
                for connection in self._connections(lane, next_edge, kind):
                    if cost < reached.get(connection.to_lane, (np.inf,))[0]:
                        reached[connection.to_lane] = (cost, [*taken, connection])
            if not reached:
                break
            best = reached
            covered += self.edge_lanes[next_edge][0].length
        return min(best.values(), key=lambda option: option[0])[1]


def _limit(lane: Lane, kind: str, signs: Signs) -> float:
    own, signed = dict(lane.class_limits).get(kind), dict(signs).get(lane.id)
    limit = min((each for each in (own, signed) if each is not None), default=lane.speed_limit)
    return max(limit, STANDSTILL)


_latest: RoadMap | None = None


def road_map(network: Network) -> RoadMap:
    """One map for all the controllers of a process, so that memory grows with the network."""
    global _latest
    if _latest is None or _latest.network is not network:
        _latest = RoadMap(network)
    return _latest
