"""How much sooner the plant's vehicles stop than smooth braking would have them.

A simulator that moves each vehicle at its new speed for a whole step, as SUMO does by default,
shortens each braking distance by half a step's travel. A green that ends by the smooth distance
would then catch drivers who can still stop, and do.
"""

from traffic_milp.world.snapshot import CONTROL_PERIOD, Vehicle


class BrakingLead:
    """Fits `seconds` in: distance = the mean of two speeds + seconds * their difference."""

    def __init__(self) -> None:
        self._moved = 0.0
        self._changed = 1.0

    @property
    def seconds(self) -> float:
        return min(max(self._moved / self._changed, 0.0), 0.5 * CONTROL_PERIOD)

    def observe(self, before: Vehicle, after: Vehicle) -> None:
        """One vehicle, in two snapshots that follow each other."""
        if before.lane == after.lane:
            smooth = 0.5 * (before.speed + after.speed) * CONTROL_PERIOD
            change = after.speed - before.speed
            self._moved += (after.position - before.position - smooth) * change
            self._changed += change**2
