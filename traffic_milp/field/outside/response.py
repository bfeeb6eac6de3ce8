"""The age of odometry whose stamps cannot tell it, from how late it shows a start."""

import math

SPEED_LAG = 0.15
"""Seconds by which a vehicle's speed is taken to follow its command."""
MOVING = 0.25
"""Metres a second, on the map."""
RETRY_PERIOD = 5.0
"""Seconds after which a vehicle that answered too late, or never, may try to drive off again."""


class ResponseTimer:
    """Times each start from a standstill: from the command until the odometry shows it."""

    def __init__(self, limit: float) -> None:
        self.latency = 0.0
        self._limit = limit
        self._asked_at: float | None = None
        self._failed_at = -math.inf
        self._commanded, self._measured = 0.0, 0.0

    def has_failed(self, now: float) -> bool:
        return now - self._failed_at < RETRY_PERIOD

    def hear_command(self, speed: float, now: float) -> None:
        if speed < MOVING:
            self._asked_at = None
        elif self._commanded < MOVING and self._measured < MOVING:
            self._asked_at = now
        self._commanded = speed

    def hear_speed(self, speed: float, now: float) -> None:
        self._measured = speed
        if self._asked_at is None:
            return
        late = max(now - self._asked_at - SPEED_LAG, 0.0)
        if speed < MOVING and late <= self._limit:
            return
        self._asked_at = None
        if self._commanded < 2 * MOVING and late > 0:
            return  # creeping says little
        if late > self._limit:
            self._failed_at = now
        else:
            self.latency = late
