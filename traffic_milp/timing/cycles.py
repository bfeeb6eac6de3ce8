"""A cycle of phases that keeps a sheet's maximum greens and longest reds by its times alone.

SUMO runs such a cycle without a cabinet, so nothing else would end a green.
"""

import math
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from traffic_milp.timing.phase_changes import phase_changes
from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.lights import RIGHT_OF_WAY
from traffic_milp.world.network import FULL_GREENS, RED, YELLOW, Signal

_TICK = 1e-6


class Interval(NamedTuple):
    lights: str
    shortest: float
    spare: float = 0.0
    """How much longer it may last."""
    is_phase: bool = False


def phase_cycle(
    signal: Signal, least: Sequence[float] = (), longest: Sequence[float] = ()
) -> list[Interval]:
    """The local plan's phases with their changes. `least` and `longest` have a time for each."""
    phases = [signal.phases[place] for place, _ in signal.local_plan]
    shortest = [_min_green(signal, phase) for phase in phases]
    shortest = list(map(max, shortest, least or shortest))
    changes = phase_changes(signal, list(zip(phases, shortest, strict=True)))
    cycle = []
    for phase, green, most, change in zip(
        phases, shortest, longest or shortest, changes, strict=True
    ):
        cycle.append(Interval(phase, green, max(most - green, 0.0), is_phase=True))
        cycle += [Interval(lights, seconds) for lights, seconds in change]
    return cycle


def longest_reds(signal: Signal, cycle: Sequence[Interval]) -> list[float]:
    """For each link, from the end of a green to its next, at the cycle's shortest."""
    return [
        max((_shortest(cycle, run) for run in _reds(signal, cycle, link)), default=0.0)
        for link in range(len(signal.links))
    ]


def overlong_greens(signal: Signal, cycle: Sequence[Interval]) -> list[int]:
    """The links that outlast their maximum green even at the cycle's shortest."""
    return [
        link
        for link, limit in enumerate(signal_timing(signal).sheet.max_green)
        if limit and any(_shortest(cycle, run) > limit for run in _greens(cycle, link))
    ]


def within_limits(signal: Signal, cycle: Sequence[Interval]) -> list[Interval]:
    """Phases give up spare time. A green that is still too long ends before its phase does."""
    sheet, cycle = signal_timing(signal).sheet, list(cycle)
    for link, limit in enumerate(sheet.max_green):
        for run in _greens(cycle, link) if limit else ():
            _shrink(cycle, run, limit)
    for link, limit in enumerate(sheet.longest_red):
        for run in _reds(signal, cycle, link) if limit else ():
            _shrink(cycle, run, limit)
    for link, limit in enumerate(sheet.max_green):
        while limit and (shorter := _with_a_green_cut(signal, cycle, link, limit)):
            cycle = shorter
    return cycle


def _min_green(signal: Signal, phase: str) -> float:
    links = zip(signal.links, phase, strict=True)
    return max((link.min_green for link, light in links if light in FULL_GREENS), default=0.0)


def _runs(cycle: Sequence[Interval], holds: Callable[[str], bool]) -> list[list[int]]:
    """The places of each unbroken stretch, round the cycle's end too. None that is endless."""
    breaks = [place for place, each in enumerate(cycle) if not holds(each.lights)]
    places = [(breaks[0] + step) % len(cycle) for step in range(len(cycle))] if breaks else []
    stretches = groupby(places, key=lambda place: holds(cycle[place].lights))
    return [list(run) for is_held, run in stretches if is_held]


def _greens(cycle: Sequence[Interval], link: int) -> list[list[int]]:
    return _runs(cycle, lambda lights: lights[link] in FULL_GREENS)


def _reds(signal: Signal, cycle: Sequence[Interval], link: int) -> list[list[int]]:
    timing = signal_timing(signal)
    return _runs(cycle, lambda lights: not timing.is_green(link, lights[link]))


def _shortest(cycle: Sequence[Interval], run: Sequence[int]) -> float:
    return round(sum(cycle[place].shortest for place in run), 3)


