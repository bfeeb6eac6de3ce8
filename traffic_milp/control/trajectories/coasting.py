"""The speeds with which a vehicle covers a distance in a given time, and coasts for longest.

A car that drag alone slows burns no fuel, while one that rolls at a steady low speed burns about
as much as it does standing. So it gets onto a coasting curve at once, and keeps to it.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from traffic_milp.compiled import compiled, inner
from traffic_milp.world.arrays import Floats

_ROLLING = 0.125
"""The m/s^2 by which a car slows with its fuel cut off."""
_DRAG = 0.0135
"""More of those, for each m/s."""
_SLOWEST = 1.5
"""Metres a second: a walking pace."""
_LONGEST_ROLL = 20.0
"""Seconds at that pace. For a longer wait, coasting to a stop burns less."""
_BISECTIONS = 11


class Approach(NamedTuple):
    speed: float
    top_speed: float
    accel: float
    decel: float
    metres: float
    seconds: float
    least_speeds: Floats
    """Rows of (metres, the speed that it keeps until then)."""


@register_jitable
def drag(speed: float) -> float:
    """The deceleration of a car that coasts."""
    return _ROLLING + _DRAG * speed


@inner
def _roll(approach: Approach, curve: float, slowest: float, speeds: Floats) -> float:
    """The metres covered on the curve that starts at this speed. Fills in the first speeds."""
    metres, speed, least = 0.0, approach.speed, approach.least_speeds
    speeds[0] = speed
    for second in range(math.ceil(approach.seconds)):
        curve -= drag(min(curve, approach.top_speed))
        wanted = max(curve, slowest)
        for row in range(len(least)):
            if metres < least[row, 0]:
                wanted = max(wanted, least[row, 1])
        wanted = min(wanted, approach.top_speed, speed + approach.accel)
        wanted = max(wanted, speed - approach.decel)
        metres += 0.5 * (speed + wanted) * min(approach.seconds - second, 1.0)
        speed = wanted
        if second + 1 < len(speeds):
            speeds[second + 1] = speed
    return metres


@inner
def _latest_curve(approach: Approach, high: float, slowest: float, speeds: Floats) -> float:
    """The highest on which it is not early, by bisection."""
    low = 0.0
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        if _roll(approach, middle, slowest, speeds) > approach.metres:
            high = middle
        else:
            low = middle
    return low


@compiled
def coast(approach: Approach, horizon: int) -> Floats:
    """A speed for now and for each second up to the horizon or its arrival.

    Empty if it need not slow down within the horizon.
    """
    speeds = np.empty(min(horizon, math.ceil(approach.seconds)) + 1)
    highest = approach.top_speed + horizon * drag(approach.top_speed)
    if _roll(approach, highest, 0.0, speeds) <= approach.metres:
        return speeds[:0]
    curve = _latest_curve(approach, highest, _SLOWEST, speeds)
    coasts_for = max(curve - _SLOWEST, 0.0) / drag(0.5 * curve)
    is_early = _roll(approach, curve, _SLOWEST, speeds) > approach.metres
    if is_early or approach.seconds - coasts_for > _LONGEST_ROLL:
        _roll(approach, _latest_curve(approach, highest, 0.0, speeds), 0.0, speeds)
    return speeds
