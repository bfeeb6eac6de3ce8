"""Which vehicles a controller commands, predicts or merely sees: the rules of section IV-B."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from traffic_milp.control.estimation.paths import Path, RoadMap, StopLine
from traffic_milp.control.kinematics import Driver
from traffic_milp.settings import Settings
from traffic_milp.world.network import GREENS, PERMISSIVE, STOP_THEN_GO, Connection
from traffic_milp.world.snapshot import Snapshot, Vehicle

EXIT_ZONE = 50.0
"""Metres past a junction in which its controller still predicts vehicles."""

LAST_LANE_CHANGE = 8.0
"""A CAV is in its lane this far before the end of the edge, or else it drives itself."""

CRAWL = 2.0
"""Slower than this, a vehicle is taken to be in a queue."""

START_UP = 4.0
"""Seconds within which the head of a queue moves off, if it can."""

QUEUE_GAP = 10.0
_QUEUE_GAP_ACROSS_JUNCTION = 35.0
_HUMAN_ACCEL_SHARE = 0.8
_LANE_CHANGE_PATIENCE = 2.0
_GUESS_PATIENCE = 10.0


@dataclass(eq=False)
class Track:
    """A vehicle as one controller sees it."""

    vehicle: Vehicle
    path: Path
    driver: Driver
    stop_lines: list[StopLine]
    """This controller's, within sensing range."""
    commanded: bool
    modelled: bool
    """In the MILP, for control or prediction. The others count only in the plan search."""
    is_guessed: bool
    """Its route is not known."""
    leader: "Track | None" = None
    is_queueing: bool = False
    """Close behind its leader, or keeping a junction clear behind one that is slow."""

    def distance(self, line: StopLine) -> float:
        return line.at - self.vehicle.position

    def previous(self, line: StopLine) -> StopLine | None:
        """The stop line, of any signal, that it must pass just before `line`."""
        place = self.path.stop_lines.index(line)
        return self.path.stop_lines[place - 1] if place else None


def signal_in_charge(vehicle: Vehicle, path: Path, control_zone: float) -> str:
    """The junction being crossed, else the next one if it is near enough, else none.

    Every controller gets the same answer from the same snapshot, so no CAV has two.
    """
    if path.inside:
        return path.inside
    if path.stop_lines and path.stop_lines[0].at - vehicle.position <= control_zone:
        return path.stop_lines[0].signal
    return ""


