"""One vehicle's way through a trace, and what happened to it at each signal."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from traffic_milp.sim.results.trace import TENTHS, Record
from traffic_milp.study.report.roads import TracedRoads, Turn
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD


@dataclass
class Passage:
    """A vehicle's way through one signal. Each time is that of the first sample after it."""

    turn: Turn
    crossed: float
    left: float | None = None
    lost: float = 0.0
    """Seconds, against the speed limit, since it left the signal before."""


@dataclass
class Journey:
    """A vehicle at each second from `start` on. Positions and speeds are in tenths."""

    vehicle: Record
    start: float
    lanes: list[int] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    speeds: list[int] = field(default_factory=list)
    plans: list[Record] = field(default_factory=list)
    passes: list[Record] = field(default_factory=list)
    route: list[str] = field(default_factory=list)
    """The edges driven, and as far as is known those still to come."""

    @property
    def end(self) -> float:
        return self.start + (len(self.lanes) - 1) * CONTROL_PERIOD

    def follow(self, roads: TracedRoads, ahead: Sequence[str]) -> list[Passage]:
        """Work out the route, and each passage of a signal on it."""
        edges, behind = roads.follow(self.lanes)
        passages: dict[int, Passage] = {}
        lost, entered, passed = 0.0, 0, 0
        for second, (lane, junctions) in enumerate(zip(self.lanes, behind, strict=True)):
            time = self.start + second * CONTROL_PERIOD
            reached = junctions + roads.is_inside(lane)
            for index in range(entered, reached):
                if (turn := (edges[index], edges[index + 1])) in roads.signalled:
                    passages[index] = Passage(turn, time)
            for index in range(passed, junctions):
                if index in passages:
                    passages[index].left, passages[index].lost, lost = time, lost, 0.0
            entered, passed = max(entered, reached), max(passed, junctions)
            if free := min(roads.lanes[lane]["speed_limit"], self.vehicle["max_speed"]):
                lost += max(0.0, 1 - self.speeds[second] / TENTHS / free) * CONTROL_PERIOD
        self.route = roads.continued(edges, ahead)
        return list(passages.values())

    def take_passes(self, grants: Sequence[Pass], crossings: Sequence[tuple[str, float]]) -> None:
        """A pass was used if its vehicle crossed that signal's line within the window."""
        own = [each for each in grants if self.start <= each.closes and each.opens <= self.end + 1]
        used = set()
        for signal, time in crossings:
            here = (each for each in own if each.signal == signal)
            # Of two windows that reach into one second, the earlier was given up.
            used.update([p for p in here if p.opens <= time < p.closes + CONTROL_PERIOD][-1:])
        for grant in own:
            fate = "used" if grant in used else "let go" if grant.closes <= self.end else "open"
            self.passes.append({**asdict(grant), "fate": fate})

    def cut(self, begin: float, end: float) -> None:
        """Keep only the samples and plans from `begin` to `end`."""
        first = max(round((begin - self.start) / CONTROL_PERIOD), 0)
        kept = slice(first, round((end - self.start) / CONTROL_PERIOD) + 1)
        self.start += first * CONTROL_PERIOD
        for samples in (self.lanes, self.positions, self.speeds):
            samples[:] = samples[kept]
        self.plans = [plan for plan in self.plans if begin <= plan["time"] <= end]
