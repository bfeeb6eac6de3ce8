"""The speeds at which a vehicle meets a green, behind the queue that waits for it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from traffic_milp.field.inbox import TICK
from traffic_milp.field.outlook import Spell
from traffic_milp.field.v2x.encoding import Fields
from traffic_milp.field.v2x.mapem import INGRESS_LENGTH
from traffic_milp.world.network import FULL_GREENS

SLOWEST_ADVICE = 3.0
"""Metres a second. A vehicle that would have to crawl slower than this should stop at the line."""
START_WAVE = 6.0
"""Metres a second at which the start of a queue runs back from the stop line."""
DISCHARGE = 3.7
"""Metres of queue that cross the line in a second: a car of 7 m each 1.9 s."""
MARGIN = 2.0
"""Seconds. A vehicle that is due at the very start of a green has braked for the red."""

_NO_SPEED = 500


def chances(greens: Iterable[Spell], now: float, not_before: float) -> list[Spell]:
    """The stretches in which a vehicle need not stop. A change of protection does not end one."""
    joined: list[Spell] = []
    for each in greens:
        if each.light in FULL_GREENS and each.end > max(now, not_before) + TICK:
            if joined and joined[-1].end >= each.start - TICK:
                joined[-1] = replace(joined[-1], end=each.end)
            else:
                joined.append(replace(each, start=max(each.start, not_before)))
    return joined


def advisory_speeds(greens: Sequence[Spell], now: float, limit: float, zone: int) -> list[Fields]:
    """For zones of that length from the stop line back, the speed from the middle of each."""
    zones: list[tuple[int, int]] = []
    for far_end in range(zone, int(INGRESS_LENGTH) + 1, zone):
        speed = next(_speeds(greens, now, limit, far_end - zone / 2), None)
        tenths = _NO_SPEED if speed is None else min(math.floor(10 * speed), _NO_SPEED - 1)
        if zones and zones[-1][0] == tenths:
            zones.pop()
        zones.append((tenths, far_end))
    if zones[-1][0] == _NO_SPEED:
        zones.pop()
    return [
        {"type": "none" if tenths == _NO_SPEED else "greenwave", "speed": tenths, "distance": end}
        for tenths, end in zones
    ]


def _speeds(greens: Sequence[Spell], now: float, limit: float, distance: float) -> Iterator[float]:
    """For each green that can be met, the highest that reaches its queue once that moves."""
    for green in greens:
        # A forecast counts only those who are left, but they still stand where they stopped.
        queue = green.queue + DISCHARGE * max(now - green.start, 0.0) if green.queue else 0.0
        wait = green.start + queue / START_WAVE - now
        speed = min(limit, (distance - queue) / (wait + MARGIN)) if wait > 0 else limit
        if speed >= SLOWEST_ADVICE and max(now + distance / speed, green.queue_clears) < green.end:
            yield speed
