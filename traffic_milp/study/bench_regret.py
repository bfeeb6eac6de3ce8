"""Judging any lights by the schedule's bound, which no formulation has a hand in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from traffic_milp.control.scheduling.optimise import optimise
from traffic_milp.control.scheduling.scheduler import Scheduled
from traffic_milp.control.scheduling.search import cost_of
from traffic_milp.milp.schedule.problem import Schedule, ScheduleProblem, Timing
from traffic_milp.milp.signal_groups import signal_groups
from traffic_milp.milp.solvers.choose import make_solver
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Flags
from traffic_milp.world.network import GREENS, Signal

_BINDING = 1e4
"""The price that holds a schedule to the lights that are judged."""
_MORE_WORK = 20


def best_bound(schedules: Sequence[Scheduled], settings: Settings) -> float:
    return sum(_solved(each.problem, each.green, settings)[1] for each in schedules)


def cost_of_lights(
    schedules: Sequence[Scheduled], lights: Mapping[str, Sequence[str]], settings: Settings
) -> float:
    """The cost of the best schedule that begins with these lights."""
    total = 0.0
    for each in schedules:
        given = [_greens(one.signal, lights[one.signal.id]) for one in each.signals]
        held = replace(each.problem, signals=tuple(map(_held_to, each.problem.signals, given)))
        start = np.vstack((np.hstack(given), each.green[len(given[0]) :]))
        total += cost_of(each.problem, _solved(held, start, settings)[0])
    return total


def _solved(problem: ScheduleProblem, green: Flags, settings: Settings) -> tuple[Schedule, float]:
    patient = {"schedule_by": "milp", "work_limit": _MORE_WORK * settings.work_limit}
    start = Schedule(green, np.zeros_like(problem.passes.movement))
    best, proof = optimise(
        problem, start, settings.model_copy(update=patient), make_solver(settings)
    )
    return best, proof.bound


def _greens(signal: Signal, lights: Sequence[str]) -> Flags:
    groups = signal_groups(signal)
    links = [groups.of_link.index(group) for group in range(groups.count)]
    return np.array([[second[link] in GREENS for link in links] for second in lights])


def _held_to(timing: Timing, green: Flags) -> Timing:
    green_price, red_price = timing.green_price.copy(), timing.red_price.copy()
    green_price[: len(green)] += _BINDING * ~green
    red_price[: len(green)] += _BINDING * green
    return timing._replace(green_price=green_price, red_price=red_price)
