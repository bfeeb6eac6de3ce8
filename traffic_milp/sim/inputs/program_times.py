"""The yellows and all-reds that a program has as SUMO runs it."""

import heapq
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from traffic_milp.sim.inputs.programs import NEMA, Program
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import GREENS, RED, YELLOW


@dataclass(frozen=True)
class Gap:
    """The shortest time from a link's red to a foe's gain of right of way."""

    seconds: float
    is_all_red: bool
    """Nobody has a green meanwhile, but those who always do."""


class ProgramTimes:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._lights = [stage.lights for stage in program.stages]
        self._changes = [(a, b) for a in program.cycle for b in program.following(a)]
        columns = zip(*(self._lights[place] for place in program.cycle), strict=True)
        switched = [link for link, lights in enumerate(columns) if set(lights) - set(GREENS)]
        self._is_all_red = [
            all(lights[link] not in GREENS for link in switched) for lights in self._lights
        ]

    def yellows(self, link: int) -> list[float]:
        """The yellow after each of the link's greens that has one."""
        if self._program.kind == NEMA:
            yellows = self._of_movements(link, "yellow")
        else:
            yellows = [self._yellow_from(after, link) for _, after in self._ends_of_green(link)]
        return [round(yellow, 3) for yellow in yellows if 0 < yellow < math.inf]

    def gaps(self, link: int, foes: Collection[int]) -> dict[int, Gap]:
        """For each foe that gains right of way before the link's next green."""
        if self._program.kind == NEMA:
            all_red = max(self._of_movements(link, "red"), default=None)
            return {} if all_red is None else dict.fromkeys(foes, Gap(all_red, is_all_red=True))
        gaps: dict[int, Gap] = {}
        for seconds, is_all_red, before, after in self._changes_after_green(link):
            for foe in foes:
                if foe not in gaps and LEVEL[after[foe]] > LEVEL[before[foe]]:
                    gaps[foe] = Gap(round(seconds, 3), is_all_red)
        return gaps

    def _of_movements(self, link: int, name: str) -> list[float]:
        program = self._program
        return [program.time_of(s, name) for s in program.stages if s.lights[link] in GREENS]

    def _ends_of_green(self, link: int) -> list[tuple[int, int]]:
        return [
            (before, after)
            for before, after in self._changes
            if self._lights[before][link] in GREENS and self._lights[after][link] not in GREENS
        ]

    def _yellow_from(self, start: int, link: int) -> float:
        pending, seen = [(0.0, start)], set()
        while pending:
            seconds, place = heapq.heappop(pending)
            if self._lights[place][link] != YELLOW:
                return seconds
            if place not in seen:
                seen.add(place)
                for after in self._program.following(place):
                    heapq.heappush(pending, (seconds + self._program.least_duration(place), after))
        return math.inf

    def _changes_after_green(self, link: int) -> Iterator[tuple[float, bool, str, str]]:
        """The changes up to the link's next green, soonest first.

        Each has the seconds since the link's red, whether those were all-red, and the lights
        before and after it.
        """
        pending = sorted((0.0, True, *change) for change in self._ends_of_green(link))
        seen = set()
        while pending:
            seconds, is_all_red, before, place = heapq.heappop(pending)
            lights = self._lights[place]
            if lights[link] in GREENS:
                continue
            yield seconds, is_all_red, self._lights[before], lights
            if place in seen:
                continue
            seen.add(place)
            if lights[link] == RED:
                seconds += self._program.least_duration(place)
                is_all_red &= self._is_all_red[place]
            for after in self._program.following(place):
                heapq.heappush(pending, (seconds, is_all_red, place, after))
