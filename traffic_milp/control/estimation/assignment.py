"""Which signal has charge of a vehicle, and which CAVs drive themselves: section IV-B."""

from traffic_milp.control.estimation.paths import Path, RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.world.network import GREENS, PERMISSIVE, STOP_THEN_GO
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot, Vehicle

LAST_LANE_CHANGE = 8.0
"""Metres that one lane change takes, at the end of an edge."""

_ROOM_TO_SWAP = 15.0
"""Metres more, for two cars that need each other's lanes. Side by side at the end, they lock."""
_LANE_CHANGE_PATIENCE = 2.0


def signal_in_charge(vehicle: Vehicle, path: Path, control_zone: float) -> str:
    """The junction being crossed, else the next one if it is near enough, else none.

    Every controller gets the same answer from the same snapshot, so no CAV has two.
    """
    if path.inside:
        return path.inside
    if path.stop_lines and path.stop_lines[0].at - vehicle.position <= control_zone:
        return path.stop_lines[0].signal
    return ""


def drives_itself(roads: RoadMap, track: Track, snapshot: Snapshot) -> bool:
    """Whether a CAV is in a situation that the trajectory model has no rows for.

    One that stands through green is taken to be blocked, and a command to wait would make it so.
    """
    return (
        track.stands_through_green
        or _must_force_lane(roads, track.vehicle, track.path)
        or _must_give_way(track.vehicle, track.path, snapshot)
        or _heads_for_its_stop(roads, track)
        or _follows_one_that_stops(roads, track)
        or _must_brake_hard(track, snapshot)
    )


def _must_force_lane(roads: RoadMap, vehicle: Vehicle, path: Path) -> bool:
    """It is too near the lane's end, or stands: its own driving can ask others for room.

    Its last command holds for one more second.
    """
    lane = roads.network.lanes[vehicle.lane]
    if lane.index == path.target:
        return False
    stopping = vehicle.speed * CONTROL_PERIOD + vehicle.speed**2 / (2 * vehicle.decel)
    needed = stopping + LAST_LANE_CHANGE * abs(path.target - lane.index) + _ROOM_TO_SWAP
    return lane.length - vehicle.position < needed or vehicle.waiting > _LANE_CHANGE_PATIENCE


def _must_give_way(vehicle: Vehicle, path: Path, snapshot: Snapshot) -> bool:
    """A CAV's own driving judges gaps in crossing traffic."""
    if path.inside:
        return path.may_yield or vehicle.waiting > 0.0
    if path.may_yield or path.meets_traffic:
        return True
    line = path.stop_lines[0]
    return snapshot.signals[line.signal].lights[line.link] in (PERMISSIVE, STOP_THEN_GO)


def _must_brake_hard(track: Track, snapshot: Snapshot) -> bool:
    """A leader or a light is too near for a plan, which brakes at `decel` in whole seconds."""
    speed, decel = track.vehicle.speed, track.vehicle.decel
    rest = speed % decel
    needed = (speed**2 - rest**2) / (2 * decel) + rest / 2
    ahead = track.leader.vehicle if track.leader else None
    if ahead and track.gap + ahead.speed**2 / (2 * ahead.decel) < needed:
        return True
    return any(
        track.distance(line) < needed
        and snapshot.signals[line.signal].lights[line.link] not in GREENS
        for line in track.stop_lines
    )


def _heads_for_its_stop(roads: RoadMap, track: Track) -> bool:
    """The stop is before the next stop line, or on the road just past it."""
    at = roads.distance_to_stop(track.vehicle, track.path)
    lines = track.path.stop_lines[0 if track.path.inside else 1 :]
    return at is not None and (not lines or at <= track.distance(lines[0]))


def _follows_one_that_stops(roads: RoadMap, track: Track) -> bool:
    """The schedule lets it pass a bus at a stop, and only its own driving can overtake."""
    ahead, seen = track.leader, {track}
    while ahead and ahead not in seen and _has_the_same_line(track, ahead):
        if ahead.vehicle.stop and _heads_for_its_stop(roads, ahead):
            return True
        seen.add(ahead)
        ahead = ahead.leader
    return False


def _has_the_same_line(track: Track, other: Track) -> bool:
    own, theirs = track.path.stop_lines, other.path.stop_lines
    return bool(own and theirs) and own[0].signal == theirs[0].signal
