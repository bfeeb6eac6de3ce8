"""A beam search for one signal's schedule: each second, head for any phase, or change nothing."""

import numpy as np

from traffic_milp.control.compiled import compiled, inner
from traffic_milp.control.scheduling.stepping import (
    MAY_END,
    MAY_START,
    PRESENT_GREEN,
    RED,
    SHOWS,
    release,
    reset,
    switch,
)
from traffic_milp.milp.schedule.problem import Calls, Timing
from traffic_milp.world.arrays import Flags, Floats, Ints


@compiled
def beam_search(timing: Timing, calls: Calls, width: int, to_beat: float) -> Flags:
    """The best schedule found; one of no seconds if none costs less than `to_beat`.

    Of schedules with the same greens, as free to change and with the same calls released, only the
    best goes on.
    """
    horizon, groups = timing.green_price.shape
    choices = len(timing.phases) * (2 if len(calls.gaps) else 1) + 1
    room = width * choices
    lights = np.empty((2, room, 3, groups), dtype=np.int64)
    times = np.full((2, room, len(calls.group)), horizon, dtype=np.int64)
    spent = np.zeros((2, room))
    shown = np.empty((horizon, room, groups), dtype=np.bool_)
    parent = np.empty((horizon, room), dtype=np.int64)
    score, state = np.empty(room), np.empty(room, dtype=np.int64)
    wanted, tried = np.empty(groups, dtype=np.bool_), np.empty(choices, dtype=np.int64)
    needed_at, scratch = np.empty(groups, dtype=np.int64), np.empty(groups, dtype=np.int64)
    expected = np.empty(len(calls.group), dtype=np.int64)
    exclusive = np.ones((groups, groups), dtype=np.bool_)
    _note_exclusive(timing, exclusive)
    rewarded_at = np.full((horizon + 1, groups), 2 * horizon, dtype=np.int64)
    _note_rewards(timing, rewarded_at)
    reset(timing, lights[0, 0])
    beam, size = np.zeros(width, dtype=np.int64), 1

    for now in range(horizon):
        old, new, count = now % 2, 1 - now % 2, 0
        for rank in range(size):
            node = beam[rank]
            _note_needs(calls, times[old, node], rewarded_at[now], needed_at)
            for choice in range(choices):
                _head_for(timing, lights[old, node], choice, needed_at, now, wanted, scratch)
                tried[choice] = _changes(lights[old, node], wanted, now)
                if _is_repeated(tried, choice):
                    continue
                own_lights, own_times = lights[new, count], times[new, count]
                for row in range(3):
                    _copy(lights[old, node, row], own_lights[row])
                _copy(times[old, node], own_times)
                spent[new, count] = spent[old, node] + switch(timing, own_lights, wanted, now)
                release(calls, own_lights[SHOWS], own_times, now)
                _note_openings(timing, exclusive, own_lights, now + 1, scratch)
                score[count] = spent[new, count] + _least_delay(calls, own_times, scratch, expected)
                if score[count] < to_beat:
                    state[count] = _fingerprint(own_lights, own_times, now + 1)
                    parent[now, count] = node
                    for g in range(groups):
                        shown[now, count, g] = own_lights[SHOWS, g] != RED
                    count += 1
        size = 0
        for node in range(count):
            size = _keep_if_good(beam, size, node, score, state)
        if not size:
            return np.empty((0, groups), dtype=np.bool_)

    green, node = np.empty((horizon, groups), dtype=np.bool_), beam[0]
    for now in range(horizon - 1, -1, -1):
        for g in range(groups):
            green[now, g] = shown[now, node, g]
        node = parent[now, node]
    return green


@inner
def _note_exclusive(timing: Timing, exclusive: Flags) -> None:
    for phase in timing.phases:
        for g in range(len(phase)):
            for other in range(len(phase)):
                exclusive[g, other] &= not (phase[g] and phase[other])


@inner
def _note_rewards(timing: Timing, rewarded_at: Ints) -> None:
    """[second, group]: the next second in which green is cheaper than red."""
    for now in range(len(timing.red_price) - 1, -1, -1):
        for g in range(rewarded_at.shape[1]):
            is_rewarded = timing.red_price[now, g] > timing.green_price[now, g]
            rewarded_at[now, g] = now if is_rewarded else rewarded_at[now + 1, g]


@inner
def _note_needs(calls: Calls, times: Ints, rewarded_at: Ints, needed_at: Ints) -> None:
    """When each group is next worth having green."""
    horizon = calls.cost.shape[1] - 1
    _copy(rewarded_at, needed_at)
    for call in range(len(times)):
        if times[call] == horizon:
            g = calls.group[call]
            needed_at[g] = min(needed_at[g], calls.earliest[call])


