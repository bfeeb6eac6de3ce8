"""When a vehicle can cross a stop line, and when it is then out of the junction.

Times are seconds from now.
"""

import math
from dataclasses import replace

from traffic_milp.world.passes import Sighting

ENTRY_MARGIN = 0.05
"""A CAV aims to cross the line so many seconds after its pass opens."""
_LEAST_ACCEL = 1e-3


def soonest_entry(seen: Sighting) -> tuple[float, float]:
    """The time and speed at the line, of one who has no reason to wait."""
    v, d, a, b = seen.speed, seen.distance, seen.accel, seen.decel
    if d <= 0.0:
        return 0.0, v
    top = max(seen.approach_limit, v)
    final = min(seen.crossing_limit, top)
    if (reached := math.sqrt(v * v + 2.0 * a * d)) <= final:
        return (reached - v) / a, reached
    if v * v - 2.0 * b * d >= final * final:
        return 2.0 * d / (v + final), final
    peak = min(math.sqrt((2.0 * a * b * d + b * v * v + a * final * final) / (a + b)), top)
    cruise = d - (peak * peak - v * v) / (2.0 * a) - (peak * peak - final * final) / (2.0 * b)
    return (peak - v) / a + (peak - final) / b + cruise / peak, final


def entry(seen: Sighting, not_before: float) -> tuple[float, float]:
    """The same, for one who must wait: it brakes at once, to come up to the line quickly."""
    time, speed = soonest_entry(seen)
    if time >= not_before or seen.distance <= 0.0:
        return time, speed
    v, a, b = seen.speed, seen.accel, seen.decel
    spare = seen.distance - v * not_before + 0.5 * b * not_before**2
    rising = math.sqrt(2.0 * max(spare, 0.0) / (a + b))
    if (lowest := v - b * (not_before - rising)) < 0.0:
        run_up = max(seen.distance - 0.5 * v * v / b, 0.0)
        return not_before, min(math.sqrt(2.0 * a * run_up), speed)
    return not_before, min(lowest + a * rising, speed)


def cleared(seen: Sighting, time: float, speed: float) -> float:
    """When its window may close, if it is at the line, or where it is past that, at this time."""
    left = seen.across + min(seen.distance, 0.0)
    return time + covering(left, speed, seen.accel, seen.crossing_limit) + seen.clearance


def gone(seen: Sighting) -> float:
    """When its window could close, if it goes on as it does now."""
    seen = replace(seen, accel=max(seen.acceleration, _LEAST_ACCEL))
    return cleared(seen, *soonest_entry(seen))


def room_to_halt(across: float, speed: float, decel: float) -> float:
    """The metres past a stop line that one who crosses at `speed` needs to halt in.

    A light that follows sooner is close: a pass at the first is of no use without one there.
    """
    return across + speed**2 / (2.0 * decel)


def covering(metres: float, speed: float, accel: float, limit: float) -> float:
    """The seconds that it takes, speeding up toward `limit`."""
    accel, limit = max(accel, _LEAST_ACCEL), max(limit, speed)
    reached = min(math.sqrt(speed**2 + 2.0 * accel * max(metres, 0.0)), limit)
    rest = max(metres - (reached**2 - speed**2) / (2.0 * accel), 0.0)
    return (reached - speed) / accel + rest / limit
