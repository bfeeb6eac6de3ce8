"""What one MILP is given, and the plan that it gives back.

Steps run from 0 (now) to N. A vehicle's position is how far its front has moved since step 0.
The lights of second t hold from step t to step t + 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from traffic_milp.world.arrays import Flags, Floats, Ints
from traffic_milp.world.network import Signal
from traffic_milp.world.snapshot import SignalState, Vehicle

NO_MOVE = -1
UNPLANNED = -1
"""In `Plan.lane`, for a vehicle whose lanes the formulation does not decide."""

STOP_MARGIN = 1.0
"""Drivers halt this far before a stop line."""

TURN_EDGE = 2.0
"""Metres at each end of a turn in which sampling once a second cannot hold its speed limit."""


@dataclass(frozen=True)
class LaneUse:
    """Where a vehicle is on its present edge, and which lanes there lead its way."""

    edge: str
    lane: int
    position: float
    remaining: float
    """Metres to the end of the edge."""
    usable: tuple[int, ...]
    serving: tuple[int, ...]
    preferred: int


@dataclass(frozen=True)
class Fleet:
    """The vehicles. Arrays have a row for each, and those of reach a column for each step."""

    vehicles: tuple[Vehicle, ...]
    lanes: tuple[LaneUse, ...]
    commanded: Flags
    """The CAVs under this controller. All others are predicted."""
    accel: Floats
    decel: Floats
    headway: Floats
    """k^v, which is a share of `own_headway`."""
    own_headway: Floats
    slowest: Floats
    fastest: Floats
    nearest: Floats
    furthest: Floats


@dataclass(frozen=True)
class StopLines:
    """Each meeting of a vehicle with a stop line, a vehicle's own in driving order."""

    vehicle: Ints
    signal: Ints
    link: Ints
    distance: Floats
    span: Floats
    """The length of the way across the junction."""
    speed_limit: Floats
    """On that way."""
    onward_limit: Floats
    """The highest limit that the vehicle meets past the line."""
    way: Ints
    """Equal for those that take the same way across."""
    capacity: Ints
    """How many vehicles fit on it."""
    committed: Flags
    """Already too close to stop, on green or yellow."""
    envelope: Floats
    """[line, r, t]: how far a driver gets by step t who sees red until step r."""
    by_pass: Flags
    """It is to cross with a pass, at its time of entry and whatever the light."""


@dataclass(frozen=True)
class LaneMove:
    """One change to the next lane, toward a commanded CAV's preferred lane."""

    vehicle: int
    to_lane: int
    after: int
    """The move that must come first, or NO_MOVE."""
    room: float
    """How far the vehicle may go without it."""
    expected_step: int


@dataclass(frozen=True)
class Pair:
    """Two vehicles that share a lane, or will after some lane moves."""

    follower: int
    leader: int
    gap: float
    """At step 0, from the follower's front to the leader's rear, less the standstill gap."""
    steps: range
    needs: tuple[int, int] = (NO_MOVE, NO_MOVE)
    """The moves, the follower's and the leader's, that bring them into one lane."""
    ends: tuple[int, int] = (NO_MOVE, NO_MOVE)
    """The moves that part them."""
    swapped_gap: float | None = None
    """`gap` with their roles swapped, if their order is still open."""


@dataclass(frozen=True)
class Passages:
    """What the schedule gives each meeting of a vehicle with a stop line."""

    opens: Floats
    """When the green that each vehicle uses begins; infinite if it gets none."""
    closes: Floats
    enters: Floats
    """When the vehicle is on its way across, at the earliest..."""
    leaves: Floats
    """...and at the latest."""


@dataclass(frozen=True)
class Junction:
    """A signal, its lights now, and its scheduled lights."""

    signal: Signal
    state: SignalState
    green_due: Mapping[int, float]
    """Seconds until a link with somebody waiting must be green, to keep the longest red."""
    lights: tuple[str, ...]


@dataclass(frozen=True)
class Outlook:
    """What the schedule expects of each vehicle."""

    delayed: Flags
    """It will lose time at its next stop line, so it has time to spend on smooth driving."""
    held: Flags
    """Still waiting for its green at step N."""
    wait: Floats
    """For how many seconds more..."""
    room: Floats
    """...and how far it may have gone by then."""


@dataclass(frozen=True)
class Problem:
    horizon: int
    fleet: Fleet
    stop_lines: StopLines
    moves: tuple[LaneMove, ...]
    pairs: tuple[Pair, ...]
    junctions: tuple[Junction, ...]
    passages: Passages
    outlook: Outlook


@dataclass(frozen=True)
class Plan:
    """Lights for each second; a row for each vehicle and a column for each step."""

    lights: Mapping[str, tuple[str, ...]]
    position: Floats
    speed: Floats
    lane: Ints
    objective: float
    """The vehicles' terms alone, which mean the same in `fast` and `exact`."""
    slacks: Mapping[str, float]
    """The most by which it misses each kind of soft row."""
