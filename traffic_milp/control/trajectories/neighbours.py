"""Which CAVs must change lane, and which vehicles must keep their distance from which."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traffic_milp.control.estimation.assignment import LAST_LANE_CHANGE
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.milp.problem import NO_MOVE, LaneMove, Pair
from traffic_milp.world.arrays import Floats

_HUMAN_CHANGE_STEP = 3
"""A moving driver in the wrong lane is expected in the right one from this step on."""
_GAP_SEARCH_STEPS = 3
_ALONGSIDE_SECONDS = 2.0


class _Stay(NamedTuple):
    """A vehicle's time in one lane."""

    row: int
    track: Track
    steps: range
    needs: int = NO_MOVE
    ends: int = NO_MOVE


def near_commanded(roads: RoadMap, tracks: Sequence[Track]) -> list[Track]:
    """The commanded CAVs, and those in or bound for their lanes. No other can affect a plan."""
    used: set[str] = set()
    for track in (track for track in tracks if track.commanded):
        used.update(lane for lane, _ in track.path.lanes)
        if track.vehicle.lane != track.path.lanes[0][0]:
            edge = roads.network.lanes[track.vehicle.lane].edge
            used.update(lane.id for lane in roads.edge_lanes[edge])
    return [each for each in tracks if each.vehicle.lane in used or each.path.lanes[0][0] in used]


def find_neighbours(
    roads: RoadMap, tracks: Sequence[Track], furthest: Floats, horizon: int
) -> tuple[tuple[LaneMove, ...], tuple[Pair, ...]]:
    """The lane moves open to commanded CAVs, and the pairs that need spacing."""
    always = range(horizon + 1)
    moves: list[LaneMove] = []
    stays: dict[str, list[_Stay]] = defaultdict(list)
    for index, track in enumerate(tracks):
        for lane, stay in _stays(roads, index, track, always, moves):
            stays[lane].append(stay)

    pairs = []
    for sharing in stays.values():
        sharing.sort(key=lambda stay: stay.track.vehicle.position)
    for lane, sharing in stays.items():
        for place, behind in enumerate(sharing):
            screened = False
            for ahead in sharing[place + 1 :]:
                if not screened or max(behind.needs, ahead.needs) != NO_MOVE:
                    pairs.append(_pair(behind, ahead, 0.0, horizon + 1, furthest))
                screened |= _is_settled(ahead, always)
            if lane == behind.track.path.lanes[0][0]:
                pairs += _pairs_further_on(behind, sharing[place + 1 :], stays, always, furthest)

    crowded = {max(pair.needs) for pair in pairs if pair.swapped_gap is not None}
    for index, move in enumerate(moves):
        ready = moves[move.after].expected_step if move.after != NO_MOVE else 0
        wait = _GAP_SEARCH_STEPS if index in crowded else 0
        moves[index] = LaneMove(move.vehicle, move.to_lane, move.after, move.room, ready + 1 + wait)
    return tuple(moves), tuple(pair for pair in pairs if pair.steps)


def _stays(
    roads: RoadMap, index: int, track: Track, always: range, moves: list[LaneMove]
) -> list[tuple[str, _Stay]]:
    """The lanes that a vehicle is in or heads for. A commanded CAV's moves are added to `moves`."""
    vehicle, target = track.vehicle, track.path.target
    lane = roads.network.lanes[vehicle.lane]
    if lane.index == target or (not track.commanded and vehicle.waiting):
        return [(lane.id, _Stay(index, track, always))]
    if not track.commanded:
        return [
            (lane.id, _Stay(index, track, always[:_HUMAN_CHANGE_STEP])),
            (track.path.lanes[0][0], _Stay(index, track, always[_HUMAN_CHANGE_STEP:])),
        ]
    stays, previous, side = [], NO_MOVE, 1 if target > lane.index else -1
    for number in range(lane.index, target, side):
        room = lane.length - vehicle.position - LAST_LANE_CHANGE * (abs(target - number) - 1) - 1.0
        stay = _Stay(index, track, always, needs=previous, ends=len(moves))
        stays.append((roads.edge_lanes[lane.edge][number].id, stay))
        moves.append(LaneMove(index, number + side, previous, room, expected_step=0))
        previous = len(moves) - 1
    return [*stays, (track.path.lanes[0][0], _Stay(index, track, always, needs=previous))]


def _is_settled(stay: _Stay, always: range) -> bool:
    return stay.steps == always and stay.needs == stay.ends == NO_MOVE


def _pairs_further_on(
    behind: _Stay,
    in_lane: Sequence[_Stay],
    stays: dict[str, list[_Stay]],
    always: range,
    furthest: Floats,
) -> list[Pair]:
    """With the last vehicle on the lanes ahead, unless one in its own lane goes the same way."""
    path = behind.track.path
    for lane, start in path.lanes[1:]:
        if start - behind.track.vehicle.position > furthest[behind.row, -1]:
            break
        for ahead in stays.get(lane, ()):
            if _is_settled(ahead, always) and ahead.row != behind.row:
                if any(
                    _is_settled(s, always) and lane in dict(s.track.path.lanes) for s in in_lane
                ):
                    return []
                return [_pair(behind, ahead, start, len(always), furthest)]
    return []


def _pair(behind: _Stay, ahead: _Stay, lane_start: float, steps: int, furthest: Floats) -> Pair:
    follower, leader = behind.track.vehicle, ahead.track.vehicle
    distance = lane_start + leader.position - follower.position
    gap = distance - leader.length - follower.min_gap
    parted = parting_distance(behind.track, ahead.track) + leader.length
    if furthest[ahead.row, -1] > parted:
        steps = int(np.count_nonzero(furthest[ahead.row] <= parted)) + _patience(ahead.track)
    swapped_gap = None
    if max(behind.needs, ahead.needs) != NO_MOVE and not lane_start:
        closing = max(follower.speed - leader.speed, 0.0) * _ALONGSIDE_SECONDS
        if gap < closing + follower.headway * follower.speed * 0.5:
            swapped_gap = -distance - follower.length - leader.min_gap
    shared = range(
        max(behind.steps.start, ahead.steps.start), min(behind.steps.stop, ahead.steps.stop, steps)
    )
    if shared.start and gap < max(follower.speed - leader.speed, 0.0) * shared.start:
        # A driver who is alongside does not change lane yet.
        shared = range(0)
    needs, ends = (behind.needs, ahead.needs), (behind.ends, ahead.ends)
    return Pair(behind.row, ahead.row, gap, shared, needs, ends, swapped_gap)


def _patience(leader: Track) -> int:
    """A leader that may be held before the paths part stays the leader for the whole horizon."""
    return (
        1000 if leader.stop_lines and not leader.path.inside and leader.vehicle.speed < 5.0 else 0
    )


def parting_distance(follower: Track, leader: Track) -> float:
    """How far the leader goes before it leaves the follower's path."""
    shared = {lane for lane, _ in follower.path.lanes}
    for lane, start in leader.path.lanes[1:]:
        if lane not in shared:
            return start - leader.vehicle.position
    return float("inf")