class Assigner:
    """Picks one controller's vehicles out of each snapshot."""

    def __init__(self, roads: RoadMap, signals: Sequence[str], settings: Settings) -> None:
        self._roads = roads
        self._signals = frozenset(signals)
        self._settings = settings
        own = [connection for signal in signals for connection in roads.guarded[signal]]
        lanes = roads.network.lanes
        self._exits = _spread(roads, own, EXIT_ZONE, lambda c: c.to_lane, self._onward)
        approaches = _spread(
            roads,
            own,
            settings.sensing_range,
            lambda connection: connection.from_lane,
            lambda edge: roads.arriving.get(edge, ()),
        )
        further = _spread(roads, own, settings.sensing_range, lambda c: c.to_lane, self._unguarded)
        junctions_ahead = (lane for lane in further if lanes[lane].internal)
        self._watched = frozenset((*self._exits, *approaches, *junctions_ahead))
        edges = {lanes[lane].edge for lane in self._watched}
        self.neighbours = frozenset(c.signal for edge in edges for c in self._onward(edge))
        """The signals at the ends of the watched roads."""

    def assign(self, snapshot: Snapshot) -> list[Track]:
        """The vehicles near this controller's signals, each linked to the one in front of it."""
        watched = self._watched
        tracks = [
            self._track(vehicle, snapshot)
            for vehicle in snapshot.vehicles
            if vehicle.lane in watched
        ]
        _link_leaders(tracks)
        for track in tracks:
            track.commanded = track.commanded and not _stands_through_green(track, snapshot)
        return tracks

    def _onward(self, edge: str) -> list[Connection]:
        roads = self._roads
        return [c for lane in roads.edge_lanes[edge] for c in roads.leaving.get(lane.id, ())]

    def _unguarded(self, edge: str) -> list[Connection]:
        return [connection for connection in self._onward(edge) if not connection.signal]

    def _track(self, vehicle: Vehicle, snapshot: Snapshot) -> Track:
        settings = self._settings
        route = vehicle.route if vehicle.is_cav or settings.hdv_routes == "known" else ()
        # One that stands and stands probably wants another of its lane's turns.
        guess = 0 if route else int(vehicle.waiting // _GUESS_PATIENCE) % 12
        path = self._roads.path(vehicle.lane, route, vehicle.vehicle_class, guess)
        reach = vehicle.position + settings.sensing_range
        own = [
            line for line in path.stop_lines if line.signal in self._signals and line.at <= reach
        ]
        zone = min(settings.control_zone, settings.sensing_range)
        assigned = signal_in_charge(vehicle, path, zone) in self._signals
        leaving = vehicle.position <= EXIT_ZONE - self._exits.get(vehicle.lane, EXIT_ZONE + 1.0)
        commanded = (
            assigned
            and vehicle.is_cav
            and settings.cav_commands
            and not self._must_force_lane(vehicle, path)
            and not _must_give_way(vehicle, path, snapshot)
        )
        driver = Driver(
            position=float(vehicle.position),
            speed=float(vehicle.speed),
            top_speed=float(vehicle.max_speed),
            limit_factor=float(vehicle.speed_factor) if vehicle.is_cav else 1.0,
            accel=vehicle.accel * (1.0 if vehicle.is_cav else _HUMAN_ACCEL_SHARE),
            decel=float(vehicle.decel),
        )
        return Track(vehicle, path, driver, own, commanded, assigned or leaving, not route)

    def _must_force_lane(self, vehicle: Vehicle, path: Path) -> bool:
        """Out of road or patience for a planned change: its own driving can ask others for room."""
        lane = self._roads.network.lanes[vehicle.lane]
        if lane.index == path.target:
            return False
        room = lane.length - vehicle.position - vehicle.speed**2 / (2 * vehicle.decel)
        needed = LAST_LANE_CHANGE * abs(path.target - lane.index)
        return room < needed or vehicle.waiting > _LANE_CHANGE_PATIENCE


def _must_give_way(vehicle: Vehicle, path: Path, snapshot: Snapshot) -> bool:
    """A CAV's own driving judges gaps in crossing traffic: the MILP has no rows for them."""
    if path.inside:
        return path.may_yield or vehicle.waiting > 0.0
    if path.may_yield or path.meets_traffic:
        return True
    line = path.stop_lines[0]
    return snapshot.signals[line.signal].lights[line.link] in (PERMISSIVE, STOP_THEN_GO)


def _stands_through_green(track: Track, snapshot: Snapshot) -> bool:
    """The search then takes it to be blocked, and a command to wait would make that come true."""
    if track.vehicle.waiting < START_UP or track.is_queueing:
        return False
    line = track.path.stop_lines[0]
    state = snapshot.signals[line.signal]
    return state.lights[line.link] in GREENS and state.ages[line.link] >= START_UP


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


def _link_leaders(tracks: Sequence[Track]) -> None:
    last_in: dict[str, Track] = {}
    first_in = []
    for track in sorted(tracks, key=lambda track: -track.vehicle.position):
        if leader := last_in.get(track.vehicle.lane):
            _follow(track, leader, 0.0)
        else:
            first_in.append(track)
        last_in[track.vehicle.lane] = track
    for track in first_in:
        for lane, start in track.path.lanes[1:]:
            if (leader := last_in.get(lane)) and leader is not track:
                _follow(track, leader, start)
                break


def _follow(track: Track, leader: Track, lane_start: float) -> None:
    rear = lane_start + leader.vehicle.position - leader.vehicle.length
    keeps_clear = lane_start > 0.0 and leader.vehicle.speed < CRAWL
    near = _QUEUE_GAP_ACROSS_JUNCTION if keeps_clear else QUEUE_GAP
    track.leader, track.is_queueing = leader, rear - track.vehicle.position <= near
