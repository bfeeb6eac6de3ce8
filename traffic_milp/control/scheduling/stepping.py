"""One second of the scheduling problem: how lights change, and which calls they release."""

import numpy as np

from traffic_milp.control.compiled import compiled, inner
from traffic_milp.milp.schedule.problem import NOBODY, Calls, Timing
from traffic_milp.world.arrays import Flags, Ints

SHOWS, MAY_END, MAY_START = range(3)
"""The rows of `lights`, which has a column for each group."""
RED, GREEN, PRESENT_GREEN = range(3)
"""What a group shows. Only a green that is on now can be a protected one."""


@compiled
def carry_out(timing: Timing, wanted: Flags) -> Flags:
    """The schedule that results from making each wanted change as soon as the timing allows."""
    lights = np.empty((3, len(timing.is_green)), dtype=np.int64)
    reset(timing, lights)
    green = np.empty_like(wanted)
    for now in range(len(wanted)):
        switch(timing, lights, wanted[now], now)
        for g in range(wanted.shape[1]):
            green[now, g] = lights[SHOWS, g] != RED
    return green


@compiled
def release_times(calls: Calls, green: Flags) -> Ints:
    """The second in which each call is released; the horizon for those that are not."""
    times = np.full(len(calls.group), len(green), dtype=np.int64)
    for now in range(len(green)):
        release(calls, green[now], times, now)
    return times


@inner
def reset(timing: Timing, lights: Ints) -> None:
    for g in range(len(timing.is_green)):
        lights[SHOWS, g] = PRESENT_GREEN if timing.is_green[g] else RED
        lights[MAY_END, g], lights[MAY_START, g] = timing.green_until[g], timing.red_until[g]


@inner
def switch(timing: Timing, lights: Ints, wanted: Flags, now: int) -> float:
    """End and start what is wanted and allowed; give the price of this second's lights."""
    price = 0.0
    for g in range(len(wanted)):
        if lights[SHOWS, g] != RED and not wanted[g] and lights[MAY_END, g] <= now:
            lights[SHOWS, g] = RED
            for other in range(len(wanted)):
                cleared = now + timing.intergreens[g, other]
                lights[MAY_START, other] = max(lights[MAY_START, other], cleared)
    for g in range(len(wanted)):
        is_due = wanted[g] and lights[SHOWS, g] == RED and lights[MAY_START, g] <= now
        if is_due and _fits(timing, lights, g):
            lights[SHOWS, g], lights[MAY_END, g] = GREEN, now + timing.min_green[g]
            price += timing.start_price
        price += timing.red_price[now, g] if lights[SHOWS, g] == RED else timing.green_price[now, g]
    return price


@inner
def _fits(timing: Timing, lights: Ints, group: int) -> bool:
    for phase in range(len(timing.phases)):
        fits = timing.phases[phase, group]
        for g in range(lights.shape[1]):
            if not fits:
                break
            if lights[SHOWS, g] == PRESENT_GREEN and timing.protected_from[g, group]:
                return False
            fits = lights[SHOWS, g] == RED or timing.phases[phase, g]
        if fits:
            return True
    return False


@inner
def release(calls: Calls, green: Flags | Ints, times: Ints, now: int) -> None:
    """Enter `now` in `times` for each call that goes in this second."""
    order = gap = 0
    for call in range(len(times)):
        if times[call] < now or calls.earliest[call] > now or not green[calls.group[call]]:
            continue
        may_go = True
        while order < len(calls.orders) and calls.orders[order, 0] <= call:
            if calls.orders[order, 0] == call:
                may_go &= times[calls.orders[order, 1]] + calls.orders[order, 2] <= now
            order += 1
        while may_go and gap < len(calls.gaps) and calls.gaps[gap, 0] <= call:
            applies = calls.gaps[gap, 0] == call and calls.gaps[gap, 3] <= now < calls.gaps[gap, 4]
            if applies and green[calls.gaps[gap, 2]]:
                foe = calls.gaps[gap, 1]
                may_go = foe != NOBODY and times[foe] < now
            gap += 1
        if may_go:
            times[call] = now
