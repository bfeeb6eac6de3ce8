"""What a connected vehicle's own driving shows of the queue ahead of it."""

from typing import NamedTuple

from traffic_milp.control.estimation.unseen.queue import SPACING
from traffic_milp.world.snapshot import Vehicle

_SHORT_OF_COMMAND = 0.5
"""The m/s by which a CAV falls short of its command, if something is in its way."""
_NEARLY_HALTED = 3.0
"""In m/s. The gap that a faster vehicle keeps may be out by a car's length."""


class Finding(NamedTuple):
    place: float
    """Metres from the line at which the vehicle could halt."""
    cars: int
    """Those that fit ahead of that place. There can be no more."""
    is_exact: bool


def probe(vehicle: Vehicle, line: float, front: float, told: float | None) -> Finding:
    """Of a vehicle before a red light. `told` is the speed that it was to have by now.

    The unseen cars would stand from `front`, in metres from the line. A CAV that halts where it
    was told to says nothing of them. One that is slower than it was told is held by them.
    """
    place = line - vehicle.position - vehicle.speed**2 / (2.0 * vehicle.decel)
    cars = max(round((place - front) / SPACING), 0)
    if told is None:
        return Finding(place, cars, vehicle.waiting > 0.0)
    is_held = vehicle.speed < told - _SHORT_OF_COMMAND
    return Finding(place, cars, vehicle.speed <= _NEARLY_HALTED and (is_held or not cars))
