"""Whether a loop can be believed, from its own readings and from the loops before or after it."""

from traffic_milp.world.snapshot import CONTROL_PERIOD, LoopReading

COVERED = 0.95
"""The occupancy of a loop on which somebody stands."""
_STUCK_AFTER = 40.0
"""Seconds of green through which a loop has stayed covered."""
_DEAD_AFTER = 10.0
"""Vehicles that other loops have counted on its way, while it has sensed nothing."""
_MISCOUNTS = 4.0
_FORGIVEN = 0.9
"""What is left of its miscounts after each sound pulse."""


class LoopHealth:
    """One loop. It is believed again as soon as it behaves."""

    def __init__(self) -> None:
        self.pulses = 0
        """In the last period, and corrected if it miscounts."""
        self.occupancy = 0.0
        self.count = 0.0
        """All its pulses so far."""
        self.covered_for = 0.0
        self._is_silent = False
        self._stuck_for = self._missed = self._miscounts = 0.0

    @property
    def fault(self) -> str:
        if self._is_silent or self._missed >= _DEAD_AFTER:
            return "dead"
        if self._stuck_for >= _STUCK_AFTER:
            return "stuck"
        return "miscounting" if self._miscounts >= _MISCOUNTS else ""

    @property
    def is_usable(self) -> bool:
        """One that miscounts still shows its vehicles, by its occupancy."""
        return self.fault in ("", "miscounting")

    @property
    def has_surplus(self) -> bool:
        """Many whom it has counted did not go on over the next loop: they have changed lane."""
        return self._missed <= -_DEAD_AFTER

    def read(self, reading: LoopReading | None, has_green: bool) -> None:
        """Call once for each snapshot. `has_green` is for the traffic that drives over it."""
        self._is_silent = reading is None
        was_free, self.occupancy = not self.occupancy, reading.occupancy if reading else 0.0
        self.pulses = reading.pulses if reading else 0
        has_arrival = was_free and self.occupancy > 0.0
        if self.pulses > 1 or (has_arrival and not self.pulses):
            self._miscounts = min(self._miscounts + 1.0, 2.0 * _MISCOUNTS)
        elif self.pulses:
            self._miscounts *= _FORGIVEN
        if self.fault == "miscounting":
            self.pulses = int(has_arrival or self.pulses > 0)
        is_covered = self.occupancy >= COVERED and not self.pulses
        self.covered_for = (self.covered_for + CONTROL_PERIOD) * is_covered
        self._stuck_for = (self._stuck_for + CONTROL_PERIOD * has_green) * is_covered
        self.count += self.pulses
        if self.occupancy:
            self._missed = min(self._missed, 0.0)

    def expect(self, vehicles: float) -> None:
        """Another loop has counted so many that have passed, or will pass, over this one.

        A negative number is of those that this one has counted first.
        """
        self._missed = max(self._missed + vehicles, -2.0 * _DEAD_AFTER)
