"""What a trip loses with nobody else on the road and every light green, as SUMO drives it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import libsumo
import numpy as np

from traffic_milp.sim.inputs.config import files
from traffic_milp.sim.inputs.scenario import Scenario
from traffic_milp.sim.tools import binary

_LONGEST_TRIP = 3600.0


class Trip(NamedTuple):
    edges: list[str]
    vehicle_type: str
    speed_factor: float
    lane: int
    position: float
    speed: float
    """Those three are as it set out."""


class FreeDrive(NamedTuple):
    metres: np.ndarray
    speeds: np.ndarray
    lost: np.ndarray
    """Seconds so far, as SUMO counts time loss."""
    accel: float
    top_speed: float

    def lost_by(self, metres):
        return np.interp(metres, self.metres, self.lost)

    @property
    def lost_in_setting_out(self):
        """Until it first stops gaining speed."""
        return self.lost[np.argmin(np.append(np.diff(self.speeds) > 0.0, False))]


@contextmanager
def empty_road(scenario: Scenario) -> Iterator[Callable[[str], str]]:
    """The scenario's network and types of vehicle, without its traffic. Gives each type's class."""
    given = scenario.options
    options = {name: given[name] for name in given if name.startswith(("step-", "default."))}
    for name in ("net-file", "route-files", "additional-files"):
        if paths := files(given, name):
            options[name] = ",".join(map(str, paths))
    options |= {"scale": "0", "route-steps": "0", "no-warnings": "true", "no-step-log": "true"}
    libsumo.start([binary("sumo"), *(f"--{name}={value}" for name, value in options.items())])
    try:
        lights = libsumo.trafficlight
        for signal in lights.getIDList():
            lights.setRedYellowGreenState(signal, "G" * len(lights.getRedYellowGreenState(signal)))
        yield libsumo.vehicletype.getVehicleClass
    finally:
        libsumo.close()


def drive_alone(name: str, trip: Trip, is_perfect: bool) -> FreeDrive:
    """Call it within `empty_road`, with a new name each time. A perfect driver never dawdles."""
    car, step = libsumo.vehicle, libsumo.simulation.getDeltaT()
    libsumo.route.add(name, trip.edges)
    start = {"departLane": str(trip.lane), "departPos": str(trip.position)}
    car.add(name, name, trip.vehicle_type, departSpeed="0", **start)
    car.setSpeedFactor(name, trip.speed_factor)
    if is_perfect:
        car.setImperfection(name, 0.0)
    accel, top_speed = car.getAccel(name), car.getMaxSpeed(name)
    libsumo.simulationStep()
    car.setPreviousSpeed(name, trip.speed, 0.0)
    rows = [(0.0, trip.speed, 0.0)]
    while len(rows) * step < _LONGEST_TRIP:
        libsumo.simulationStep()
        if name not in car.getIDList():
            break
        rows.append((car.getDistance(name), car.getSpeed(name), car.getTimeLoss(name)))
    else:
        car.remove(name)
    return FreeDrive(*np.array(rows).T, accel, top_speed)
