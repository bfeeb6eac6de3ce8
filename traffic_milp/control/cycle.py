"""The controller. Given one signal it is an ITC; given all, the CTC."""

from collections.abc import Sequence

from traffic_milp.control.cooperation import Tidings, announce
from traffic_milp.control.estimation.assignment import Assigner, Track
from traffic_milp.control.estimation.paths import road_map
from traffic_milp.control.scheduling.planner import SignalPlanner
from traffic_milp.control.scheduling.schedule import Proposal, Schedule
from traffic_milp.control.trajectories.problem_builder import build_problem
from traffic_milp.control.trajectories.solve import solve
from traffic_milp.control.warm_up import warm_up
from traffic_milp.milp.export import export_if_due
from traffic_milp.milp.problem import Plan, Problem
from traffic_milp.milp.solvers.choose import limits_for, make_solver
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Announcement, CavCommand, Decision, Effort, SignalCommand
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot


class MilpController:
    """Each second: assign vehicles, search, solve, check, fall back if need be, emit, remember."""

    def __init__(self, network: Network, signals: Sequence[str], settings: Settings) -> None:
        self._name = signals[0] if len(signals) == 1 else "ctc"
        self._settings = settings
        self._roads = road_map(network)
        self._assigner = Assigner(self._roads, signals, settings)
        self._planners = {
            signal: SignalPlanner(self._roads, network.signals[signal], settings)
            for signal in signals
        }
        self._solver = make_solver(settings)
        self._announced: tuple[Announcement, ...] = ()
        warm_up()

    def decide(self, snapshot: Snapshot, announcements: Sequence[Announcement] = ()) -> Decision:
        tracks = self._assigner.assign(snapshot)
        proposals = self._search(snapshot, tracks, announcements)
        modelled = [track for track in tracks if track.modelled]
        plan, effort = None, Effort("search", vehicles=len(modelled))
        if self._needs_solver(modelled):
            problem = build_problem(self._roads, modelled, proposals, self._settings)
            export_if_due(problem, self._settings, self._name, snapshot.step)
            plan, effort = self.solve(problem)

        signals, told = [], []
        for proposal in proposals:
            signal = proposal.signal.id
            lights = plan.lights[signal] if plan else proposal.schedules[0].lights
            schedule = _schedule_behind(proposal, lights)
            expires = snapshot.time + self._settings.command_lifetime
            signals.append(SignalCommand(signal, snapshot.step, snapshot.time, expires, lights))
            told.append(announce(self._roads, snapshot, proposal, schedule))
            self._planners[signal].remember(snapshot.step, schedule)
        self._announced = tuple(told)
        cavs = self._cav_commands(snapshot, modelled, plan) if plan else ()
        return Decision(
            tuple(signals), cavs, self._announced if self._settings.cooperation else (), effort
        )

    def retune(self, settings: Settings) -> None:
        """Take new values of the settings in `TUNABLE`, from the next decision on."""
        self._settings = self._assigner._settings = settings
        for planner in self._planners.values():
            planner._settings = planner._timers._settings = settings

    def solve(self, problem: Problem) -> tuple[Plan | None, Effort]:
        """The checked plan, or None when the best searched plan must stand in for it."""
        return solve(problem, self._settings, self._solver, limits_for(self._settings))

    def _search(
        self, snapshot: Snapshot, tracks: list[Track], announcements: Sequence[Announcement]
    ) -> list[Proposal]:
        """Search signal by signal, each in the light of the latest plans of the others."""
        heard = [*self._announced] if len(self._planners) > 1 else []
        if self._settings.cooperation:
            heard += [each for each in announcements if each.signal in self._assigner.neighbours]
        tidings = Tidings(snapshot.time, heard)
        proposals = []
        for planner in self._planners.values():
            proposal = planner.propose(snapshot, tracks, tidings.releases, tidings.room)
            proposals.append(proposal)
            if len(self._planners) > 1:
                tidings.hear(announce(self._roads, snapshot, proposal, proposal.schedules[0]))
        return proposals

    def _needs_solver(self, modelled: list[Track]) -> bool:
        """With no CAV to command, `fast` has one candidate a signal and nothing else to choose."""
        if self._settings.formulation == "fast":
            return any(track.commanded for track in modelled)
        return bool(modelled)

    def _cav_commands(
        self, snapshot: Snapshot, modelled: list[Track], plan: Plan
    ) -> tuple[CavCommand, ...]:
        commands = []
        for index, track in enumerate(modelled):
            if not track.commanded:
                continue
            lane = self._roads.network.lanes[track.vehicle.lane]
            lanes = tuple(plan.lane[index, 1:].tolist())
            has_order = lane.index != track.path.target or set(lanes) != {lane.index}
            # Inside the junction the hand-over is near, and an old command must not outlast it.
            lifetime = CONTROL_PERIOD if track.path.inside else self._settings.command_lifetime
            commands.append(
                CavCommand(
                    vehicle=track.vehicle.id,
                    controller=self._name,
                    step=snapshot.step,
                    time=snapshot.time,
                    expires=snapshot.time + lifetime,
                    speeds=tuple(plan.speed[index].clip(min=0.0).tolist()),
                    edge=lane.edge if has_order else "",
                    lanes=lanes if has_order else (),
                )
            )
        return tuple(commands)


def _schedule_behind(proposal: Proposal, lights: tuple[str, ...]) -> Schedule:
    """The searched schedule that is most like these lights: for `fast`, the very one chosen."""
    return max(
        proposal.schedules,
        key=lambda schedule: sum(a == b for a, b in zip(schedule.lights, lights, strict=True)),
    )
