"""The scheduling stage for some signals: draft, apply the rules, search, solve, read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.calls import CallBuilder
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.control.scheduling.optimise import Proof, optimise
from traffic_milp.control.scheduling.protection import lights_of
from traffic_milp.control.scheduling.queues import form_queues
from traffic_milp.control.scheduling.schedule import SignalSchedule, read_crossings
from traffic_milp.control.scheduling.stepping import release_times
from traffic_milp.milp.schedule.problem import ScheduleProblem
from traffic_milp.milp.solvers.interface import Solver
from traffic_milp.world.arrays import Flags


@dataclass(frozen=True)
class Scheduled:
    problem: ScheduleProblem
    green: Flags
    proof: Proof
    signals: list[SignalSchedule]


def schedule(drafts: Sequence[Draft], previous: Flags, solver: Solver) -> Scheduled:
    """One problem over all these signals. `previous` is the last schedule, moved on to now."""
    settings = drafts[0].settings
    timings = tuple(draft.timing() for draft in drafts)
    queues = form_queues(_nearest_first(drafts))
    builder = CallBuilder(drafts, timings, queues)
    problem = ScheduleProblem(timings, builder.build())
    green, proof = optimise(problem, previous, settings, solver)
    was_green = np.concatenate([timing.is_green for timing in timings]).tolist()
    times = release_times(problem.calls, green)
    crossings = read_crossings(queues, builder, green, was_green, times)
    signals = [
        SignalSchedule(
            draft.groups.signal,
            draft.state,
            lights_of(draft.groups, draft.states, green[:, groups], settings.horizon),
            draft.green_due,
            {each: at for each, at in crossings.items() if each.line.signal == draft.state.id},
        )
        for draft, groups in zip(drafts, problem.group_ranges, strict=True)
    ]
    return Scheduled(problem, green, proof, signals)


def _nearest_first(drafts: Sequence[Draft]) -> list[Arrival]:
    arrivals = [each for draft in drafts for each in draft.arrivals]
    return sorted(arrivals, key=lambda each: each.track.distance(each.line))
