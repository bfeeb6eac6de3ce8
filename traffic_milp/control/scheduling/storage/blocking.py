"""A queue also answers for the traffic that it holds up, or soon will."""

import math

from traffic_milp.control.estimation.tracks import CRAWL, Track
from traffic_milp.control.scheduling.draft import Draft

_ACROSS_JUNCTION = 25.0
_FULL_ROAD_WEIGHT = 3.0
_FULL_ROAD = 85.0
"""Metres. A shorter road fills in every cycle, and empties as fast, so it weighs less."""
_LEAST_SHARE = 0.23


def weigh_full_roads(draft: Draft) -> None:
    """By delay alone, a saturated signal favours its widest roads, however far one backs up."""
    for each, terms in draft.terms.items():
        if (lane := draft.lanes.lanes[each.line.lane]).fullness:
            share = min(max(lane.storage / _FULL_ROAD, _LEAST_SHARE), 1.0)
            terms.weight += _FULL_ROAD_WEIGHT * share * lane.fullness


def weigh_those_held_up(draft: Draft) -> None:
    """They stand behind a queue but turn off sooner, or wait at a side road that it blocks."""
    standing = {
        track: draft.terms[each]
        for track, each in draft.queueing.items()
        if track.vehicle.speed < CRAWL and track.past.held_up <= 1.0
    }
    for track in draft.tracks if standing else ():
        if track.vehicle.speed >= CRAWL or track in standing or track.path.inside:
            continue
        front = track
        for _ in draft.tracks:
            if front in standing or not (front.leader and front.is_queueing):
                break
            front = front.leader
        if front in standing:
            standing[front].weight += 1.0
        elif _gives_way(front):
            nearest = min(standing, key=lambda other: _apart(front, other))
            if _apart(front, nearest) < _ACROSS_JUNCTION:
                standing[nearest].weight += 1.0


def _gives_way(track: Track) -> bool:
    """It stands at, or in, a junction without a signal."""
    path, vehicle = track.path, track.vehicle
    if path.inside or (path.stop_lines and track.distance(path.stop_lines[0]) < vehicle.length):
        return False
    is_at_end = path.limits[0, 0] - vehicle.position < vehicle.length
    return bool(vehicle.waiting and (path.crossing or is_at_end))


def _apart(one: Track, other: Track) -> float:
    return math.hypot(one.vehicle.x - other.vehicle.x, one.vehicle.y - other.vehicle.y)
