"""The links of every signal, as groups that switch together, with what their timing allows now."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from traffic_milp.milp.problem import Junction, Problem
from traffic_milp.world.arrays import Flags, Ints
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import GREENS, PERMISSIVE, PROTECTED, RED, YELLOW, Signal

TOP_LEVEL = LEVEL[PROTECTED]


class _Timing(NamedTuple):
    """All that tells one link from another, but for its foes. Times are whole seconds."""

    junction: int
    level_now: int
    yellow: int
    clearance: int
    min_green: int
    green_left: int
    yellow_left: int
    clearance_left: int
    levels: tuple[int, ...]


@dataclass(frozen=True)
class LinkGroups:
    """Arrays have a row for each group, of all junctions. Times are whole seconds."""

    junction: Ints
    level_now: Ints
    yellow: Ints
    clearance: Ints
    """Yellow and all-red."""
    min_green: Ints
    green_left: Ints
    """Of the minimum green that is running now; the next two likewise."""
    yellow_left: Ints
    clearance_left: Ints
    levels: Ints
    """[group, state]: its right of way in each of its signal's states."""
    has_state: Flags
    """[junction, state]: signals differ in how many they have."""
    foes: Flags
    """[group, group]"""
    of_link: tuple[Ints, ...]
    """For each junction, each link's group."""
    of_line: Ints

    @property
    def has_both_greens(self) -> Flags:
        """Protected at some times, and permissive at others."""
        levels = np.column_stack((self.levels, self.level_now))
        return np.asarray((levels == TOP_LEVEL).any(axis=1) & (levels == TOP_LEVEL - 1).any(axis=1))

    def levels_searched(self, problem: Problem) -> Ints:
        """[group, second]: the right of way under each junction's best searched plan."""
        shown = np.zeros((len(self.junction), problem.horizon), dtype=np.int64)
        for groups, junction in zip(self.of_link, problem.junctions, strict=True):
            seconds = junction.shortlist[0].lights
            shown[groups] = np.array([[LEVEL[light] for light in each] for each in seconds]).T
        return shown


def states_of(signal: Signal) -> list[str]:
    """All red, as in Table I, and then the signal's phases."""
    return list(dict.fromkeys((RED * len(signal.links), *signal.phases)))


def group_links(problem: Problem) -> LinkGroups:
    states = [states_of(junction.signal) for junction in problem.junctions]
    counts = np.array([[len(each)] for each in states])
    index: dict[_Timing, int] = {}
    of_link = []
    for j, junction in enumerate(problem.junctions):
        padded = states[j] + states[j][:1] * (counts.max() - len(states[j]))
        timings = [_timing(j, junction, link, padded) for link in range(len(junction.signal.links))]
        of_link.append(np.array([index.setdefault(timing, len(index)) for timing in timings]))

    foes = np.zeros((len(index), len(index)), dtype=np.bool_)
    for junction, groups in zip(problem.junctions, of_link, strict=True):
        for link, group in zip(junction.signal.links, groups, strict=True):
            foes[group, groups[list(link.foes)]] = True
    lines = zip(problem.stop_lines.signal, problem.stop_lines.link, strict=True)
    columns = zip(_Timing._fields, zip(*index, strict=True), strict=True)
    return LinkGroups(
        **{name: np.array(column) for name, column in columns},
        has_state=np.arange(counts.max()) < counts,
        foes=(foes | foes.T) & ~np.eye(len(index), dtype=np.bool_),
        of_link=tuple(of_link),
        of_line=np.array([of_link[j][link] for j, link in lines], dtype=np.int64),
    )


def spell(signal: Signal, levels: Ints, yellow: Flags) -> str:
    """One second's lights, from each link's. A permissive green takes its phase's letter."""
    phase = next(
        (each for each in signal.phases if (levels <= [LEVEL[light] for light in each]).all()),
        PROTECTED * len(levels),
    )
    letters = [
        (YELLOW if is_yellow else RED, light.replace(PROTECTED, PERMISSIVE), PROTECTED)[level]
        for level, is_yellow, light in zip(levels.tolist(), yellow.tolist(), phase, strict=True)
    ]
    return "".join(letters)


def _timing(j: int, junction: Junction, index: int, states: Sequence[str]) -> _Timing:
    link = junction.signal.links[index]
    light, age = junction.state.lights[index], junction.state.ages[index]
    yellow, all_red = math.ceil(link.yellow), math.ceil(link.all_red)
    yellow_left = _left(link.yellow, age) if light == YELLOW else 0
    return _Timing(
        junction=j,
        level_now=LEVEL[light],
        yellow=yellow,
        clearance=yellow + all_red,
        min_green=math.ceil(link.min_green),
        green_left=_left(link.min_green, age) if light in GREENS else 0,
        yellow_left=yellow_left,
        clearance_left={YELLOW: yellow_left + all_red, RED: _left(link.all_red, age)}.get(light, 0),
        levels=tuple(LEVEL[state[index]] for state in states),
    )


def _left(seconds: float, age: float) -> int:
    return max(math.ceil(seconds - age), 0)
