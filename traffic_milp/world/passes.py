"""A pass: right of way for one CAV, while the light stays red for everybody else."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Pass:
    """A controller's request, or a cabinet's grant. Times are on the plant's clock."""

    vehicle: str
    signal: str
    link: int
    opens: float
    """The CAV crosses the stop line no sooner than this."""
    closes: float
    """A foe's pass opens no sooner than this, and an intergreen that depends on the foe."""


@dataclass(frozen=True)
class Sighting:
    """A vehicle at a junction, as its own sensors and those beside it see it."""

    vehicle: str
    signal: str
    link: int
    distance: float
    """From its front to the stop line; negative past it."""
    across: float
    """From the stop line until its rear is out of the junction."""
    clearance: float
    """Seconds after that until its window may close. Mostly negative."""
    speed: float
    accel: float
    decel: float
    approach_limit: float
    crossing_limit: float
    """Its top speed past the line."""
    acceleration: float = 0.0
    """What it is doing now."""
    braking_lead: float = 0.0
    """Seconds by which a change of speed acts early: half a step under Euler's method."""
    headway: float = 1.0
    leader_gap: float = math.inf
    """Less the standstill gap."""
    leader_speed: float = 0.0
    leader_acceleration: float = 0.0
    follows_across: bool = False
    """Its leader takes the same way across."""

    @property
    def can_stop(self) -> bool:
        """Before the line."""
        braked = max(self.speed - self.decel * self.braking_lead, 0.0)
        return braked**2 / (2.0 * self.decel) <= self.distance
