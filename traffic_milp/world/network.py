"""The road network: lanes, the connections between them, and the signals that guard those."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[float, float]

PROTECTED = "G"
PERMISSIVE = "g"
STOP_THEN_GO = "s"
YELLOW = "y"
RED = "r"
RED_AMBER = "u"
FULL_GREENS = PROTECTED + PERMISSIVE
"""The lights at which a driver need not stop."""
GREENS = FULL_GREENS + STOP_THEN_GO
YIELDING = PERMISSIVE + STOP_THEN_GO


@dataclass(frozen=True)
class Lane:
    """One lane of an edge. An internal lane lies inside a junction."""

    id: str
    edge: str
    index: int
    length: float
    speed_limit: float
    width: float
    shape: tuple[Point, ...]
    internal: bool
    allows: frozenset[str]
    """The vehicle classes that may use it, by their SUMO names."""
    class_limits: tuple[tuple[str, float], ...] = ()
    """The vehicle classes whose speed limit is not `speed_limit`, each with its own."""
    stop_offsets: tuple[tuple[str, float], ...] = ()
    """The vehicle classes that must halt short of the lane's end, each with by how far."""

    @property
    def stop_line(self) -> float:
        """The position at which the class that halts soonest must halt."""
        return self.length - max((offset for _, offset in self.stop_offsets), default=0.0)


@dataclass(frozen=True)
class Connection:
    """A way for vehicles across a junction, from one ordinary lane to another."""

    from_lane: str
    to_lane: str
    via: tuple[str, ...]
    """The internal lanes between them, in driving order."""
    direction: str
    """SUMO's letter: s, l, r, t, L or R."""
    signal: str = ""
    """Empty without a signal. A signal that is not in `Network.signals` runs its own program."""
    link: int = -1
    """The place of its light in the signal's state. Connections may share one."""


@dataclass(frozen=True)
class Link:
    """One light of a signal, and the timing that it must keep."""

    foes: frozenset[int]
    """The links whose paths cross or merge with this one's, and those at another junction of the
    signal that are never green with it."""
    yields_to: frozenset[int]
    """The foes that go first while this link is permissive."""
    yellow: float
    all_red: float
    """After the yellow, the time before every foe may turn green. A crossing's clearance time."""
    min_green: float
    is_crossing: bool = False


class Intergreen(NamedTuple):
    """From the end of the link's green until the foe may gain right of way.

    It includes the yellow, which is shown for whole seconds.
    """

    link: int
    foe: int
    seconds: float


class HeadStart(NamedTuple):
    """`first` turns green so long before the turn that yields to it, or not during its green."""

    first: int
    turn: int
    seconds: float


class RingPhase(NamedTuple):
    """A phase in its ring. Those of different rings on one side of the barriers run together."""

    name: str
    side: int
    ring: int
    lights: str


@dataclass(frozen=True)
class TimingSheet:
    """What a signal's program guarantees, beyond each link's yellow and minimum green."""

    intergreens: tuple[Intergreen, ...]
    """One for each ordered pair of foes."""
    red_amber: tuple[float, ...]
    """For each link, the seconds of it before a green."""
    head_starts: tuple[HeadStart, ...] = ()
    yellow_traps: tuple[tuple[int, int], ...] = ()
    """Pairs of a turn and an oncoming link: the turn's permissive green does not end first."""
    protected_only: frozenset[int] = frozenset()
    always_green: frozenset[int] = frozenset()
    program: tuple[tuple[str, float], ...] = ()
    """A fixed plan's states, each with its seconds. It takes the place of `Signal.local_plan`."""
    offset: float = 0.0
    """A time at which that plan's cycle begins."""
    changes: tuple[str, ...] = ()
    """Where this sheet departs from the program, a phrase for each."""
    sequence: tuple[RingPhase, ...] = ()
    """The phases in the order that they must keep. Without any, the order is free."""
    signal_groups: tuple[int, ...] = ()
    """A number for each link: those with the same one always show one colour. May be empty."""
    recalls: frozenset[int] = frozenset()
    """The links that always call."""
    max_green: tuple[float, ...] = ()
    """For each link, or empty. 0 stands for none, here and in `longest_red`."""
    longest_red: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    """For each link, what the delay of its traffic is multiplied by. May be empty."""


@dataclass(frozen=True)
class Signal:
    """A traffic light controller's junction, or several junctions under one cabinet."""

    id: str
    position: Point
    links: tuple[Link, ...]
    phases: tuple[str, ...]
    """The states it may rest in, one of G, g, s, r for each link. Any part of one is safe."""
    local_plan: tuple[tuple[int, float], ...]
    """The cycle it runs without commands: a phase's index and its seconds of green."""
    sheet: TimingSheet | None = None
    """Without one, every foe of a link waits for its yellow and all-red."""

    def __hash__(self) -> int:
        """Caches look a signal up in every second, and its links and sheet are long."""
        return hash((self.id, self.phases, self.local_plan))


class FixedProgram(NamedTuple):
    """The static program of a signal that is not controlled."""

    stages: tuple[tuple[str, float], ...]
    """Its states, each with its seconds."""
    offset: float
    """A time at which its cycle begins."""


@dataclass(frozen=True)
class Loop:
    """An induction loop."""

    id: str
    lane: str
    position: float
    """Of its upstream edge, from the start of the lane."""
    length: float = 0.0


@dataclass(frozen=True)
class Network:
    """Everything that does not change during a run."""

    lanes: Mapping[str, Lane]
    connections: tuple[Connection, ...]
    signals: Mapping[str, Signal]
    """The signals that can be controlled."""
    loops: tuple[Loop, ...] = ()
    fixed_programs: Mapping[str, FixedProgram] = field(default_factory=dict)
    """Of signals that are left out of control, by their ids."""
