"""The stages with which a cycle goes from phase to phase, for programs that SUMO runs."""

import math
from collections.abc import Sequence
from itertools import pairwise

from traffic_milp.timing.sheet import SignalTiming, signal_timing
from traffic_milp.world.lights import RIGHT_OF_WAY, needs_yellow
from traffic_milp.world.network import FULL_GREENS, PERMISSIVE, RED, RED_AMBER, YELLOW, Signal

Stages = list[tuple[str, float]]


def phase_changes(signal: Signal, cycle: Sequence[tuple[str, float]]) -> list[Stages]:
    """For each phase of a cycle, given with its shortest time, the stages that lead to the next."""
    timing, changes = signal_timing(signal), []
    ended_ago = [math.inf] * len(signal.links)
    # A long intergreen may reach past a whole phase, so the first round only notes what has ended.
    for (phase, seconds), (following, _) in pairwise([*cycle, *cycle, cycle[0]]):
        change = _Change(timing, phase, following, [ago + seconds for ago in ended_ago])
        ended_ago = change.ended_ago
        changes.append(change.stages())
    return changes[len(cycle) :]


class _Change:
    """Times count back from when the next phase is whole. Each green ends as late as it may."""

    def __init__(
        self, timing: SignalTiming, phase: str, following: str, ended_ago: list[float]
    ) -> None:
        self._timing, self._phase, self._following = timing, phase, following
        ending = self._ending()
        self._starts = {
            link: 0.0
            for link, light in enumerate(following)
            if RIGHT_OF_WAY[light] > (0 if link in ending else RIGHT_OF_WAY[phase[link]])
        }
        self._opening = {
            link
            for link in self._starts
            if following[link] in FULL_GREENS and (link in ending or phase[link] not in FULL_GREENS)
        }
        for _ in timing.sheet.head_starts:
            for first, turn, seconds in timing.sheet.head_starts:
                if {first, turn} <= self._opening:
                    self._starts[first] = max(self._starts[first], self._starts[turn] + seconds)
        first_start = max(self._starts.values(), default=0.0)
        self._ends = {link: max(self._latest_end(link), first_start) for link in ending}
        for turn, oncoming in timing.sheet.yellow_traps * 2:
            if phase[turn] == PERMISSIVE and {turn, oncoming} <= ending:
                self._ends[oncoming] = max(self._ends[oncoming], self._ends[turn])
        self._length = max(
            [
                0.0,
                *self._ends.values(),
                *(self._starts[link] + timing.red_amber[link] for link in self._opening),
                *(self._latest_end(link) - ago for link, ago in enumerate(ended_ago)),
            ]
        )
        self.ended_ago = [
            self._ends.get(link, ago + self._length) for link, ago in enumerate(ended_ago)
        ]

    def stages(self) -> Stages:
        timing = self._timing
        moments = {0.0, self._length, *self._starts.values(), *self._ends.values()}
        moments |= {end - timing.yellow[link] for link, end in self._ends.items()}
        moments |= {self._starts[link] + timing.red_amber[link] for link in self._opening}
        links = range(len(self._phase))
        return [
            ("".join(self._light(link, (left + then) / 2) for link in links), round(left - then, 3))
            for left, then in pairwise(sorted({round(each, 3) for each in moments}, reverse=True))
        ]

    def _ending(self) -> set[int]:
        """Besides those that lose right of way: a turn whose walkers start, and oncoming traffic
        that would leave a turn in a yellow trap."""
        phase, following, sheet = self._phase, self._following, self._timing.sheet
        ending = {link for link, light in enumerate(phase) if needs_yellow(light, following[link])}
        while True:
            more = {
                turn
                for first, turn, _ in sheet.head_starts
                if following[first] in FULL_GREENS
                and (phase[first] not in FULL_GREENS or first in ending)
            } | self._timing.trapping(ending, phase)
            more = {link for link in more - ending if phase[link] in FULL_GREENS}
            if not more:
                return ending
            ending |= more

    def _latest_end(self, link: int) -> float:
        timing, starts = self._timing, self._starts
        own = timing.intergreens[link]
        before_foes = (starts[foe] + seconds for foe, seconds in own.items() if foe in starts)
        if link in starts:
            return max([starts[link] + timing.least_red[link], *before_foes])
        is_ending = RIGHT_OF_WAY[self._phase[link]] > 0
        return max([timing.least_red[link] * is_ending, *before_foes])

    def _light(self, link: int, left: float) -> str:
        timing = self._timing
        if left < self._starts.get(link, 0.0):
            return self._following[link]
        if link in self._opening and left < self._starts[link] + timing.red_amber[link]:
            return RED_AMBER
        if left > self._ends.get(link, 0.0):
            return self._phase[link]
        return YELLOW if left > self._ends[link] - timing.yellow[link] else RED
