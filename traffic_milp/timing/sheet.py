"""A signal's timing sheet, and the one function that says when a link may turn green."""

import math
from collections.abc import Container
from functools import lru_cache

from traffic_milp.world.lights import is_part_of
from traffic_milp.world.network import (
    FULL_GREENS,
    GREENS,
    PERMISSIVE,
    PROTECTED,
    RED,
    RED_AMBER,
    STOP_THEN_GO,
    YELLOW,
    Intergreen,
    Signal,
    TimingSheet,
)
from traffic_milp.world.snapshot import SignalState

_ROUNDING = 1e-6


class SignalTiming:
    """The lists have an entry for each link.

    Plans come in whole seconds, so a yellow or a red-amber is shown for whole seconds too.
    """

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.sheet = signal.sheet or _sheet_of_links(signal)
        self.yellow = [math.ceil(link.yellow) for link in signal.links]
        self.red_amber = [math.ceil(seconds) for seconds in self.sheet.red_amber]
        self.intergreens: list[dict[int, float]] = [{} for _ in signal.links]
        """By the foe that follows."""
        self._waits_for: list[dict[int, float]] = [{} for _ in signal.links]
        for link, foe, seconds in self.sheet.intergreens:
            self.intergreens[link][foe] = self._waits_for[foe][link] = seconds
        columns = [{phase[link] for phase in signal.phases} for link in range(len(signal.links))]
        self.turns_on_red = frozenset(
            link
            for link, lights in enumerate(columns)
            if STOP_THEN_GO in lights and not lights.isdisjoint(FULL_GREENS)
        )
        """The links that have a green, and whose red may be a stop sign."""
        numbers = self.sheet.signal_groups or range(len(signal.links))
        self.signal_group = [
            frozenset(link for link, other in enumerate(numbers) if other == own) for own in numbers
        ]
        """The links that show one colour with it, itself included."""
        self._columns = columns
        self.is_safe = lru_cache(maxsize=256)(self._is_part_of_a_phase)
        self._share_a_phase = lru_cache(maxsize=None)(self._find_shared_phase)
        self.least_red = [self._least_red(link) for link in range(len(signal.links))]
        """From the end of a green until the link's next."""

    def is_green(self, link: int, light: str) -> bool:
        """Turning on red is no green."""
        return light in GREENS and not (light == STOP_THEN_GO and link in self.turns_on_red)

    def in_whole_groups(self, lights: str) -> str:
        """A green for any link of a signal group is one for all of them."""
        whole = list(lights)
        for link, light in enumerate(lights):
            if light in FULL_GREENS:
                continue
            if any(lights[mate] in FULL_GREENS for mate in self.signal_group[link]):
                whole[link] = PERMISSIVE if PERMISSIVE in self._columns[link] else PROTECTED
            elif light not in self._columns[link]:
                whole[link] = RED
        return "".join(whole)

    def trapping(self, ending: Container[int], lights: str) -> set[int]:
        """The oncoming links whose green would leave one of these ending turns in a yellow trap."""
        return {
            oncoming
            for turn, oncoming in self.sheet.yellow_traps
            if turn in ending and lights[turn] == PERMISSIVE
        }

    def seconds_to_green(self, state: SignalState, link: int, light: str = PERMISSIVE) -> float:
        """Until the link may show `light`, if the greens in its way end as soon as they may."""
        shown = state.lights[link]
        if shown == RED_AMBER:
            return max(self.red_amber[link] - state.ages[link], 0.0)
        has_red_amber = light in FULL_GREENS and shown not in FULL_GREENS
        return max(self.red_amber[link] * has_red_amber, self.seconds_held(state, link, light))

    def seconds_held(self, state: SignalState, link: int, light: str = PERMISSIVE) -> float:
        """The same, for a link whose red-amber will be shown in time."""
        lights, held = state.lights, self.seconds_to_clear(state, link)
        if lights[link] in (YELLOW, RED):
            held = max(held, self.least_red[link] - self._since_green(state, link))
        for foe, seconds in self._waits_for[link].items():
            shown = PERMISSIVE if lights[foe] == RED_AMBER else lights[foe]
            if shown in GREENS and not self._share_a_phase(link, light, foe, shown):
                held = max(held, self.green_left(state, foe) + seconds)
        if light in FULL_GREENS and lights[link] not in FULL_GREENS:
            for first, turn, seconds in self.sheet.head_starts:
                if link == turn and lights[first] in FULL_GREENS + RED_AMBER:
                    held = max(held, seconds - self.green_age(state, first))
                elif link == first and self.is_too_late(state, first, turn, seconds):
                    held = max(held, self.green_left(state, turn) + self.intergreens[turn][first])
        return held

    def is_too_late(self, state: SignalState, first: int, turn: int, head_start: float) -> bool:
        """Whether the turn has begun, so that `first` can no longer have its head start."""
        lead = -self.green_age(state, turn) - self.red_amber[first]
        return state.lights[turn] in FULL_GREENS + RED_AMBER and lead < head_start - _ROUNDING

    def seconds_to_clear(self, state: SignalState, link: int) -> float:
        """What is left of the intergreens from the foes whose green has ended."""
        left = 0.0
        for foe, seconds in self._waits_for[link].items():
            if state.lights[foe] in (YELLOW, RED):
                left = max(left, seconds - self._since_green(state, foe))
            elif state.lights[foe] == RED_AMBER:  # its least red is over only when it turns green
                left = max(left, -self.green_age(state, foe))
        return left

    def green_left(self, state: SignalState, link: int) -> float:
        """Of the minimum green of a link that is green, or about to be."""
        if state.lights[link] == STOP_THEN_GO and link in self.turns_on_red:
            return 0.0
        return max(self.signal.links[link].min_green - self.green_age(state, link), 0.0)

    def green_age(self, state: SignalState, link: int) -> float:
        """Negative during the red-amber."""
        return state.ages[link] - self.red_amber[link] * (state.lights[link] == RED_AMBER)

    def _since_green(self, state: SignalState, link: int) -> float:
        if state.lights[link] == YELLOW:
            # Somebody else's plant may show a yellow for longer.
            return min(state.ages[link], self.yellow[link])
        return state.ages[link] + self.yellow[link]

    def _least_red(self, link: int) -> float:
        """A new green must not hide an intergreen from a foe that may run beside it."""
        own, yellow = self.intergreens[link], self.yellow[link]
        shortest = min(own.values(), default=yellow + self.signal.links[link].all_red)
        beside = (
            seconds
            for foe, seconds in own.items()
            if self._share_a_phase(link, STOP_THEN_GO, foe, STOP_THEN_GO)
        )
        return max(shortest, yellow + self.red_amber[link], *beside)

    def _is_part_of_a_phase(self, lights: str) -> bool:
        return any(is_part_of(lights, phase) for phase in self.signal.phases)

    def _find_shared_phase(self, link: int, light: str, other: int, other_light: str) -> bool:
        return any(
            is_part_of(light + other_light, phase[link] + phase[other])
            for phase in self.signal.phases
        )


signal_timing = lru_cache(maxsize=4096)(SignalTiming)


def _sheet_of_links(signal: Signal) -> TimingSheet:
    links = signal.links
    pairs = {(index, foe) for index, link in enumerate(links) for foe in link.foes}
    intergreens = (
        Intergreen(link, foe, math.ceil(links[link].yellow) + links[link].all_red)
        for link, foe in sorted(pairs | {(foe, link) for link, foe in pairs})
    )
    return TimingSheet(tuple(intergreens), (0.0,) * len(links))
