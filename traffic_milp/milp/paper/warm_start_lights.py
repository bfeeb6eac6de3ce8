"""The warm start's signals: the schedule, as near as states and timers allow."""

import numpy as np
from numpy.typing import ArrayLike

from traffic_milp.milp.exact.link_groups import LinkGroups
from traffic_milp.milp.paper.states import states_now
from traffic_milp.milp.paper.timers import Timers
from traffic_milp.world.arrays import Floats, Ints

_FIRMLY = 100.0


def warm_start_lights(groups: LinkGroups, timers: Timers, scheduled: Ints) -> tuple[Ints, Ints]:
    """Each junction's state up to now and in each second, and each group's level in each second."""
    misfit = _misfit(groups, scheduled)
    choices = np.arange(groups.has_state.shape[1])
    state = np.where(states_now(groups), misfit[:, :, 0], np.inf).argmin(axis=1)
    timer, level = timers.now, groups.level_now
    green_left, clearance_left = groups.green_left, groups.clearance_left
    states, levels = [state], []
    for second in range(scheduled.shape[1]):
        stays = choices == state[:, None]
        cuts_green = (groups.levels < level[:, None]) & (green_left > 0)[:, None]
        may_change = (timer >= timers.shortest)[:, None] & (_by_junction(groups, cuts_green) == 0)
        allowed = np.where(stays, (timer < timers.longest)[:, None], may_change & groups.has_state)
        chosen = np.where(allowed, misfit[:, :, second] - 0.5 * stays, np.inf).argmin(axis=1)
        timer, state = np.where(chosen == state, timer + 1, 0), chosen

        asked = groups.levels[np.arange(len(level)), state[groups.junction]]
        ends = asked < level
        clearance_left = np.where(ends, groups.clearance, clearance_left)
        waits = (clearance_left > 0) | (groups.foes & (clearance_left > 0)).any(axis=1)
        starts = (level == 0) & (asked > 0) & ~waits
        level = np.where(ends, 0, np.where(waits, level, asked))
        green_left = np.where(starts, groups.min_green, green_left) - 1
        clearance_left = clearance_left - 1
        states.append(state)
        levels.append(level)
    return np.column_stack(states), np.column_stack(levels)


def _misfit(groups: LinkGroups, scheduled: Ints) -> Floats:
    """[junction, state, second]: a state needs the scheduled greens, and should have the next."""
    seconds = np.arange(scheduled.shape[1])
    coming = scheduled[:, np.minimum(seconds + groups.clearance.max(), seconds[-1])]
    ended = scheduled < np.column_stack((groups.level_now, scheduled[:, :-1]))
    levels = groups.levels[:, :, None]
    wrong_now = (levels < scheduled[:, None]) | ((levels > coming[:, None]) & ended[:, None])
    return _by_junction(groups, _FIRMLY * wrong_now + (levels != coming[:, None]))


def _by_junction(groups: LinkGroups, values: ArrayLike) -> Floats:
    """The sum over each junction's groups, which lie together."""
    first = np.searchsorted(groups.junction, np.arange(len(groups.has_state)))
    return np.add.reduceat(np.asarray(values, dtype=np.float64), first)
