"""One second of lights and queues, and the beam search that strings such seconds together.

These share a file because Numba's cache notices changes only in a compiled function's own file.
"""

import math

import numpy as np

from traffic_milp.control.compiled import compiled
from traffic_milp.control.search.records import (
    NEVER,
    NOBODY,
    PASSAGE,
    PRIORITY,
    STOPPED,
    YIELDING,
    Records,
    Rules,
)
from traffic_milp.world.arrays import Floats, Ints

_ACCEPTED_GAP = 3.0
"""A permissive turn waits if a foe commits within this many seconds."""
_NOTICE = 9.0
"""A phase is tried only if somebody whom it helps commits within this many seconds."""


@compiled
def _earliest_switch(rules: Rules, groups: Records, phase: int) -> float:
    """When every green that `phase` ends or demotes has had its minimum."""
    earliest = -NEVER
    for g in range(len(groups)):
        if rules.levels[phase, g] < groups[g]["level"]:
            earliest = max(earliest, groups[g]["green_from"] + rules.min_green[g])
    return earliest


@compiled
def _switch(rules: Rules, groups: Records, phase: int, now: int) -> None:
    """Ending greens start to clear. A new green waits only for its own foes to finish that."""
    for g in range(len(groups)):
        if rules.levels[phase, g] < groups[g]["level"]:
            groups[g]["level"] = STOPPED
            groups[g]["clear_from"] = now + rules.clearance[g]
    for g in range(len(groups)):
        if groups[g]["level"] == STOPPED and rules.levels[phase, g] != STOPPED:
            start = max(now, groups[g]["clear_from"])
            for foe in range(len(groups)):
                if rules.foes[g, foe]:
                    start = max(start, groups[foe]["clear_from"])
            groups[g]["green_from"] = start
        groups[g]["level"] = rules.levels[phase, g]


@compiled
def _restart(arrival: np.void, opens: float) -> tuple[float, float]:
    """Departure and line speed of a vehicle that brakes for red until `opens`, then speeds up."""
    accel, decel, full = arrival["accel"], arrival["decel"], arrival["full_speed"]
    speed = max(
        arrival["commit_speed"] - decel * (opens - arrival["commit"]), arrival["glide_speed"]
    )
    if speed > full:
        return opens + (speed - full) / decel + full**2 / (2.0 * decel * speed), full
    lag = (speed**2 / (2.0 * decel) + (full - speed) ** 2 / (2.0 * accel)) / full
    return opens + lag, min(full, math.sqrt(speed**2 * (1.0 + accel / decel) + 2.0 * accel))


@compiled
def _departure(arrival: np.void, queue: np.void, opens: float) -> tuple[float, float, float, float]:
    """Departure, line speed, crossing and commit time of the head of a queue."""
    departure, speed = arrival["due"], arrival["line_speed"]
    accel, full = arrival["accel"], arrival["full_speed"]
    if opens > arrival["commit"]:
        restarted, restart_speed = _restart(arrival, opens)
        if restarted > departure:
            departure, speed = restarted, restart_speed
    if queue["last"] + arrival["headway"] > departure:
        departure = queue["last"] + arrival["headway"]
        speed = min(full, math.sqrt(queue["speed"] ** 2 + 2.0 * accel * arrival["spacing"]))
    crosses = departure - (full - speed) ** 2 / (2.0 * accel * full)
    commit = arrival["commit"]
    if departure > arrival["due"] and arrival["headway"] > 0.0:
        commit = max(
            commit,
            min(
                crosses - 0.4 * speed / arrival["decel"], commit + departure - arrival["due"] + 1.0
            ),
        )
    return departure, speed, crosses, commit


@compiled
def _must_yield(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, link: int, now: int
) -> bool:
    for q in range(len(queues)):
        head = queues[q]["head"]
        if queues[q]["last"] > now + 1 and rules.yields_to[link, arrivals[head - 1]["link"]]:
            return True
        if head < queues[q]["end"]:
            foe = arrivals[head]
            if (
                rules.yields_to[link, foe["link"]]
                and groups[foe["group"]]["level"] == PRIORITY
                and foe["commit"] < now + _ACCEPTED_GAP
            ):
                return True
    return False


