"""A good schedule at once: the MILP's start, and the answer when its budget of work ends."""

import numpy as np

from traffic_milp.control.scheduling.beam import beam_search
from traffic_milp.control.scheduling.stepping import carry_out, release_times
from traffic_milp.milp.schedule.problem import NOBODY, Calls, ScheduleProblem, Timing
from traffic_milp.world.arrays import Flags, Ints


def search(problem: ScheduleProblem, previous: Flags, width: int, least_gain: float) -> Flags:
    """Improve on the `previous` schedule signal by signal, each in the light of the others."""
    green = made_feasible(problem, previous)
    for timing, groups in zip(problem.signals, problem.group_ranges, strict=True):
        calls = problem.calls
        if len(problem.signals) > 1:
            calls = _calls_at(calls, groups, release_times(calls, green))
        own = np.ascontiguousarray(green[:, groups])
        to_beat = _cost_of_calls(calls, own) + _cost_of_lights(timing, own) - least_gain
        if len(better := beam_search(timing, calls, width, to_beat)):
            green[:, groups] = better
    return green


def made_feasible(problem: ScheduleProblem, wanted: Flags) -> Flags:
    """The wanted schedule, with each change put off until the timing allows it."""
    signals = zip(problem.signals, problem.group_ranges, strict=True)
    return np.hstack([carry_out(timing, wanted[:, groups].copy()) for timing, groups in signals])


def cost_of(problem: ScheduleProblem, green: Flags) -> float:
    signals = zip(problem.signals, problem.group_ranges, strict=True)
    lights = sum(_cost_of_lights(timing, green[:, groups]) for timing, groups in signals)
    return lights + _cost_of_calls(problem.calls, green)


def _cost_of_lights(timing: Timing, green: Flags) -> float:
    starts = np.count_nonzero(green[1:] > green[:-1]) + np.count_nonzero(green[0] > timing.is_green)
    prices = np.where(green, timing.green_price, timing.red_price)
    return float(prices.sum() + timing.start_price * starts)


def _cost_of_calls(calls: Calls, green: Flags) -> float:
    return float(calls.cost[np.arange(len(calls.group)), release_times(calls, green)].sum())


def _calls_at(calls: Calls, groups: slice, times: Ints) -> Calls:
    """One signal's calls, when those of the other signals go at `times`.

    Holding a vehicle here also costs what it then loses at its next signal.
    """
    horizon = calls.cost.shape[1] - 1
    is_own = (calls.group >= groups.start) & (calls.group < groups.stop)
    number = np.append(np.cumsum(is_own) - 1, NOBODY)
    follower, leader, headway = calls.orders.T
    earliest, cost = calls.earliest.copy(), calls.cost.copy()
    coming, going = is_own[follower] & ~is_own[leader], is_own[leader] & ~is_own[follower]
    np.maximum.at(earliest, follower[coming], times[leader[coming]] + headway[coming])
    arrives = np.minimum(np.arange(horizon + 1) + headway[going, None], horizon)
    np.add.at(cost, leader[going], calls.cost[follower[going, None], arrives])
    orders, gaps = (
        calls.orders[is_own[follower] & is_own[leader]],
        calls.gaps[is_own[calls.gaps[:, 0]]],
    )
    orders[:, :2], gaps[:, :2] = number[orders[:, :2]], number[gaps[:, :2]]
    gaps[:, 2] -= groups.start
    return Calls(calls.group[is_own] - groups.start, earliest[is_own], cost[is_own], orders, gaps)
