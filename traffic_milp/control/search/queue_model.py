"""One second of lights and queues, and the beam search that strings such seconds together.

These share a file because Numba's cache notices changes only in a compiled function's own file.
"""

import math

import numpy as np

from traffic_milp.control.compiled import compiled, inner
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

_ACCEPTED_GAP = 5.5
"""A permissive turn waits if a foe commits within this many seconds."""
_START_WITHIN, _IDLE_AFTER = 10.0, 12.0
"""A trimmed green begins, and ends, when the next to need it is this many seconds off."""
_INTO_YELLOW = 2.0
_NOTICE = 9.0
"""A phase is tried only if somebody whom it helps commits within this many seconds."""


@inner
def _copy(source: Records, target: Records) -> None:
    """Numba takes seconds to compile a slice assignment, and this no time."""
    for place in range(len(source)):
        target[place] = source[place]


@inner
def _earliest_switch(rules: Rules, groups: Records, phase: int) -> float:
    """When a change to `phase` can begin, so that each green that it ends has its minimum."""
    longest = 0
    for g in range(len(groups)):
        if rules.levels[phase, g] < groups[g]["level"]:
            longest = max(longest, rules.lead[phase, g])
    earliest = -NEVER
    for g in range(len(groups)):
        if rules.levels[phase, g] < groups[g]["level"]:
            lingers = max(longest - max(rules.lead[phase, g], rules.clearance[g]), 0)
            earliest = max(earliest, groups[g]["green_from"] + rules.min_green[g] - lingers)
    return earliest


@inner
def _note_needs(arrivals: Records, queues: Records, groups: Records, now: int) -> None:
    for g in range(len(groups)):
        groups[g]["needed_in"] = NEVER
    for q in range(len(queues)):
        for place in range(queues[q]["head"], queues[q]["end"]):
            group = groups[arrivals[place]["group"]]
            group["needed_in"] = min(group["needed_in"], arrivals[place]["commit"] - now)


@inner
def _schedule_end(rules: Rules, groups: Records, g: int, when: float) -> None:
    groups[g]["ends"], groups[g]["clear_from"] = when, when + rules.clearance[g]
    for foe in range(len(groups)):
        if rules.intergreens[g, foe]:
            clear = when + rules.intergreens[g, foe]
            groups[foe]["held_until"] = max(groups[foe]["held_until"], clear)


@inner
def _phase_begins(rules: Rules, groups: Records, phase: int, now: int) -> float:
    """When the junction is clear for all the vehicles of `phase`."""
    begins = float(now)
    for g in range(len(groups)):
        group, wanted = groups[g], rules.levels[phase, g]
        if wanted < group["level"] and group["ends"] == NEVER:
            begins = max(begins, now + rules.lead[phase, g])
        elif group["level"] == STOPPED and wanted != STOPPED and rules.is_for_vehicles[g]:
            begins = max(begins, group["held_until"])
    return begins


@inner
def _end_greens(rules: Rules, groups: Records, phase: int, now: int) -> float:
    """End each green that `phase` lacks as late as costs it nothing; give the last such time.

    So traffic still flows while a crossing clears. A green that nobody needs ends at once.
    """
    begins, last_end = _phase_begins(rules, groups, phase, now), float(now)
    for g in range(len(groups)):
        group = groups[g]
        if group["level"] == STOPPED:
            continue
        may_end = max(now, group["green_from"] + rules.min_green[g])
        if rules.trimmed[g] and group["needed_in"] > _IDLE_AFTER and may_end == now:
            _schedule_end(rules, groups, g, now)
        elif rules.levels[phase, g] < group["level"] and group["ends"] == NEVER:
            lead = max(rules.lead[phase, g], rules.clearance[g])
            _schedule_end(rules, groups, g, max(may_end, begins - lead))
        if group["ends"] <= now:
            group["level"], group["ends"] = STOPPED, NEVER
        elif group["ends"] < NEVER:
            last_end = max(last_end, group["ends"])
    return last_end


@inner
def _set_lights(rules: Rules, groups: Records, phase: int, now: int) -> None:
    """Move toward `phase`. Once the old greens are over, a new one waits only for its own foes."""
    last_end = _end_greens(rules, groups, phase, now)
    for g in range(len(groups)):
        group = groups[g]
        if group["level"] == STOPPED:
            is_early = rules.trimmed[g] and group["needed_in"] > _START_WITHIN
            if is_early or rules.levels[phase, g] == STOPPED:
                continue
            group["green_from"] = max(last_end, group["clear_from"], group["held_until"])
        elif last_end > now:
            continue
        group["level"] = rules.levels[phase, g]


@inner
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


@inner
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


@inner
def _cost(arrival: np.void, departure: float) -> float:
    delay: float = departure - arrival["due"]
    standing: float = max(delay - arrival["rolling_delay"], 0.0)
    return float(arrival["weight"] * delay + arrival["standing_weight"] * standing)


