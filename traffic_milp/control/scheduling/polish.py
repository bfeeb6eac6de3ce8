"""Local search on a whole plan, for signals whose changes are too slow for the beam to judge."""

from collections.abc import Callable, Iterator
from itertools import groupby, permutations

import numpy as np

from traffic_milp.control.scheduling.phase_order import PhaseOrder
from traffic_milp.control.scheduling.schedule import Rollout
from traffic_milp.world.arrays import Ints

Visits = list[tuple[int, int]]
"""A plan as phases, each with its seconds."""

_TRIES = 60
_STEPS = (1, 4)
_NEW_VISIT = 12
_LEAST_GAIN = 0.5


def polish(
    run: Rollout,
    roll_out: Callable[[Ints], Rollout],
    phases: int,
    step: int,
    order: PhaseOrder | None = None,
) -> Rollout:
    """Try some small changes, and keep each that helps. The next second goes on with others."""
    chance = np.random.default_rng(abs(step))  # An outside plant may count from below zero.
    seconds, changes = len(run.phases), None
    for _ in range(_TRIES):
        if not changes:
            visits = [(phase, len(list(each))) for phase, each in groupby(run.phases.tolist())]
            changes = list(_retimed(visits))
            changes += [
                changed
                for changed in _reordered(visits, phases)
                if not (order and order.breaches(phase for phase, _ in changed))
            ]
            if not changes:
                break
        wished, lengths = zip(*changes.pop(chance.integers(len(changes))), strict=True)
        tried = roll_out(np.repeat(wished, lengths).take(np.arange(seconds), mode="clip"))
        if tried.cost < run.cost - _LEAST_GAIN:
            run, changes = tried, None
    return run


def _retimed(visits: Visits) -> Iterator[Visits]:
    """One visit gives a few seconds to another."""
    for giver, taker in permutations(range(len(visits)), 2):
        for seconds in _STEPS:
            if visits[giver][1] > seconds:
                changed = visits.copy()
                changed[giver] = visits[giver][0], visits[giver][1] - seconds
                changed[taker] = visits[taker][0], visits[taker][1] + seconds
                yield changed


def _reordered(visits: Visits, phases: int) -> Iterator[Visits]:
    """One visit is dropped, swapped with the next, or gives way to another phase."""
    for place, (own, seconds) in enumerate(visits):
        before, after = visits[:place], visits[place + 1 :]
        if after:
            yield [*before, *after]
            yield [*before, after[0], (own, seconds), *after[1:]]
        for phase in range(phases):
            if phase != own:
                yield [*before, (phase, seconds), *after]
                yield [*before, (phase, _NEW_VISIT), (own, seconds), *after]
                if not after:
                    yield [*before, (own, seconds // 2), (phase, seconds)]
