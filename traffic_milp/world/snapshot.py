"""What the plant shows the controllers at one instant."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from traffic_milp.world.passes import Pass

CONTROL_PERIOD = 1.0
"""Seconds between decisions, and the length of one step of a plan."""

STANDSTILL = 0.1
"""Below this speed a vehicle counts as waiting, as in SUMO."""

MOST_PULSES = 20


@dataclass(frozen=True)
class Stop:
    """A halt that a vehicle's route prescribes, such as a bus stop."""

    lane: str
    position: float
    """Where its front bumper will stand, from the start of the lane."""
    dwell: float
    """The seconds that it will stand there, or has yet to. An estimate if the end is open."""
    reached: bool = False


@dataclass(frozen=True)
class Vehicle:
    """A CAV or an HDV. The defaults are those of a passenger car."""

    id: str
    is_cav: bool
    lane: str
    position: float
    """Of the front bumper, from the start of the lane."""
    speed: float
    route: tuple[str, ...]
    """The ordinary edges ahead, from the current one or, inside a junction, from the next one.

    Empty when unknown. The plant may cut it off beyond `ROUTE_REACH`.
    """
    waiting: float = 0.0
    """Seconds since it last moved."""
    vehicle_class: str = "passenger"
    length: float = 5.0
    min_gap: float = 2.5
    max_speed: float = 55.0
    speed_factor: float = 1.0
    """The share of a speed limit at which a CAV drives. Not known for an HDV."""
    accel: float = 2.6
    decel: float = 4.5
    headway: float = 1.0
    x: float = 0.0
    y: float = 0.0
    heading: float = 0.0
    """Radians, counter-clockwise from east."""
    stop: Stop | None = None
    """The one at which it stands, or else its next, if that is on the known part of its route."""
    occupants: float = 0.0
    """The people in it, or zero if that is not known."""


ROUTE_REACH = 600.0
"""Metres of road past the current edge that a known route covers, unless it ends sooner."""


@dataclass(frozen=True)
class SignalState:
    """The lights of one signal, with an entry for each link."""

    id: str
    lights: str
    ages: tuple[float, ...]
    """Seconds since each link changed between green, yellow and red."""
    pedestrians: tuple[int, ...] = ()
    """How many wait for each link, other than the vehicles on its approach. May be empty for none.

    They are people at its kerb or crossing to its island, people who walk along the road, riders
    held inside the junction, and vehicles that cannot depart until the link is protected.
    """


@dataclass(frozen=True)
class LoopReading:
    """What an induction loop sensed in the control period that has just ended."""

    pulses: int
    """How often something came onto it."""
    occupancy: float
    """The share of the period for which it was covered."""

    @property
    def is_sound(self) -> bool:
        return 0 <= self.pulses <= MOST_PULSES and 0.0 <= self.occupancy <= 1.0


@dataclass(frozen=True)
class Snapshot:
    """Vehicles and lights at `time`. `step` counts the control periods since the start."""

    step: int
    time: float
    vehicles: tuple[Vehicle, ...]
    signals: Mapping[str, SignalState]
    speed_limits: Mapping[str, float] = field(default_factory=dict)
    """The lanes whose limit a sign has changed from the network's, and the limit now."""
    passes: tuple[Pass, ...] = ()
    """Those that the cabinets hold. One that has closed is held while its CAV is inside."""
    loops: Mapping[str, LoopReading] = field(default_factory=dict)
