"""How a vehicle leaves a stop line, given when its green opens and who is ahead of it.

Delay is measured on the *undisturbed* time: when a vehicle at full speed would have crossed the
line, to end up in the same place.
"""

import math
from typing import NamedTuple

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.milp.trajectory.fuel import GRAMS_PER_SQUARED_SPEED
from traffic_milp.world.arrays import Floats

_HUMAN_HEADWAY_EXTRA = 0.15
"""Seconds by which dawdling lengthens a driver's headway."""
_RUN_UP_OF_LANE = 0.25
"""The most of its lane that a CAV keeps free for a flying start."""


class Departure(NamedTuple):
    time: float
    """Undisturbed."""
    speed: float
    crosses: float
    commit: float
    is_following: bool
    """It is the vehicle ahead that sets its time."""


def headway(arrival: Arrival) -> float:
    vehicle = arrival.track.vehicle
    own = arrival.track.headway + (0.0 if vehicle.is_cav else _HUMAN_HEADWAY_EXTRA)
    return own + (vehicle.length + vehicle.min_gap) / arrival.full_speed


def depart(arrival: Arrival, ahead: Departure | None, opens: float, late: float) -> Departure:
    """`late` is the time that the vehicle has lost at the stop lines before this one."""
    vehicle, driver = arrival.track.vehicle, arrival.track.driver
    time, speed, commit = arrival.due + late, arrival.speed, arrival.commit + late
    unhindered, is_following = time, False
    if opens > commit:
        held = max(arrival.commit_speed - driver.decel * (opens - commit), kept_speed(arrival))
        restarted = opens + float(
            _restart_lag(held, arrival.full_speed, driver.accel, driver.decel)
        )
        commit = opens
        if restarted > time:
            gained = held**2 * (1.0 + driver.accel / driver.decel) + 2.0 * driver.accel
            time, speed = restarted, min(arrival.full_speed, math.sqrt(gained))
    if ahead and (behind := ahead.time + headway(arrival)) > time:
        gained = ahead.speed**2 + 2.0 * driver.accel * (vehicle.length + vehicle.min_gap)
        time, speed, is_following = behind, min(arrival.full_speed, math.sqrt(gained)), True
        too_close = time - arrival.lag(speed) - 0.5 * speed / driver.decel
        commit = max(commit, min(too_close, arrival.commit + late + time - unhindered + 1.0))
    return Departure(time, speed, time - arrival.lag(speed), commit, is_following)


def restarts(
    arrivals: list[Arrival], kept: list[float], late: Floats, opens: Floats
) -> tuple[Floats, Floats, Floats]:
    """[arrival, second], if its green opens in that second.

    They are each one's undisturbed time, its speed at the line, and its lowest speed before that.
    """
    rows = [(a.commit, a.commit_speed, a.full_speed, *a.track.driver[-2:]) for a in arrivals]
    commit, commit_speed, full, accel, decel = np.array(rows).T[:, :, None]
    braked = commit_speed - decel * np.maximum(opens - commit - late[:, None], 0.0)
    held = np.maximum(braked, np.array(kept)[:, None])
    speed = np.minimum(np.sqrt(held**2 * (1.0 + accel / decel) + 2.0 * accel), full)
    return opens + _restart_lag(held, full, accel, decel), speed, held


def fuel_lost(arrivals: list[Arrival], lowest: Floats, delay: Floats) -> Floats:
    """[arrival, second]: grams, to speed up again. A commanded CAV spreads its wait out."""
    rows = [
        (min(a.commit_speed, a.full_speed), a.crosses, a.track.commanded or a.may_pass)
        for a in arrivals
    ]
    speed, travel, glides = np.array(rows).T[:, :, None]
    gliding = glides * speed * travel / np.maximum(travel + np.maximum(delay, 0.0), 0.1)
    lowest = np.minimum(np.where(glides, gliding, lowest), speed)
    return GRAMS_PER_SQUARED_SPEED * np.maximum.accumulate(speed**2 - lowest**2, axis=1)


def kept_speed(arrival: Arrival) -> float:
    """A driver halts at the line. A commanded CAV hangs back and starts flying, if it has room."""
    if not (arrival.track.commanded or arrival.may_pass):
        return 0.0
    driver, metres = arrival.track.driver, min(run_up(arrival), max(arrival.spare - 1.0, 0.0))
    return math.sqrt(metres / (0.5 / driver.accel + 0.5 / driver.decel))


def run_up(first: Arrival) -> float:
    """The metres that the first of a queue keeps free, to be moving when its green comes."""
    driver = first.track.driver
    best_speed = first.full_speed * driver.decel / (driver.accel + driver.decel)
    needed = best_speed**2 * (0.5 / driver.accel + 0.5 / driver.decel)
    return min(needed, _RUN_UP_OF_LANE * first.line.lane_length)


def _restart_lag(
    speed: Floats | float, full: Floats | float, accel: Floats | float, decel: Floats | float
) -> Floats:
    """From a green's opening to the undisturbed time, for one that was braking for the line."""
    slower, faster = np.minimum(speed, full), np.maximum(speed, full)
    speeding_up = (full - slower) ** 2 / (2.0 * accel * full)
    return np.asarray(speeding_up + (faster - full) / decel + slower**2 / (2.0 * decel * faster))
