"""Phase sequences on the model of lights and queues: finding good ones, and running one."""

import numpy as np

from traffic_milp.control.compiled import compiled, inner
from traffic_milp.control.scheduling.light_model import (
    earliest_switch,
    is_wanted,
    note_needs,
    set_lights,
)
from traffic_milp.control.scheduling.queue_model import delay_to_come, serve
from traffic_milp.control.scheduling.records import NOBODY, PASSAGE, STOPPED, Records, Rules
from traffic_milp.world.arrays import Floats, Ints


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
            note_needs(arrivals, old_queues, old_groups, now)
            for phase in range(phases):
                switching = phase != phase_of[now, node]
                if switching and (
                    phase == phases - 1
                    or earliest_switch(rules, old_groups, phase) > now
                    or not is_wanted(rules, old_groups, phase, phase_of[now, node])
                ):
                    continue
                new_queues, new_groups = queues[new, count], groups[new, count]
                _copy(old_queues, new_queues)
                _copy(old_groups, new_groups)
                set_lights(rules, new_groups, phase, now)
                delay = serve(rules, arrivals, new_queues, new_groups, now, scratch)
                spent[new, count] = spent[old, node] + delay + switching * switch_cost
                longer = red_lasts if now == seconds - 1 else 0.0
                to_come = delay_to_come(rules, arrivals, new_queues, new_groups, now + 1, longer)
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
        if wishes[now] != phase and earliest_switch(rules, groups, wishes[now]) <= now:
            phase = wishes[now]
            cost += switch_cost
        note_needs(arrivals, queues, groups, now)
        set_lights(rules, groups, phase, now)
        cost += serve(rules, arrivals, queues, groups, now, passages)
        sequence[now] = phase
        _copy(groups, history[now])
    cost += delay_to_come(rules, arrivals, queues, groups, len(wishes), red_lasts)
    return cost, sequence, history, passages


@inner
def _copy(source: Records, target: Records) -> None:
    """Numba takes seconds to compile a slice assignment, and this no time."""
    for place in range(len(source)):
        target[place] = source[place]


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