@inner
def _head_for(
    timing: Timing, lights: Ints, choice: int, needed_at: Ints, now: int, wanted: Flags, ready: Ints
) -> None:
    """Want the needed groups of one phase. The choice after the last phase changes nothing.

    A green starts early enough to have had its minimum when it is needed, and is kept if it could
    not be back in time. One that is not in the phase goes on as long as it holds up no start. The
    further choices end it at once, which gives a permissive turn its gap.
    """
    groups = len(wanted)
    for g in range(groups):
        wanted[g] = lights[SHOWS, g] != RED
    cuts, phase = divmod(choice, len(timing.phases) + 1)
    if phase == len(timing.phases):
        return
    for g in range(groups):
        notice = timing.min_green[g] + wanted[g] * 2 * timing.intergreens[g, g]
        wanted[g] = timing.phases[phase, g] and needed_at[g] < now + notice
    for g in range(groups):
        ready[g] = -1
        if wanted[g] and lights[SHOWS, g] == RED:
            ready[g] = max(now, lights[MAY_START, g])
            for other in range(groups):
                if lights[SHOWS, other] == PRESENT_GREEN and timing.protected_from[other, g]:
                    wanted[other] = False
                if lights[SHOWS, other] != RED and not wanted[other]:
                    ends = max(now, lights[MAY_END, other])
                    ready[g] = max(ready[g], ends + timing.intergreens[other, g])
    for g in range(0 if cuts else groups):
        if lights[SHOWS, g] != RED and not wanted[g] and needed_at[g] < now + timing.min_green[g]:
            wanted[g] = True
            for other in range(groups):
                wanted[g] &= ready[other] < 0 or now + timing.intergreens[g, other] < ready[other]


@inner
def _changes(lights: Ints, wanted: Flags, now: int) -> int:
    """A digest of the wanted changes that no timer forbids."""
    digest = 0
    for g in range(len(wanted)):
        is_green = lights[SHOWS, g] != RED
        is_free = lights[MAY_END if is_green else MAY_START, g] <= now
        digest = digest * 3 + (is_free and wanted[g] != is_green)
    return digest


@inner
def _is_repeated(digests: Ints, last: int) -> bool:
    repeated = False
    for earlier in range(last):
        repeated |= digests[earlier] == digests[last]
    return repeated


@inner
def _note_openings(timing: Timing, exclusive: Flags, lights: Ints, now: int, opens: Ints) -> None:
    """The first second from `now` on in which each group can be green."""
    for g in range(len(opens)):
        opens[g] = now if lights[SHOWS, g] != RED else max(now, lights[MAY_START, g])
    for g in range(len(opens)):
        if lights[SHOWS, g] != RED:
            ends = max(now, lights[MAY_END, g])
            for other in range(len(opens)):
                if exclusive[g, other]:
                    opens[other] = max(opens[other], ends + timing.intergreens[g, other])


@inner
def _least_delay(calls: Calls, times: Ints, opens: Ints, expected: Ints) -> float:
    """The cost of all calls, if those that still wait had green from `opens` on."""
    horizon, order, cost = calls.cost.shape[1] - 1, 0, 0.0
    for call in range(len(times)):
        time = times[call]
        if time == horizon:
            time = max(calls.earliest[call], opens[calls.group[call]])
        while order < len(calls.orders) and calls.orders[order, 0] == call:
            time = max(time, expected[calls.orders[order, 1]] + calls.orders[order, 2])
            order += 1
        expected[call] = min(time, horizon)
        cost += calls.cost[call, expected[call]]
    return cost


@inner
def _copy(source: Ints, target: Ints) -> None:
    """Numba takes seconds to compile a slice assignment, and this no time."""
    for place in range(len(source)):
        target[place] = source[place]


@inner
def _fingerprint(lights: Ints, times: Ints, now: int) -> int:
    digest = locked = held = 0
    for g in range(lights.shape[1]):
        is_green = lights[SHOWS, g] != RED
        digest = digest * 3 + is_green
        locked = max(locked, is_green * (lights[MAY_END, g] - now))
        held = max(held, lights[MAY_START, g] - now)
    for time in times:
        digest = digest * 3 + (time < now)
    return (digest * 101 + locked) * 101 + held


@inner
def _keep_if_good(beam: Ints, size: int, node: int, score: Floats, state: Ints) -> int:
    """Put `node` into the sorted beam, in place of a worse one in the same state; give the size."""
    slot = size
    for place in range(size):
        if state[beam[place]] == state[node]:
            slot = place
    if slot == len(beam):
        slot -= 1
    if slot < size and score[beam[slot]] <= score[node]:
        return size
    size = max(size, slot + 1)
    while slot and score[beam[slot - 1]] > score[node]:
        beam[slot] = beam[slot - 1]
        slot -= 1
    beam[slot] = node
    return size
