"""What controllers answer: commands, announcements to their neighbours, and an account."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from traffic_milp.world.forecast import Forecast
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import Snapshot

LOCAL_PLAN = ("local plan",)
"""As a command's `lights`: the cabinet is to join its local plan when its last lights expire."""


@dataclass(frozen=True)
class SignalCommand:
    """The lights that a controller wants. The cabinet shows them as soon as that is safe."""

    signal: str
    step: int
    """The snapshot that this answers."""
    time: float
    expires: float
    lights: tuple[str, ...]
    """The state for each second from `time` on."""


@dataclass(frozen=True)
class CavCommand:
    """A speed profile and lane orders for one CAV."""

    vehicle: str
    controller: str
    step: int
    time: float
    expires: float
    speeds: tuple[float, ...]
    """The speed at `time` and at each second after it, linear in between."""
    edge: str = ""
    lanes: tuple[int, ...] = ()
    """The lane of `edge` to be in, or move to, during each second. Empty leaves it to the CAV."""


@dataclass(frozen=True)
class Release:
    """When and how fast a signal expects a vehicle to cross its stop line."""

    vehicle: str
    time: float
    speed: float


@dataclass(frozen=True)
class Announcement:
    """What one signal's controller tells its neighbours."""

    signal: str
    step: int
    time: float
    releases: tuple[Release, ...] = ()
    room: Mapping[str, float] = field(default_factory=dict)
    """Free metres behind the queue, for each approach lane that has one."""
    prices: Mapping[str, float] = field(default_factory=dict)
    """For each approach lane that is filling, the seconds of delay that a vehicle more causes."""


@dataclass(frozen=True)
class SolveStatistics:
    """How a decision was reached: a row of `decisions.csv`."""

    outcome: str = "rule"
    """`optimal`, `feasible`, `slack:<row>`, `search` (no solver), `rule`, or `fallback:<why>`.

    It is `local_plan` while all the controller's signals are handed over.
    """
    solver: str = ""
    vehicles: int = 0
    rows: int = 0
    columns: int = 0
    binaries: int = 0
    objective: float = 0.0
    milliseconds: float = 0.0
    """Snapshot in to commands out; the transport fills it in."""
    slack: float = 0.0
    """The most by which the plan misses a soft row of its model, in metres."""
    schedule_outcome: str = ""
    """`optimal` (proven), `budget` (the work ran out first), `search` (no MILP), or empty.

    With `schedule_hooks`, `infeasible` (proven) and `unsolved` say that there is no schedule.
    """
    schedule_objective: float = 0.0
    """The chosen schedule's cost, in vehicle-seconds."""
    schedule_bound: float = 0.0
    """No schedule costs less."""


@dataclass(frozen=True)
class Estimate:
    """A vehicle that a controller is not told of, and takes to be there."""

    lane: str
    position: float
    """Negative if it has not reached the lane yet."""
    speed: float
    probability: float


@dataclass(frozen=True)
class Inference:
    """What a controller has concluded from what was sensed."""

    estimates: tuple[Estimate, ...] = ()
    failed_loops: Mapping[str, str] = field(default_factory=dict)
    """Each with why: `stuck`, `dead` or `miscounting`."""


@dataclass(frozen=True)
class Valuation:
    """What a controller takes one signal's time to be worth: a row of `prices.csv`."""

    signal: str
    flow_ratio: float
    """The share of all time that the critical links need."""
    cycle: float
    """The one that the demand needs."""
    longest_red: float
    queue: float
    """The vehicles that wait, averaged over the last minute."""
    green_second: tuple[float, ...]
    """For each link: the vehicle-seconds that a second of saturated green saves later on."""
    left_over: tuple[float, ...]
    """For each link: the seconds of delay that a vehicle costs if the horizon leaves it over."""
    overdue: tuple[int, ...] = ()
    """The links at which somebody has waited for more than the longest red."""


@dataclass(frozen=True)
class Decision:
    """One controller's whole answer to one snapshot."""

    signals: tuple[SignalCommand, ...] = ()
    cavs: tuple[CavCommand, ...] = ()
    announcements: tuple[Announcement, ...] = ()
    effort: SolveStatistics = SolveStatistics()
    passes: tuple[Pass, ...] = ()
    """Requests, which the cabinets grant or refuse."""
    inference: Inference | None = None
    valuations: tuple[Valuation, ...] = ()
    forecasts: tuple[Forecast, ...] = ()


class Controller(Protocol):
    """Anything that decides for some signals, once every control period."""

    def decide(self, snapshot: Snapshot, announcements: Sequence[Announcement] = ()) -> Decision:
        """Answer `snapshot`, given what the other controllers announced at the step before."""
        ...