@compiled
def _serve(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, now: int, passages: Records
) -> float:
    """Let through everybody who gets too close to stop in this second of green; return their delay."""
    delay = 0.0
    for q in range(len(queues)):
        queue = queues[q]
        while queue["head"] < queue["end"]:
            arrival = arrivals[queue["head"]]
            group = groups[arrival["group"]]
            if (
                group["level"] == STOPPED
                or group["green_from"] > now
                or arrival["commit"] >= now + 1
            ):
                break
            blocking = arrival["blocking_queue"]
            if (blocking != NOBODY and queues[blocking]["head"] <= arrival["blocking_place"]) or (
                group["level"] == YIELDING
                and (
                    arrival["filter_from"] > now
                    or _must_yield(rules, arrivals, queues, groups, arrival["link"], now)
                )
            ):
                queue["free_from"] = now + 1.0
                break
            opens = max(group["green_from"], queue["free_from"])
            departure, speed, crosses, commit = _departure(arrival, queue, opens)
            if commit + arrival["margin"] >= now + 1:
                break
            passage = passages[queue["head"]]
            passage["second"], passage["opens"] = now, group["green_from"]
            passage["crosses"], passage["speed"] = crosses, speed
            delay += arrival["weight"] * (departure - arrival["due"])
            queue["head"] += 1
            queue["last"], queue["speed"] = departure, speed
    return delay


@compiled
def _delay_to_come(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, now: int, red_lasts: float
) -> float:
    """The delay of those not yet served, if every green stays and every red ends soon."""
    soonest = float(now)
    for g in range(len(groups)):
        if groups[g]["level"] != STOPPED:
            free = max(now, groups[g]["green_from"] + rules.min_green[g])
            soonest = max(soonest, free + rules.clearance[g])
    delay = 0.0
    for q in range(len(queues)):
        last = queues[q]["last"]
        for place in range(queues[q]["head"], queues[q]["end"]):
            arrival = arrivals[place]
            group = groups[arrival["group"]]
            opens = soonest + red_lasts if group["level"] == STOPPED else group["green_from"]
            opens = max(opens, queues[q]["free_from"])
            last = max(arrival["due"], last + arrival["headway"])
            if opens > arrival["commit"] and last < opens + 4.0:
                last = max(last, _restart(arrival, opens)[0])
            delay += arrival["weight"] * (last - arrival["due"])
    return delay


@compiled
def _is_wanted(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, phase: int, now: int
) -> bool:
    for q in range(len(queues)):
        for place in range(queues[q]["head"], min(queues[q]["end"], queues[q]["head"] + 3)):
            arrival = arrivals[place]
            g = arrival["group"]
            if rules.levels[phase, g] > groups[g]["level"] and arrival["commit"] < now + _NOTICE:
                return True
    return False


