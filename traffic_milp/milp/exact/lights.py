"""Free lights, with minimum green, yellow and all-red: shared by `exact` and `paper`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.exact.link_groups import LinkGroups
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import Problem
from traffic_milp.milp.signal_groups import TOP_LEVEL, signal_groups
from traffic_milp.world.arrays import Flags, Floats, Ints

_TOKEN_PRICE = 0.01


@dataclass(frozen=True)
class Lights:
    """A row for each group and a column for each second; every entry is 0 or 1."""

    groups: LinkGroups
    green: Linear
    protected: Linear
    ends: Linear
    """This is the first second after a green."""
    yellow: Linear
    clearing: Linear
    """Yellow or all-red."""

    def read(self, problem: Problem, solution: Floats) -> Mapping[str, tuple[str, ...]]:
        levels = (self.green + self.protected).value(solution).round().astype(np.int64)
        yellow = self.yellow.value(solution) > 0.5
        lights = {}
        for index, junction in enumerate(problem.junctions):
            own = self.groups.junction == index
            spelling = signal_groups(junction.signal)
            lights[junction.signal.id] = spelling.lights(levels[own].T, yellow[own].T)
        return lights


def define_lights(model: Model, groups: LinkGroups, guess: Ints) -> Lights:
    """green(t) - green(t-1) = starts(t) - ends(t), and with sums over the last seconds:

    sum of starts over the minimum green <= green;  clearing = sum of ends over the clearance;
    green + clearing <= 1;  starts + a foe's clearing <= 1.
    `guess` is each group's level of right of way in each second.
    """
    seconds = np.arange(guess.shape[1])
    is_ever_green = groups.levels.any(axis=1, keepdims=True)
    may_be_green = is_ever_green & (seconds >= _earliest_green(groups)[:, None])
    must_be_green = seconds < groups.green_left[:, None]
    green = model.binary("green", must_be_green, may_be_green | must_be_green, start=guess > 0)
    was_green = previous(green, groups.level_now > 0)
    starts = model.continuous("starts", 0.0, may_be_green & (model.highest(-was_green) > -0.5))
    ends = model.continuous("ends", 0.0, ~must_be_green & (model.highest(was_green) > 0.5))
    yellow = _recent(ends, groups.yellow) + (seconds < groups.yellow_left[:, None])
    clearing = _recent(ends, groups.clearance) + (seconds < groups.clearance_left[:, None])

    model.require("switch", (green - was_green).equals(starts - ends))
    model.require("min_green", _recent(starts, np.maximum(groups.min_green, 1)) <= green)
    model.require("min_red", green + _recent(ends, np.maximum(groups.clearance, 1)) <= 1.0)
    # Foes that share no state give a tighter row: then neither is green while the other is busy.
    group, foe = np.nonzero(groups.foes)
    apart = _never_together(groups)[group, foe][:, None]
    model.require("foes_apart", green[group] + green[foe] + clearing[foe] <= 1.0, where=apart)
    model.require("foe_cleared", starts[group] + clearing[foe] <= 1.0, where=~apart)
    return Lights(
        groups,
        green,
        _define_protected(model, groups, green, clearing, guess),
        ends,
        yellow,
        clearing,
    )


def define_one_phase(model: Model, lights: Lights) -> None:
    """sum_s phase[s] = 1, and green <= the sum of phase[s] over the states that have it.

    `phase` need not be whole: any state with a share in it has all the greens.
    """
    groups = lights.groups
    usable = groups.has_state[:, :, None] * np.ones(lights.green.shape[1])
    phase = model.continuous("phase", 0.0, usable)
    model.require("one_phase", phase.sum(axis=1).equals(1.0))
    own, levels = phase[groups.junction], groups.levels[:, :, None]
    model.require("in_phase", lights.green <= (own * (levels > 0)).sum(axis=1))
    model.require(
        "protected_in_phase",
        lights.protected <= (own * (levels == TOP_LEVEL)).sum(axis=1),
        where=groups.has_both_greens[:, None],
    )


def price_departures(lights: Lights, scheduled: Ints) -> Linear:
    """A token price on each light that differs from the schedule.

    It decides only where no vehicle gains or loses by step N, past which the schedule sees.
    """
    differs = Linear.of(scheduled)
    for light, level in ((lights.green, 1), (lights.protected, TOP_LEVEL)):
        differs += light * np.where(scheduled >= level, -1.0, 1.0)
    return _TOKEN_PRICE * differs.sum(axis=1).sum(axis=0)


def previous(series: Linear, first: ArrayLike) -> Linear:
    """Each row one second earlier, beginning with its entry of `first`."""
    seconds = np.arange(series.shape[1])
    shifted: Linear = series[:, np.maximum(seconds - 1, 0)] * (seconds > 0)
    return shifted + np.where(seconds == 0, np.asarray(first)[:, None], 0.0)


def _define_protected(
    model: Model, groups: LinkGroups, green: Linear, clearing: Linear, guess: Ints
) -> Linear:
    """protected(t-1) + green(t) - 1 <= protected(t) <= green(t), so G to g needs a yellow.

    protected(t) - protected(t-1) + a foe's clearing(t) <= 1, so g to G waits as a start does.
    """
    has_both = groups.has_both_greens[:, None]
    may_be = has_both & (model.highest(green) > 0.5)
    chosen = model.binary("protected", 0.0, may_be, start=guess == TOP_LEVEL)
    was_protected = previous(chosen, groups.level_now == TOP_LEVEL)
    model.require("protected_is_green", chosen <= green, where=has_both)
    model.require("stays_protected", was_protected + green - 1.0 <= chosen, where=has_both)
    group, foe = np.nonzero(groups.foes & has_both)
    model.require("protected_once_clear", (chosen - was_protected)[group] + clearing[foe] <= 1.0)
    has_protected = (groups.levels == TOP_LEVEL).any(axis=1, keepdims=True)
    return chosen + green * np.where(has_both, False, has_protected)


def _never_together(groups: LinkGroups) -> Flags:
    """[group, group]: foes that no state has both of, and that are not both busy now."""
    is_green = (groups.levels > 0).astype(np.float32)
    is_busy = (groups.level_now > 0) | (groups.clearance_left > 0)
    return np.asarray(groups.foes & (is_green @ is_green.T == 0) & ~np.outer(is_busy, is_busy))


def _earliest_green(groups: LinkGroups) -> Ints:
    """The first second in which each group can be green, given who is green or clearing now."""
    is_green = groups.level_now > 0
    gone = _never_together(groups) * (is_green * (groups.green_left + groups.clearance))
    cleared = groups.foes * groups.clearance_left
    earliest = np.maximum(np.maximum(gone, cleared).max(axis=1), groups.clearance_left)
    return np.where(is_green, 0, earliest)


def _recent(events: Linear, window: Ints) -> Linear:
    """Each group's sum over its last `window` seconds, this one included."""
    seconds = np.arange(events.shape[1])[:, None]
    ago = np.arange(max(window.max(), 1))
    counts = (ago < window[:, None, None]) & (ago <= seconds)
    return (events[:, np.maximum(seconds - ago, 0)] * counts).sum(axis=2)