def _shrink(cycle: list[Interval], run: Sequence[int], limit: float) -> None:
    room = max(limit - _shortest(cycle, run), 0.0)
    if (spare := sum(cycle[place].spare for place in run)) > room:
        for place in run:
            share = math.floor(cycle[place].spare * room / spare + _TICK)
            cycle[place] = cycle[place]._replace(spare=float(share))


def _with_a_green_cut(
    signal: Signal, cycle: list[Interval], link: int, limit: float
) -> list[Interval] | None:
    """At the last safe moment within the limit, or else at the first after it, if any."""
    yellows = signal_timing(signal).yellow
    for run in _greens(cycle, link):
        start, length = _shortest(cycle, range(run[0])), _shortest(cycle, run)
        ends = [*range(math.floor(limit), 0, -1), *range(math.floor(limit) + 1, math.ceil(length))]
        for end in ends if length > limit else ():
            pieces, place = _split(cycle, start + end)
            ending = _with_companions(signal, pieces[place].lights, link)
            if all(_may_end(signal, pieces, place, each) for each in ending):
                for each in sorted(ending):
                    pieces = _ended(pieces, each, start + end, yellows[each])
                return pieces
    return None


def _with_companions(signal: Signal, lights: str, link: int) -> set[int]:
    """Its signal group, and the oncoming traffic that would leave a turn in a yellow trap."""
    timing, ending, more = signal_timing(signal), set[int](), {link}
    while more:
        ending |= more
        more = timing.trapping(more, lights).union(*(timing.signal_group[each] for each in more))
        more = {each for each in more - ending if lights[each] in FULL_GREENS}
    return ending


def _may_end(signal: Signal, cycle: Sequence[Interval], place: int, link: int) -> bool:
    """A foe that was to start beside its green must not start in its intergreen instead."""
    if _green_for(cycle, place, link) < signal.links[link].min_green:
        return False
    intergreens, since = signal_timing(signal).intergreens[link], 0.0
    for before, after in pairwise([cycle[place - 1], *cycle[place:], *cycle[:place]]):
        was, lights = before.lights, after.lights
        gaining = (foe for foe in intergreens if RIGHT_OF_WAY[lights[foe]] > RIGHT_OF_WAY[was[foe]])
        if any(since < intergreens[foe] - _TICK for foe in gaining):
            return False
        since += after.shortest
    return True


def _green_for(cycle: Sequence[Interval], place: int, link: int) -> float:
    """At the start of that interval."""
    runs = (run for run in _greens(cycle, link) if place in run)
    return next((_shortest(cycle, run[: run.index(place)]) for run in runs), math.inf)


def _split(cycle: Sequence[Interval], time: float) -> tuple[list[Interval], int]:
    """The same cycle with an interval that begins at that time, and that one's place."""
    left = (time + _TICK) % _shortest(cycle, range(len(cycle))) - _TICK
    place = 0
    while left >= cycle[place].shortest - _TICK:
        left, place = left - cycle[place].shortest, place + 1
    if left < _TICK:
        return list(cycle), place
    whole = cycle[place]
    rest = whole._replace(shortest=round(whole.shortest - left, 3))
    parts = [Interval(whole.lights, round(left, 3)), rest]
    return [*cycle[:place], *parts, *cycle[place + 1 :]], place + 1


def _ended(cycle: Sequence[Interval], link: int, time: float, yellow: float) -> list[Interval]:
    """The link has its yellow from that time, and red for the rest of that green and its yellow."""
    pieces, place = _split(_split(cycle, time + yellow)[0], time)
    since, old = 0.0, FULL_GREENS + YELLOW
    for _ in pieces:
        lights = pieces[place].lights
        if (light := lights[link]) not in old:
            break
        new = YELLOW if since < yellow - _TICK else RED
        pieces[place] = pieces[place]._replace(lights=lights[:link] + new + lights[link + 1 :])
        old = YELLOW if light == YELLOW else old
        since, place = since + pieces[place].shortest, (place + 1) % len(pieces)
    return pieces
