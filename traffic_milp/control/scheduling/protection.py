"""Permissive and protected greens. The schedule says only green or not; the kind follows from it.

A green becomes protected once its foes have cleared, if none is planned to start before it ends.
From then on those foes must wait for its yellow.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from traffic_milp.milp.signal_groups import TOP_LEVEL, GroupStates, SignalGroups
from traffic_milp.world.arrays import Flags, Floats, Ints

_MOST_COMBINED = 8


@lru_cache(maxsize=4096)
def protected_from(groups: SignalGroups, levels_now: tuple[int, ...]) -> Flags:
    """[group, other]: the group is protected now, and no phase has that beside the other."""
    now, is_green = np.array(levels_now), groups.levels > 0
    protected = (now == TOP_LEVEL) & groups.can_permit
    beside = (groups.levels == TOP_LEVEL).T @ is_green
    waiting = protected[:, None] & ~beside & (is_green.T @ is_green)
    if not _pairs_suffice(groups, np.flatnonzero(protected).tolist(), waiting):
        # Until those greens end, keep to one phase.
        phase = groups.levels[(groups.levels >= now).all(axis=1).argmax()]
        waiting = protected[:, None] & (phase == 0) & (is_green.T @ is_green)
    return np.asarray(waiting & (now == 0))


def _pairs_suffice(groups: SignalGroups, protected: list[int], waiting: Flags) -> bool:
    """Whether all that `waiting` allows beside the protected greens is part of some phase."""
    if len(protected) > _MOST_COMBINED:
        return False
    for count in range(1, len(protected) + 1):
        for kept in map(list, combinations(protected, count)):
            for phase in groups.levels[groups.levels[:, kept].all(axis=1)]:
                lights = ((phase > 0) & ~waiting[kept].any(axis=0)).astype(np.int64)
                lights[kept] = TOP_LEVEL
                if not (groups.levels >= lights).all(axis=1).any():
                    return False
    return True


def lights_of(
    groups: SignalGroups, states: GroupStates, green: Flags, count: int
) -> tuple[str, ...]:
    """The signal's state in the first `count` seconds of a schedule."""
    seconds = np.arange(count)[:, None]
    yellow = (_red_for(states, green[:count]) <= groups.yellow) | (seconds < states.yellow_left)
    return groups.lights(levels_of(groups, states, green, count), yellow)


def levels_of(groups: SignalGroups, states: GroupStates, green: Flags, count: int) -> Ints:
    """[second, group]: the kind of each green in the first `count` seconds of a schedule."""
    seconds = np.arange(len(green))
    levels: Ints = np.where(green, np.where(groups.can_permit, TOP_LEVEL - 1, TOP_LEVEL), 0)
    levels[np.logical_and.accumulate(green) & (states.level == TOP_LEVEL)] = TOP_LEVEL
    for group in np.flatnonzero(groups.can_permit & groups.can_protect & green[:count].any(axis=0)):
        phases = groups.levels[groups.levels[:, group] == TOP_LEVEL]
        fits = (phases >= levels[:, None]).all(axis=2).any(axis=1).tolist()
        clearing = ~green & (_red_for(states, green) <= groups.intergreens[:, group])
        clearing &= groups.foes[group]
        is_clear = (~clearing.any(axis=1) & (seconds >= states.foes_left[group])).tolist()
        levels[_protectable(green[:, group].tolist(), fits, is_clear), group] = TOP_LEVEL
    return levels[:count]


def _red_for(states: GroupStates, green: Flags) -> Floats:
    seconds, before = np.arange(len(green))[:, None], np.where(states.level > 0, -1, -np.inf)
    return np.asarray(seconds - np.maximum.accumulate(np.where(green, seconds, before)))


def _protectable(green: list[bool], fits: list[bool], is_clear: list[bool]) -> list[int]:
    """Of each green, the seconds from the first clear one after which protection always fits."""
    found: list[int] = []
    run: list[int] = []
    for second, is_green in enumerate([*green, False]):
        if not is_green:
            found, run = found + run, []
        elif not fits[second]:
            run = []
        elif run or is_clear[second]:
            run.append(second)
    return found
