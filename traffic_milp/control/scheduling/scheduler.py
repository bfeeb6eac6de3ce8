"""The scheduling stage for some signals: draft, apply the rules, search, solve, read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traffic_milp.control.scheduling.calls import CallBuilder
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.control.scheduling.optimise import optimise
from traffic_milp.control.scheduling.pass_options import pass_options
from traffic_milp.control.scheduling.pass_requests import PassRequests
from traffic_milp.control.scheduling.pass_windows import PassWindows
from traffic_milp.control.scheduling.proof import Proof
from traffic_milp.control.scheduling.protection import lights_of
from traffic_milp.control.scheduling.queues import Queues
from traffic_milp.control.scheduling.schedule import SignalSchedule, read_crossings
from traffic_milp.control.scheduling.search import releases
from traffic_milp.control.scheduling.user_hooks import extensions_for
from traffic_milp.control.scheduling.valuation import lane_prices, valuation
from traffic_milp.milp.schedule.extension import Extension
from traffic_milp.milp.schedule.problem import Schedule, ScheduleProblem
from traffic_milp.milp.solvers.interface import Solver
from traffic_milp.world.arrays import Flags
from traffic_milp.world.passes import Pass

PassTimes = Mapping[tuple[str, str], int]
"""By signal and vehicle: the second in which a pass releases it, or the horizon for none."""


@dataclass(frozen=True)
class Scheduled:
    problem: ScheduleProblem
    green: Flags
    pass_times: PassTimes
    proof: Proof
    signals: list[SignalSchedule]
    """In a region, only those of its core. None if no schedule satisfies the extensions."""
    extensions: Sequence[Extension] = ()


def schedule(
    drafts: Sequence[Draft], green: Flags, earlier: PassTimes, solver: Solver
) -> Scheduled:
    """One problem over all these signals, given the last greens and passes, moved on to now."""
    settings = drafts[0].settings
    timings = tuple(draft.timing() for draft in drafts)
    queues = Queues(drafts)
    builder = CallBuilder(drafts, timings, queues)
    calls = builder.calls
    problem = ScheduleProblem(timings, calls, pass_options(drafts, timings, builder, calls))
    callers = {builder.number[a]: a for a in builder.arrivals if queues.terms[a].may_pass}
    keys = {row: (each.line.signal, each.track.vehicle.id) for row, each in callers.items()}
    pass_at = np.zeros(len(problem.passes.movement), dtype=np.int64)
    pass_at[[*keys]] = [earlier.get(key, 0) for key in keys.values()]
    extensions = extensions_for(drafts)
    best, proof = optimise(problem, Schedule(green, pass_at), settings, solver, extensions)
    if not proof.has_schedule:
        return Scheduled(problem, best.green, {}, proof, [], extensions)

    times, passed = releases(problem, best)
    entries = {
        each: int(problem.passes.enters[row, passed[row]])
        for row, each in callers.items()
        if passed[row] < problem.horizon
    }
    gapped = (each for draft in drafts for each in draft.gaps)
    crossings = read_crossings(builder, gapped, best.green, problem.was_green, times, entries)
    # At close lines a CAV needs all its passes, and one that is laid over a green makes that sure.
    # One that another lane's queue keeps from its line has no time, and so gets no window.
    entries = {
        each: int(problem.passes.enters[row, times[row]])
        for row, each in callers.items()
        if crossings[each].time < math.inf
        and (each in entries or each.leads_on_from or each.onward_grant)
    }
    signals = []
    for draft, groups in zip(drafts, problem.group_ranges, strict=True):
        own, requests = best.green[:, groups], tuple[Pass, ...]()
        if passing := {a: at for a, at in entries.items() if a.line.signal == draft.state.id}:
            windows = PassRequests(PassWindows(draft, own, queues, crossings, passing))
            crossings |= windows.crossings()
            requests = windows.due()
        lights = lights_of(draft.groups, draft.states, own, settings.horizon)
        at_signal = {a: at for a, at in crossings.items() if a.line.signal == draft.state.id}
        given = draft.groups.signal, draft.state, lights, draft.green_due, at_signal
        prices = lane_prices(draft), valuation(draft)
        signals.append(SignalSchedule(*given, *prices, draft, own, requests))
    pass_times = {key: int(passed[row]) for row, key in keys.items()}
    return Scheduled(problem, best.green, pass_times, proof, signals, extensions)
