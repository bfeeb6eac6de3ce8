"""The controller. Given one signal it is an ITC; given all, the CTC."""

from collections.abc import Sequence
from dataclasses import replace

from traffic_milp.control.estimation.paths import road_map
from traffic_milp.control.estimation.tracker import Tracker
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.estimation.uncontrolled import UncontrolledSignals
from traffic_milp.control.forecasting.stage import Forecasters
from traffic_milp.control.hand_over import HandOver
from traffic_milp.control.scheduling.announced import Announced
from traffic_milp.control.scheduling.cooperation import announce
from traffic_milp.control.scheduling.proof import with_proofs
from traffic_milp.control.scheduling.rules import check_rules
from traffic_milp.control.scheduling.scheduler import Scheduled
from traffic_milp.control.scheduling.stage import Scheduler
from traffic_milp.control.scheduling.user_hooks import load_hooks
from traffic_milp.control.trajectories.commands import cav_commands, glide_commands, sound_lights
from traffic_milp.control.trajectories.gliding import Glides, find_glides
from traffic_milp.control.trajectories.neighbours import near_commanded
from traffic_milp.control.trajectories.problem_builder import build_problem
from traffic_milp.control.trajectories.solve import solve
from traffic_milp.control.warm_up import warm_up
from traffic_milp.milp.export import export_if_due, export_schedule_if_due
from traffic_milp.milp.problem import Plan, Problem
from traffic_milp.milp.solvers.choose import limits_for, make_solver
from traffic_milp.settings import Settings
from traffic_milp.world.commands import (
    Announcement,
    Decision,
    SignalCommand,
    SolveStatistics,
)
from traffic_milp.world.forecast import Forecast
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Snapshot


class MilpController:
    def __init__(self, network: Network, signals: Sequence[str], settings: Settings) -> None:
        self.retune(settings)
        self._name = signals[0] if len(signals) == 1 else "ctc"
        self._roads = road_map(network)
        self._solver = make_solver(settings)
        self._tracker = Tracker(self._roads, signals, settings)
        self._uncontrolled = UncontrolledSignals(network, self._tracker.area.neighbours)
        self._scheduler = Scheduler(self._roads, signals, settings, self._solver)
        self._forecasters = Forecasters(self._roads, signals)
        self._hand_over = HandOver(signals)
        self._announced: tuple[Announcement, ...] = ()
        warm_up()

    def decide(self, snapshot: Snapshot, announcements: Sequence[Announcement] = ()) -> Decision:
        """Estimate, schedule, forecast, plan the trajectories and check them, then command."""
        settings = self._settings
        tracks = self._tracker.track(snapshot, settings)
        decision = self._command(snapshot, tracks, announcements)
        if unseen := self._tracker.unseen:
            decision = self._hand_over.apply(decision, unseen.blind, snapshot, tracks, settings)
            unseen.note_commands(decision.cavs)
        return decision

    def _command(
        self, snapshot: Snapshot, tracks: list[Track], announcements: Sequence[Announcement]
    ) -> Decision:
        settings, name, roads = self._settings, self._name, self._roads
        solves = self.schedule(snapshot, tracks, self._heard(snapshot, tracks, announcements))
        schedules = [each for region in solves for each in region.signals]
        models = [(each.problem, each.extensions) for each in solves]
        export_schedule_if_due(models, settings, name, snapshot.step)
        proofs = [each.proof for each in solves]
        if not all(proof.has_schedule for proof in proofs):
            self._announced = ()
            effort = with_proofs(SolveStatistics("fallback:no_schedule"), proofs)
            return Decision(effort=effort, inference=self._tracker.inference)
        self._announced = tuple(announce(roads, snapshot, each) for each in schedules)

        modelled = [track for track in tracks if track.modelled]
        plan = None
        effort = SolveStatistics("search", vehicles=len(modelled))
        forecasts: tuple[Forecast, ...] = ()
        glides: Glides = {}
        if settings.formulation == "fast":  # the others choose lights of their own
            distant = self._tracker.distant_cavs(snapshot, tracks, settings)
            forecasts, waits = self._forecasters.forecast(schedules, distant, snapshot.step)
            glides = find_glides(tracks, waits, settings)
            modelled = near_commanded(roads, modelled)
        cavs = tuple(glide_commands(snapshot, glides, name, settings.command_lifetime))
        if modelled:
            problem = build_problem(roads, modelled, schedules, glides, settings)
            export_if_due(problem, settings, name, snapshot.step)
            plan, effort = self.solve(problem)
            if plan:
                lifetime = settings.command_lifetime
                cavs += tuple(cav_commands(roads, snapshot, modelled, plan, name, lifetime))
        lights, faults = (plan.lights, {}) if plan else sound_lights(schedules)
        if faults:
            effort = replace(effort, outcome=f"fallback:{min(faults.values())}")

        now, expires = (snapshot.step, snapshot.time), snapshot.time + settings.command_lifetime
        signals = tuple(SignalCommand(signal, *now, expires, lights[signal]) for signal in lights)
        effort = with_proofs(effort, proofs)
        announced = self._announced if settings.cooperation else ()
        passes = tuple(p for each in schedules for p in each.passes if p.signal not in faults)
        valuations = tuple(each.valuation for each in schedules)
        inference = self._tracker.inference
        return Decision(signals, cavs, announced, effort, passes, inference, valuations, forecasts)

    def retune(self, settings: Settings) -> None:
        """Take new values of the settings in `TUNABLE`, from the next decision on."""
        check_rules(settings)
        load_hooks(settings.schedule_hooks)
        self._settings = settings

    def schedule(
        self, snapshot: Snapshot, tracks: list[Track], heard: Announced
    ) -> list[Scheduled]:
        """The greens and releases of each region."""
        prices = self._forecasters.green_prices(snapshot.step)
        return self._scheduler.schedule(snapshot, tracks, heard, prices, self._settings)

    def solve(self, problem: Problem) -> tuple[Plan | None, SolveStatistics]:
        """The checked plan. Without one, the schedule runs and the CAVs drive themselves."""
        return solve(problem, self._settings, self._solver, limits_for(self._settings))

    def _heard(
        self, snapshot: Snapshot, tracks: list[Track], announcements: Sequence[Announcement]
    ) -> Announced:
        """The neighbours' last word and, where it has several signals, its own.

        It works out for itself what an uncontrolled neighbour would say.
        """
        near = self._tracker.area.neighbours if self._settings.cooperation else ()
        own = self._announced if len(self._announced) > 1 else ()
        heard = Announced(snapshot.time, [*own, *(a for a in announcements if a.signal in near)])
        for each in announcements if self._settings.cooperation else ():
            if each.prices:
                heard.hear_prices(each)
        for each in self._uncontrolled.announce(snapshot, tracks, heard.releases):
            heard.hear(each)
        return heard
