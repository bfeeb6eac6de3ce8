"""The scheduling problem, as plain data. The MILP and the search know this, and no rule.

Time is in whole seconds from now, up to the horizon H. Costs are vehicle-seconds, none negative.
A schedule is an array of [second, group] that says which groups are green.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from traffic_milp.world.arrays import Flags, Floats, Ints

NOBODY = -1


class Timing(NamedTuple):
    """What one signal's groups may do, and what their lights cost."""

    phases: Flags
    """[phase, group]: the greens of each second are part of one phase."""
    intergreens: Ints
    """[group, other]: from the end of a green until the other may start; [g, g] is g's least red.

    Between two groups that share a phase it is at most the first one's least red.
    """
    min_green: Ints
    is_green: Flags
    green_until: Ints
    """The present green lasts at least to this second."""
    red_until: Ints
    """No green starts before this second."""
    protected_from: Flags
    """[group, other]: the present green is protected, so the other must wait for its end."""
    green_price: Floats
    """[second, group]"""
    red_price: Floats
    start_price: float


class Calls(NamedTuple):
    """Everybody who needs a second of green: vehicles, people at a crossing, deadlines.

    A call is released in the first second in which its group is green and nothing here forbids it.
    """

    group: Ints
    """Counted through all the signals of the problem."""
    earliest: Ints
    cost: Floats
    """[call, second] of its release, never falling. The last column is for not within H."""
    orders: Ints
    """Rows of (call, leader, headway): it goes at least that long after the leader.

    Leaders have lower numbers, headways are at least 1, and the rows are sorted by call.
    """
    gaps: Ints
    """Rows of (call, foe, the foe's group, first second, end), sorted by call.

    In those seconds it goes only if that group is not green, or the foe, if there is one, has gone.
    """


@dataclass(frozen=True)
class ScheduleProblem:
    signals: tuple[Timing, ...]
    calls: Calls

    @property
    def horizon(self) -> int:
        return int(self.calls.cost.shape[1]) - 1

    @property
    def group_ranges(self) -> list[slice]:
        """Each signal's columns of a schedule."""
        ends = accumulate((len(timing.is_green) for timing in self.signals), initial=0)
        return [slice(first, end) for first, end in pairwise(ends)]
