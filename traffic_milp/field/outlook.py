"""What one link's light will do: the greens that are expected, and the changes up to them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeVar

from traffic_milp.field.inbox import TICK
from traffic_milp.timing.sheet import SignalTiming
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.forecast import Forecast
from traffic_milp.world.lights import RIGHT_OF_WAY
from traffic_milp.world.network import (
    FULL_GREENS,
    GREENS,
    PERMISSIVE,
    PROTECTED,
    RED,
    RED_AMBER,
    STOP_THEN_GO,
    YELLOW,
    FixedProgram,
)
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

_COMMAND_DRIFT = 0.2
"""The error that is assumed for a command's times, for each second that they lie ahead."""


@dataclass(frozen=True)
class Spell:
    """A stretch of one light. `end` is infinite if it is not foreseen."""

    light: str
    start: float
    end: float
    start_error: float = 0.0
    end_error: float = 0.0
    queue: float | None = None
    queue_clears: float = -math.inf


@dataclass(frozen=True)
class Event:
    """A light, and when it ends. `earliest` and `latest` hold whatever the cabinet is told."""

    light: str
    earliest: float
    likely: float = math.inf
    """Infinite if no end is foreseen."""
    error: float = 0.0
    latest: float = math.inf


Stretch = TypeVar("Stretch", Spell, Event)


def planned_spells(plan: FixedProgram, link: int) -> list[Spell]:
    """Those of the plan's stages, shown once from its offset. The last light has no end."""
    spells, start = [], plan.offset
    for light, stages in groupby(plan.stages, key=lambda stage: stage[0][link]):
        spells.append(Spell(light, start, start := start + sum(seconds for _, seconds in stages)))
    return [*spells[:-1], replace(spells[-1], end=math.inf)]


def commanded_greens(command: SignalCommand, link: int) -> list[Spell]:
    plan = FixedProgram(tuple((lights, CONTROL_PERIOD) for lights in command.lights), command.time)
    return [
        replace(
            each,
            start_error=_COMMAND_DRIFT * (each.start - command.time),
            end_error=_COMMAND_DRIFT * (each.end - command.time),
        )
        for each in planned_spells(plan, link)
        if each.light in GREENS
    ]


def forecast_greens(
    forecast: Forecast, command: SignalCommand | None, timing: SignalTiming, link: int
) -> list[Spell]:
    """A forecast does not tell of stop-then-go, so that comes from the command."""
    greens: list[Spell] = []
    has_green = _best_light(timing, link) in FULL_GREENS
    for each in forecast.greens if has_green else ():
        if each.link == link:
            light = PROTECTED if each.is_protected else PERMISSIVE
            end = each.end if each.end < forecast.until - TICK else math.inf
            if greens and greens[-1].light == light and greens[-1].end >= each.start - TICK:
                greens[-1] = replace(greens[-1], end=end, end_error=each.end_error)
            else:
                errors = each.start_error, each.end_error
                greens.append(Spell(light, each.start, end, *errors, each.queue, each.queue_clears))
    for stop_sign in commanded_greens(command, link) if command else ():
        if stop_sign.light == STOP_THEN_GO:
            after = next((each for each in greens if each.start > stop_sign.start), None)
            if after and (end := after.start - timing.red_amber[link]) < stop_sign.end:
                stop_sign = replace(stop_sign, end=end, end_error=after.start_error)
            greens.append(stop_sign)
    return sorted(greens, key=lambda each: each.start)


def up_to_next_phase(events: Iterator[Stretch]) -> list[Stretch]:
    """The first event, and those up to the next one that is neither a yellow nor a red-amber."""
    listed = [next(events)]
    for event in events:
        listed.append(event)
        if event.light not in (YELLOW, RED_AMBER):
            break
    return listed


def last_fixed_end(plan: FixedProgram, link: int, now: float) -> float:
    """Fixed time promises when a light's next phase begins, but not when that ends."""
    ahead = (each for each in planned_spells(plan, link) if each.end > now + TICK)
    return max((each.end for each in up_to_next_phase(ahead)[:-1]), default=-math.inf)


