"""A CAV that will meet a red coasts, so as to reach the back of its queue as that moves off."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.waits import START_WAVE, Wait
from traffic_milp.control.trajectories.coasting import Approach, coast
from traffic_milp.control.trajectories.neighbours import parting_distance
from traffic_milp.milp.problem import STOP_MARGIN
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Floats

Glides = Mapping[Track, Floats]
"""A CAV's speed now, and at each second until the horizon or until it must go on."""

_SLOWEST = 1.5
"""Metres a second: a walking pace."""
_GENTLE_BRAKING = 1.5
_EARLY = 0.1
"""The share of the forecast's usual error by which a CAV aims to be early."""
_GETTING_AWAY = 1.0
"""Seconds after it moves off, by which the vehicle ahead has made room."""
_RUN_TIME = 2.5
_SHORTEST_FLYING = 7.0
_RUN_UP = 25.0
"""Metres that the first of a queue keeps free, a second before its green."""
_SHORTEST = 4.0
"""Seconds. The trajectory model does better with the last few."""
_OUT_OF_SIGHT = 0.3
"""The share of the limit that a CAV keeps while nobody can see who is behind it."""
_MOST_FOLLOWERS = 12
_BAY_SPEED = 8.0


def find_glides(tracks: Sequence[Track], waits: Mapping[Track, Wait], settings: Settings) -> Glides:
    """For each commanded CAV that has time to lose."""
    followers = _followers(tracks)
    glides, flying = {}, set[Track | None]()
    for track, wait in waits.items():
        is_commanded = track.commanded or track.commanded_from_afar
        if not (is_commanded and track.may_glide) or track.path.inside:
            continue
        driver, to_line = track.driver, track.distance(track.path.stop_lines[0])
        top = min(driver.top_speed, track.path.limits.item(0, 1) * driver.limit_factor)
        metres, seconds = to_line - STOP_MARGIN - wait.metres, _aim(wait) + _GETTING_AWAY
        shortest = _SHORTEST
        if wait.ahead < 0.5 or track.leader in flying:
            flying.add(track)
            metres, seconds = metres - _RUN_UP, _aim(wait) - _RUN_TIME
            shortest = _SHORTEST_FLYING
        if seconds < shortest or not 0.0 < metres < top * seconds or to_line > settings.glide_range:
            continue
        unseen = to_line - 0.95 * settings.sensing_range, _OUT_OF_SIGHT * top
        least = np.array([unseen, *_room_for_followers(track, followers, waits, metres)])
        limits = top, driver.accel, min(driver.decel, _GENTLE_BRAKING), _SLOWEST
        speeds = coast(Approach(driver.speed, *limits, metres, seconds, least), settings.horizon)
        if len(speeds):
            glides[track] = speeds
    return glides


def _aim(wait: Wait) -> float:
    return wait.moves_off - _EARLY * wait.error


def _followers(tracks: Sequence[Track]) -> dict[Track, Track]:
    """The nearest behind each vehicle."""
    by_gap = sorted((track for track in tracks if track.leader), key=lambda track: -track.gap)
    return {track.leader: track for track in by_gap if track.leader}


def _room_for_followers(
    track: Track, followers: Mapping[Track, Track], waits: Mapping[Track, Wait], room: float
) -> Iterator[tuple[float, float]]:
    """How far it must go and how fast, for each one behind it to turn off in time.

    Those who stay behind it up to the line lose nothing, and those who change lane get past.
    """
    line, last, queue = track.path.stop_lines[0], track, 0.0
    for count in range(1, _MOST_FOLLOWERS + 1 if track.is_in_its_lane else 0):
        if (follower := followers.get(last)) is None:
            return
        last, queue = follower, queue + last.vehicle.length + follower.vehicle.min_gap
        theirs = follower.path.stop_lines
        if (theirs and theirs[0].lane == line.lane) or not follower.is_in_its_lane:
            continue
        parts = parting_distance(follower, track)
        if 0.0 < parts + queue < room:
            seconds = 0.0
            if wait := waits.get(follower):
                beyond = max(track.distance(line) - parts - wait.metres, 0.0)
                seconds = _aim(wait) - beyond / _BAY_SPEED - count * START_WAVE
            yield parts + queue, (parts + queue) / max(seconds, 1.0)