@compiled
def beam_search(
    rules: Rules,
    arrivals: Records,
    start_queues: Records,
    start_groups: Records,
    start_phase: int,
    seconds: int,
    width: int,
    switch_cost: float,
    red_lasts: float,
) -> Ints:
    """The best sequences found, a phase for each second, best first.

    Of sequences that reach the same phase, as free to leave it and with the same vehicles served,
    only the best goes on.
    """
    phases = len(rules.levels)
    room = width * phases
    queues = np.empty((2, room, len(start_queues)), dtype=start_queues.dtype)
    groups = np.empty((2, room, len(start_groups)), dtype=start_groups.dtype)
    spent = np.zeros((2, room))
    phase_of = np.empty((seconds + 1, room), dtype=np.int64)
    parent_of = np.empty((seconds + 1, room), dtype=np.int64)
    score, state = np.empty(room), np.empty(room, dtype=np.int64)
    scratch = np.empty(len(arrivals), dtype=PASSAGE)
    queues[0, 0], groups[0, 0], phase_of[0, 0] = start_queues, start_groups, start_phase
    beam = np.zeros(1, dtype=np.int64)

    for now in range(seconds):
        old, new, count = now % 2, 1 - now % 2, 0
        for node in beam:
            old_queues, old_groups = queues[old, node], groups[old, node]
            for phase in range(phases):
                switching = phase != phase_of[now, node]
                if switching and (
                    phase == phases - 1
                    or _earliest_switch(rules, old_groups, phase) > now
                    or not _is_wanted(rules, arrivals, old_queues, old_groups, phase, now)
                ):
                    continue
                new_queues, new_groups = queues[new, count], groups[new, count]
                for q in range(len(new_queues)):
                    new_queues[q] = old_queues[q]
                for g in range(len(new_groups)):
                    new_groups[g] = old_groups[g]
                if switching:
                    _switch(rules, new_groups, phase, now)
                delay = _serve(rules, arrivals, new_queues, new_groups, now, scratch)
                spent[new, count] = spent[old, node] + delay + switching * switch_cost
                longer = red_lasts if now == seconds - 1 else 0.0
                to_come = _delay_to_come(rules, arrivals, new_queues, new_groups, now + 1, longer)
                score[count] = spent[new, count] + to_come
                state[count] = _fingerprint(rules, new_queues, new_groups, phase, now + 1)
                phase_of[now + 1, count], parent_of[now + 1, count] = phase, node
                count += 1
        beam = _best_distinct(score[:count], state, width)

    sequences = np.empty((len(beam), seconds), dtype=np.int64)
    for rank, node in enumerate(beam):
        for now in range(seconds, 0, -1):
            sequences[rank, now - 1] = phase_of[now, node]
            node = parent_of[now, node]
    return sequences


@compiled
def _fingerprint(rules: Rules, queues: Records, groups: Records, phase: int, now: int) -> int:
    locked = 0.0
    for g in range(len(groups)):
        if groups[g]["level"] != STOPPED:
            locked = max(locked, groups[g]["green_from"] + rules.min_green[g] - now)
    fingerprint = phase * 1009 + int(locked)
    for q in range(len(queues)):
        fingerprint = fingerprint * 1000003 + queues[q]["head"]
    return fingerprint


@compiled
def _best_distinct(score: Floats, state: Ints, width: int) -> Ints:
    kept, count = np.empty(width, dtype=np.int64), 0
    for node in np.argsort(score, kind="mergesort"):
        is_new = True
        for other in range(count):
            is_new &= state[kept[other]] != state[node]
        if is_new:
            kept[count] = node
            count += 1
            if count == width:
                break
    return kept[:count]


@compiled
def roll_out(
    rules: Rules,
    arrivals: Records,
    start_queues: Records,
    start_groups: Records,
    phase: int,
    wishes: Ints,
    switch_cost: float,
    red_lasts: float,
) -> tuple[float, Ints, Records, Records]:
    """Run one sequence, putting off any switch that is not yet allowed.

    Gives its cost, the phases as run, the groups in each second, and each arrival's passage.
    """
    queues, groups = start_queues.copy(), start_groups.copy()
    sequence = wishes.copy()
    history = np.empty((len(wishes), len(groups)), dtype=groups.dtype)
    passages = np.empty(len(arrivals), dtype=PASSAGE)
    for place in range(len(passages)):
        passages[place]["second"] = NOBODY
    cost = 0.0
    for now in range(len(wishes)):
        if wishes[now] != phase and _earliest_switch(rules, groups, wishes[now]) <= now:
            phase = wishes[now]
            _switch(rules, groups, phase, now)
            cost += switch_cost
        cost += _serve(rules, arrivals, queues, groups, now, passages)
        sequence[now], history[now] = phase, groups
    cost += _delay_to_come(rules, arrivals, queues, groups, len(wishes), red_lasts)
    return cost, sequence, history, passages
