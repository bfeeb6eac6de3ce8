"""A CAV that will meet a red coasts, so as to reach the back of its queue as that moves off."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.waits import START_WAVE, Wait
from traffic_milp.control.trajectories.coasting import Approach, coast, drag
from traffic_milp.control.trajectories.neighbours import parting_distance
from traffic_milp.milp.problem import STOP_MARGIN
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Floats

Glides = Mapping[Track, Floats]
"""A CAV's speed now, and at each second until the horizon or until it must go on."""

_GENTLE_BRAKING = 1.5
_EARLY = 0.1
"""The share of the forecast's usual error by which a CAV aims to be early."""
_GETTING_AWAY = 1.0
"""Seconds after it moves off, by which a driver ahead has made room."""
_RUN_UP, _RUN_UP_TIME = 25.0, 2.5
"""The metres and seconds that are left for a flying start."""
_HALVES_RUN_UP = 0.1
"""The `fuel_weight` at which half of those go to coasting."""
_BRAKES_GENTLY_FROM = 7.0
"""Seconds. With fewer left, the trajectory model times the braking, and keeps more speed."""
_OUT_OF_SIGHT = 0.3
"""The share of the limit that a CAV keeps while nobody can see who is behind it."""
_SEES_BEHIND = 0.95
"""The share of the sensing range from which its first follower is in sight too."""
_MOST_FOLLOWERS = 12
_BAY_SPEED = 8.0
_CRUISING_FUEL = 0.045
"""Grams a metre."""
_LONGEST_TO_A_TURN = 8.0
_SLOWER_FOR_FUEL, _MOST_BEHIND = 10.0, 1.0
"""The m/s below its curve at which it still coasts, for each unit of `fuel_weight` and at most."""
_NO_GLIDE = np.empty(0)


def find_glides(tracks: Sequence[Track], waits: Mapping[Track, Wait], settings: Settings) -> Glides:
    """For each commanded CAV that gains by going more slowly than it could."""
    followers, glides = _followers(tracks), {}
    flying: set[Track | None] = set()
    share = _HALVES_RUN_UP / (_HALVES_RUN_UP + settings.fuel_weight)
    for track, wait in waits.items():
        to_line = track.distance(track.path.stop_lines[0])
        if not track.is_told_to_glide or track.path.inside or to_line > settings.glide_range:
            continue
        metres, seconds = to_line - STOP_MARGIN - wait.metres, _aim(wait) + _GETTING_AWAY
        if wait.ahead < 0.5 or track.leader in flying:
            flying.add(track)
            metres, seconds = metres - share * _RUN_UP, _aim(wait) - share * _RUN_UP_TIME
        bounds = _room_for_followers(track, followers, waits, metres)
        speeds = _to_the_queue(track, metres, seconds, bounds, settings)
        if not len(speeds) and settings.fuel_weight:
            speeds = _to_a_turn(track, settings)
        if len(speeds):
            glides[track] = speeds
    return glides


def _to_the_queue(
    track: Track,
    metres: float,
    seconds: float,
    least_speeds: Iterable[tuple[float, float]],
    settings: Settings,
) -> Floats:
    driver = track.driver
    top = min(driver.top_speed, track.path.limits.item(0, 1) * driver.limit_factor)
    if seconds <= 1.0 or not 0.0 < metres < top * seconds:
        return _NO_GLIDE
    to_sight = track.distance(track.path.stop_lines[0]) - _SEES_BEHIND * settings.sensing_range
    least = np.array([(to_sight, _OUT_OF_SIGHT * top), *least_speeds])
    limits = top, driver.accel, min(driver.decel, _GENTLE_BRAKING)
    speeds = coast(Approach(driver.speed, *limits, metres, seconds, least), settings.horizon)
    if len(speeds) > 2 and speeds[1] - speeds[2] >= drag(speeds[2]):
        # Slowing a little less than drag does would burn fuel all the while.
        behind_curve = speeds[1] - driver.speed + drag(driver.speed)
        if 0.0 < behind_curve < min(settings.fuel_weight * _SLOWER_FOR_FUEL, _MOST_BEHIND):
            speeds[1:] = np.maximum(speeds[1:] - behind_curve, 0.0)
    brakes = len(speeds) and speeds[0] - speeds[1] > 2.0 * drag(driver.speed)
    return _NO_GLIDE if brakes and track.commanded and seconds < _BRAKES_GENTLY_FROM else speeds


def _to_a_turn(track: Track, settings: Settings) -> Floats:
    """It must slow down anyway, so it first coasts for as long as the fuel is worth the time.

    Coasting for t seconds saves the fuel of v t metres, and loses drag t^2 / 2v seconds.
    """
    line, speed = track.path.stop_lines[0], track.driver.speed
    slowing, turning = drag(speed), line.speed_limit * track.driver.limit_factor
    worthwhile = min(settings.fuel_weight * _CRUISING_FUEL * speed**2 / slowing, _LONGEST_TO_A_TURN)
    braking = (speed**2 - turning**2) / (2.0 * settings.comfortable_decel)
    if braking <= 0.0 or track.distance(line) - braking > speed * worthwhile:
        return _NO_GLIDE
    seconds = int(min((speed - turning) / slowing, track.distance(line) / speed, settings.horizon))
    return speed - slowing * np.arange(seconds + 1.0) if seconds else _NO_GLIDE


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
