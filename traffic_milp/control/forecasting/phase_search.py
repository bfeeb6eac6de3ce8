"""The order and lengths of the phases past the schedule, by local search over fluid queues.

A plan is a heading: the phase that the signal heads for in each second.
"""

from typing import NamedTuple

import numpy as np

from traffic_milp.compiled import compiled, inner
from traffic_milp.world.arrays import Flags, Floats, Ints

_LONG_AGO = -1000
_STEPS = np.array([1, 1, 2, 3, 5, 8])
_LENGTHS = np.array([6, 11, 12, 14, 18, 25])


class Lights(NamedTuple):
    """One signal's groups, as in a schedule's `Timing`."""

    phases: Flags
    intergreens: Ints
    min_green: Ints
    settled: Flags
    """[second, group]: the first seconds, which are the schedule's."""
    is_green: Flags
    """In the last of those."""
    since: Ints
    """The second in which that green began, or in which the last one ended."""


class Traffic(NamedTuple):
    """Each stream is the traffic of one lane that waits for one group."""

    group: Ints
    arrivals: Floats
    """[second, stream]: the vehicles that would get too close to stop in that second."""
    rate: Floats
    """Vehicles a second of saturated green."""
    weight: Floats
    stop_price: float
    """Seconds, for a vehicle that cannot go at once."""
    calls: Floats
    """[second, group]: the price of each second until the group's first green."""
    green_price: Floats
    """[second, group]"""
    discount: Floats
    """[second]: what a price then is worth now."""


@inner
def _show(lights: Lights, heading: Ints, green: Flags, state: Ints) -> None:
    """Fill in the greens that follow a heading. Each starts as soon as its foes have cleared."""
    seconds, groups = green.shape
    begin, is_green, since = len(lights.settled), state[0], state[1]
    for g in range(groups):
        is_green[g], since[g] = lights.is_green[g], lights.since[g]
        for now in range(seconds):
            green[now, g] = lights.settled[now, g] if now < begin else False
    first = begin
    while begin < seconds:
        phase, end = heading[begin], begin + 1
        while end < seconds and heading[end] == phase:
            end += 1
        for g in range(groups):
            if is_green[g] and not lights.phases[phase, g]:
                ends = max(begin, since[g] + lights.min_green[g])
                for now in range(max(since[g], first), min(ends, seconds)):
                    green[now, g] = True
                is_green[g], since[g] = False, ends
        for g in range(groups):
            if lights.phases[phase, g] and not is_green[g]:
                starts = begin
                for other in range(groups):
                    if not is_green[other]:
                        starts = max(starts, since[other] + lights.intergreens[other, g])
                if starts < end:
                    is_green[g], since[g] = True, starts
        begin = end
    for g in range(groups):
        for now in range(max(since[g], first), seconds if is_green[g] else 0):
            green[now, g] = True


@inner
def _cost(traffic: Traffic, green: Flags, queues: Floats, credit: Floats) -> float:
    """Fill in [second, stream], the vehicles left waiting, and price them and the lights."""
    seconds, groups = green.shape
    credit[:] = 1.0
    total = 0.0
    for now in range(seconds):
        cost = 0.0
        for s in range(len(traffic.group)):
            coming = traffic.arrivals[now, s]
            waiting = coming + (queues[now - 1, s] if now else 0.0)
            # One vehicle may go at once, and the next a headway later.
            gone = min(waiting, credit[s]) if green[now, traffic.group[s]] else 0.0
            credit[s] = min(credit[s] - gone + traffic.rate[s], 1.0 + 0.5 * traffic.rate[s])
            queues[now, s] = left = waiting - gone
            cost += traffic.weight[s] * (left + traffic.stop_price * min(left, coming))
        for g in range(groups):
            cost += traffic.green_price[now, g] * green[now, g]
        total += traffic.discount[now] * cost
    for g in range(groups):
        for now in range(seconds):
            if green[now, g]:
                break
            total += traffic.discount[now] * traffic.calls[now, g]
    return total


@inner
def _shift(heading: Ints, at: int, seconds: int, phase: int) -> None:
    """Put in so many seconds of a phase, or take them out if negative. All after them move."""
    last = len(heading) - 1
    if seconds > 0:
        for now in range(last, at - 1, -1):
            heading[now] = heading[now - seconds] if now - seconds >= at else phase
    else:
        for now in range(at, last + 1):
            heading[now] = heading[min(now - seconds, last)]


@inner
def _vary(heading: Ints, first: int, phases: int, dice: Ints, starts: Ints) -> None:
    """Change one phase of a heading: its length, its place, or which it is."""
    count = 0
    for now in range(first, len(heading)):
        if now == first or heading[now] != heading[now - 1]:
            starts[count], count = now, count + 1
    starts[count] = starts[count + 1] = len(heading)
    place, kind = dice[0] % count, dice[1] % 10
    begin, end, next_end = starts[place], starts[place + 1], starts[place + 2]
    own, other = heading[begin], dice[2] % phases
    step, length = _STEPS[dice[3] % len(_STEPS)], _LENGTHS[dice[3] % len(_LENGTHS)]
    if kind == 0:
        _shift(heading, begin, step, own)
    elif kind == 1:
        _shift(heading, begin, -step, own)
    elif kind == 2:
        heading[end : end + step] = own
    elif kind == 3:
        heading[max(begin - step, first) : begin] = own
    elif kind == 4:
        heading[begin:end] = other
    elif kind == 5:
        _shift(heading, begin, begin - end, own)
    elif kind == 6:
        _shift(heading, begin, length, other)
    elif kind == 7 and end < len(heading):
        follows = heading[end]
        heading[begin:next_end] = own
        heading[begin : begin + next_end - end] = follows
    elif kind == 8:
        heading[max(end - length, begin) : end] = other
    else:
        at = begin + dice[0] // count % (end - begin)
        heading[at : at + length] = other


@compiled
def improve(lights: Lights, traffic: Traffic, heading: Ints, dice: Ints) -> tuple[Flags, Floats]:
    """Try a change for each row of dice, and keep in `heading` those that gain.

    Gives its greens and its queues, by second.
    """
    seconds, groups = traffic.calls.shape
    green, queues = np.empty((seconds, groups), np.bool_), np.empty(traffic.arrivals.shape)
    state, credit = np.empty((2, groups), np.int64), np.empty(len(traffic.group))
    tried, starts = heading.copy(), np.empty(seconds + 2, np.int64)
    best = np.inf
    for row in range(len(dice) + 2):
        for now in range(seconds):
            tried[now] = heading[now]
        if 0 < row <= len(dice):
            _vary(tried, len(lights.settled), len(lights.phases), dice[row - 1], starts)
        _show(lights, tried, green, state)
        cost = _cost(traffic, green, queues, credit)
        if cost < best:
            best = cost
            for now in range(seconds):
                heading[now] = tried[now]
    return green, queues
