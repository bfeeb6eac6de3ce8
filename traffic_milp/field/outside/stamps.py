"""How old odometry is, by its stamp, even if the vehicle's clock is not the driver's."""

import math
from collections import deque
from collections.abc import Sequence

SAME_CLOCK = 10.0
"""A first stamp that is more seconds old than these is taken to be on another clock."""
EARLY = 0.05
"""Seconds by which a stamp on a shared clock may lie in the future."""
DRIFT = 1e-3
"""Seconds that a vehicle's own clock may lose in each second."""
RESTART = 1.0
"""Stamps that go back further than this come from a clock that was set back."""
LONGEST_STALL = 1.0
"""Seconds for which a simulated clock that stands still is taken to be merely late."""


class SmoothedClock:
    """A clock that comes in messages, and stalls whenever its publisher or its reader is busy."""

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()

    def reading(self, heard: float, now: float) -> float:
        """What it would show without the stall, if it shows `heard`."""
        self._offsets.append((now, now - heard))
        while now - self._offsets[0][0] > LONGEST_STALL:
            self._offsets.popleft()
        return now - min(offset for _, offset in self._offsets)


class Stamps:
    """Of one vehicle. `mode` is the setting `odometry_clock`; `now` is on any steady clock."""

    def __init__(self, mode: str) -> None:
        self.is_shared = False
        """If not, an age is only what exceeds that of the quickest message so far."""
        self._mode = mode
        self._was_shared = mode == "shared"
        self._newest, self._heard_at = -math.inf, 0.0
        self._offset = math.inf

    def is_new(self, stamp: float) -> bool:
        """A tracker that has lost its vehicle repeats a stamp, and a network may swap two."""
        return not 0 <= self._newest - stamp < RESTART

    def has_stalled_at(self, stamp: float, now: float) -> bool:
        """Whether this is the newest stamp again, and came soon after it."""
        return stamp == self._newest and now - self._heard_at < LONGEST_STALL

    def age(self, stamp: float, now: float, clocks: Sequence[float]) -> float:
        """`clocks` has the time now on each clock that the vehicle may share with the driver."""
        if stamp < self._newest:
            self._offset, self._was_shared = math.inf, self._mode == "shared"
        age = min((clock - stamp for clock in clocks), key=abs)
        # On a clock that was shared, a growing age is a backlog, however large it gets.
        is_plausible = age >= -EARLY and (age < SAME_CLOCK or self._was_shared)
        self.is_shared = self._mode == "shared" or (self._mode == "auto" and is_plausible)
        if self.is_shared:
            self._was_shared, self._offset = True, now - stamp - age
        else:
            self._offset = min(self._offset + DRIFT * (now - self._heard_at), now - stamp)
        self._newest, self._heard_at = stamp, now
        return now - stamp - self._offset

    def reading(self, now: float) -> float | None:
        """The time on the vehicle's clock, once it has sent a stamp."""
        return now - self._offset if self._offset < math.inf else None
