"""A slow vehicle in the junction holds its foes at red until it is out of their way.

An all-red time suits a car at speed. Let a foe in behind a bicycle, or a pedestrian out before a
car that has had to stop, and everybody ends up waiting for everybody else.
"""

import math

from traffic_milp.control.estimation.conflict_points import conflict_points
from traffic_milp.control.estimation.tracks import CRAWL, Track
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.world.network import RED

_SLOW = 8.0
"""A vehicle that cannot go this fast is a bicycle or the like."""
_PATIENCE = 15.0
"""Seconds of red after which one who is stuck in the junction no longer holds anybody up."""


def apply(draft: Draft) -> None:
    for track in draft.tracks:
        vehicle, way = track.vehicle, track.path.crossing
        if (
            way
            and track.path.inside == draft.state.id
            and _is_clearing_late(draft, track, way.link)
        ):
            top = max(min(vehicle.max_speed, track.path.limits[0, 1]), 1.0)
            lag = max(top - vehicle.speed, 0.0) ** 2 / (2.0 * vehicle.accel * top)
            points = conflict_points(draft.roads, draft.state.id)
            for foe, distance, head_start in points.ahead(
                way, vehicle.lane, vehicle.max_speed < _SLOW
            ):
                if (left := distance + vehicle.length - vehicle.position) > 0.0:
                    hold = max(left / top + lag - head_start, 2.0 * (vehicle.speed < CRAWL))
                    draft.hold_red(foe, math.floor(hold))


def _is_clearing_late(draft: Draft, track: Track, link: int) -> bool:
    vehicle, state = track.vehicle, draft.state
    if vehicle.max_speed < _SLOW:
        # One that stands may be between the two stages of a turn.
        return not vehicle.waiting
    if vehicle.waiting and state.lights[link] == RED and state.ages[link] > _PATIENCE:
        return False
    return track.past.stopped_inside or any(each.is_crossing for each in draft.groups.signal.links)
