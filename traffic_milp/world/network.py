"""The road network: lanes, the connections between them, and the signals that guard those."""

from collections.abc import Mapping
from dataclasses import dataclass

Point = tuple[float, float]

PROTECTED = "G"
PERMISSIVE = "g"
STOP_THEN_GO = "s"
YELLOW = "y"
RED = "r"
GREENS = PROTECTED + PERMISSIVE + STOP_THEN_GO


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
    """The links whose paths cross or merge with this one's."""
    yields_to: frozenset[int]
    """The foes that go first while this link is permissive."""
    yellow: float
    all_red: float
    """After the yellow, the time before a foe may turn green. A crossing's clearance time."""
    min_green: float
    is_crossing: bool = False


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