def expected_events(
    timing: SignalTiming, state: SignalState, link: int, now: float, greens: Sequence[Spell]
) -> Iterator[Event]:
    """The light that shows, and those by which the cabinet would reach `greens`."""
    light, earliest = state.lights[link], now + least_left(timing, state, link)
    coming = [each for each in greens if each.end > now + TICK]
    if light in (YELLOW, RED_AMBER):
        event = Event(light, earliest, earliest, latest=earliest)
    elif light not in GREENS:
        event = _red(timing, link, earliest, earliest, coming)
    elif coming and coming[0].light == light and coming[0].start <= earliest + TICK:
        event = _green(coming.pop(0), earliest, earliest)
    else:
        event = Event(light, earliest, earliest)
    yield event
    while _best_light(timing, link) in GREENS and link not in timing.sheet.always_green:
        coming = [each for each in coming if each.end > event.likely + TICK]
        before, event = event, _following(timing, link, event, coming)
        if event.light in GREENS:
            coming = coming[1:]
        if (
            event.light in GREENS
            or event.earliest > before.earliest + TICK
            or _lasts(before, event)
        ):
            yield event


def least_left(timing: SignalTiming, state: SignalState, link: int) -> float:
    """What the cabinet guarantees, whatever it is told."""
    light = state.lights[link]
    if light == YELLOW:
        return max(0.0, timing.yellow[link] - state.ages[link])
    if light == RED_AMBER:
        return timing.seconds_to_green(state, link)
    if light == STOP_THEN_GO:
        return 0.0  # it may turn into a green at any time
    if light == RED:
        to_red_amber = timing.seconds_to_green(state, link) - timing.red_amber[link]
        if link in timing.sheet.protected_only:
            return to_red_amber
        return min(to_red_amber, timing.seconds_to_green(state, link, STOP_THEN_GO))
    least_green = timing.green_left(state, link)
    if light == PERMISSIVE and _best_light(timing, link) == PROTECTED:
        return min(least_green, timing.seconds_to_green(state, link, PROTECTED))
    return least_green


def _following(timing: SignalTiming, link: int, event: Event, coming: Sequence[Spell]) -> Event:
    green = coming[0] if coming else Spell(_best_light(timing, link), math.inf, math.inf)
    is_start = green.light in FULL_GREENS and event.light not in FULL_GREENS + RED_AMBER
    red_amber = timing.red_amber[link] * is_start
    is_gain = RIGHT_OF_WAY[green.light] > RIGHT_OF_WAY.get(event.light, 0)
    if event.light in GREENS and not (is_gain and green.start <= event.likely + red_amber + TICK):
        return _after(event, YELLOW, timing.yellow[link])
    if event.light == YELLOW:
        least = max(timing.least_red[link] - timing.yellow[link] - timing.red_amber[link], 0.0)
        return _red(timing, link, event.earliest + least, event.likely + least, coming)
    if red_amber:
        return _after(event, RED_AMBER, red_amber)
    least = timing.signal.links[link].min_green * (event.light not in FULL_GREENS)
    is_certain = green.light in FULL_GREENS and green.light == _best_light(timing, link)
    return _green(green, event.earliest + least * is_certain, event.likely + least * is_certain)


def _after(event: Event, light: str, seconds: float) -> Event:
    return Event(light, event.earliest + seconds, event.likely + seconds, event.error)


def _red(
    timing: SignalTiming, link: int, earliest: float, not_before: float, coming: Sequence[Spell]
) -> Event:
    green = next((each for each in coming if each.end > not_before + TICK), None)
    if green is None:
        return Event(RED, earliest)
    end = green.start - timing.red_amber[link] * (green.light in FULL_GREENS)
    return Event(RED, earliest, max(not_before, end), green.start_error)


def _green(green: Spell, earliest: float, not_before: float) -> Event:
    return Event(green.light, earliest, max(not_before, green.end), green.end_error)


def _lasts(before: Event, event: Event) -> bool:
    """A crossing has no yellow, and a red may be skipped where there is no all-red."""
    return event.likely > before.likely + TICK or (event.light == RED and math.isinf(event.likely))


def _best_light(timing: SignalTiming, link: int) -> str:
    return max((phase[link] for phase in timing.signal.phases), key=RIGHT_OF_WAY.__getitem__)