@inner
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


@inner
def _serve(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, now: int, passages: Records
) -> float:
    """Let through all who get too close to stop in this second of green; give their delay."""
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
            delay += _cost(arrival, departure)
            queue["head"] += 1
            queue["last"], queue["speed"] = departure, speed
    return delay


@inner
def _delay_to_come(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, now: int, red_lasts: float
) -> float:
    """The delay of those not yet served, if every green stays and every red ends soon."""
    soonest = float(now)
    for g in range(len(groups)):
        if groups[g]["level"] != STOPPED and groups[g]["ends"] == NEVER:
            free = max(now, groups[g]["green_from"] + rules.min_green[g])
            soonest = max(soonest, free + rules.clearance[g])
    delay = 0.0
    for q in range(len(queues)):
        last = queues[q]["last"]
        for place in range(queues[q]["head"], queues[q]["end"]):
            arrival = arrivals[place]
            group = groups[arrival["group"]]
            opens = soonest + red_lasts if group["level"] == STOPPED else group["green_from"]
            last = max(arrival["due"], last + arrival["headway"])
            if last > group["ends"] + _INTO_YELLOW:
                opens = soonest + red_lasts
            opens = max(opens, queues[q]["free_from"])
            if opens > arrival["commit"] and last < opens + 4.0:
                last = max(last, _restart(arrival, opens)[0])
            delay += _cost(arrival, last)
    return delay


@inner
def _is_wanted(rules: Rules, groups: Records, phase: int, running: int) -> bool:
    """Whether `phase` helps somebody soon whom the running phase does not."""
    for g in range(len(groups)):
        if rules.levels[phase, g] > rules.levels[running, g] and groups[g]["needed_in"] < _NOTICE:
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
    _copy(start_queues, queues[0, 0])
    _copy(start_groups, groups[0, 0])
    phase_of[0, 0] = start_phase
    beam, size, searched = np.zeros(width, dtype=np.int64), 1, seconds

    for now in range(seconds):
        old, new, count = now % 2, 1 - now % 2, 0
        for rank in range(size):
            node = beam[rank]
            old_queues, old_groups = queues[old, node], groups[old, node]
            _note_needs(arrivals, old_queues, old_groups, now)
            for phase in range(phases):
                switching = phase != phase_of[now, node]
                if switching and (
                    phase == phases - 1
                    or _earliest_switch(rules, old_groups, phase) > now
                    or not _is_wanted(rules, old_groups, phase, phase_of[now, node])
                ):
                    continue
                new_queues, new_groups = queues[new, count], groups[new, count]
                _copy(old_queues, new_queues)
                _copy(old_groups, new_groups)
                _set_lights(rules, new_groups, phase, now)
                delay = _serve(rules, arrivals, new_queues, new_groups, now, scratch)
                spent[new, count] = spent[old, node] + delay + switching * switch_cost
                longer = red_lasts if now == seconds - 1 else 0.0
                to_come = _delay_to_come(rules, arrivals, new_queues, new_groups, now + 1, longer)
                score[count] = spent[new, count] + to_come
                state[count] = _fingerprint(rules, new_queues, new_groups, phase, now + 1)
                phase_of[now + 1, count], parent_of[now + 1, count] = phase, node
                count += 1
        size = 0
        for node in range(count):
            size = _keep_if_good(beam, size, node, score, state)
        if _all_served(queues[new, beam[0]]):
            searched = now + 1
            break

    sequences = np.empty((size, seconds), dtype=np.int64)
    for rank in range(size):
        node = beam[rank]
        for now in range(searched, seconds):
            sequences[rank, now] = phase_of[searched, node]
        for now in range(searched, 0, -1):
            sequences[rank, now - 1] = phase_of[now, node]
            node = parent_of[now, node]
    return sequences


@inner
def _all_served(queues: Records) -> bool:
    left = 0
    for q in range(len(queues)):
        left += queues[q]["end"] - queues[q]["head"]
    return left == 0


@inner
def _fingerprint(rules: Rules, queues: Records, groups: Records, phase: int, now: int) -> int:
    locked = 0.0
    for g in range(len(groups)):
        if groups[g]["level"] != STOPPED:
            locked = max(locked, groups[g]["green_from"] + rules.min_green[g] - now)
    fingerprint = phase * 1009 + int(locked)
    for q in range(len(queues)):
        fingerprint = fingerprint * 1000003 + queues[q]["head"]
    return fingerprint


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
            cost += switch_cost
        _note_needs(arrivals, queues, groups, now)
        _set_lights(rules, groups, phase, now)
        cost += _serve(rules, arrivals, queues, groups, now, passages)
        sequence[now] = phase
        _copy(groups, history[now])
    cost += _delay_to_come(rules, arrivals, queues, groups, len(wishes), red_lasts)
    return cost, sequence, history, passages
