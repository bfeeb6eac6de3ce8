"""A signal's links as groups that switch together, and back from groups to lights."""

import math

import numpy as np

from traffic_milp.control.search.records import (
    GROUP,
    NEVER,
    PRIORITY,
    STOPPED,
    YIELDING,
    Records,
    Rules,
)
from traffic_milp.world.arrays import Flags, Ints
from traffic_milp.world.network import GREENS, PROTECTED, RED, YELLOW, Signal
from traffic_milp.world.snapshot import SignalState


def level(light: str) -> int:
    return PRIORITY if light == PROTECTED else YIELDING if light in GREENS else STOPPED


class SignalGroups:
    """Translates between one signal's lights and the search's records."""

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        keys = [
            (
                tuple(level(phase[index]) for phase in signal.phases),
                math.ceil(link.yellow),
                math.ceil(link.yellow) + math.ceil(link.all_red),
                math.ceil(link.min_green),
            )
            for index, link in enumerate(signal.links)
        ]
        distinct = list(dict.fromkeys(keys))
        self.of_link = [distinct.index(key) for key in keys]
        levels, yellow, clearance, min_green = (
            np.array(column, dtype=np.int64) for column in zip(*distinct, strict=True)
        )
        foes = np.zeros((len(distinct), len(distinct)), dtype=np.bool_)
        yields_to = np.zeros((len(keys), len(keys)), dtype=np.bool_)
        for index, link in enumerate(signal.links):
            yields_to[index, list(link.yields_to)] = True
            foes[self.of_link[index], [self.of_link[foe] for foe in link.foes]] = True
        untrimmed = np.zeros(len(distinct), dtype=np.bool_)
        self._rules = Rules(
            levels.T.copy(), foes | foes.T, yields_to, clearance, min_green, untrimmed
        )
        self._all_red = clearance - yellow

    def can_serve(self, link: int) -> bool:
        return bool(self._rules.levels[:, self.of_link[link]].any())

    def can_protect(self, link: int) -> bool:
        return bool((self._rules.levels[:, self.of_link[link]] == PRIORITY).any())

    def read(self, state: SignalState, planned: int, trimmed: Flags) -> tuple[Rules, Records, int]:
        """The rules, groups and phase that the search starts from.

        That is the `planned` phase if the greens are part of it. The lights as they are now are
        added as a last phase, for when they are not.
        """
        groups = [[STOPPED, -NEVER, -NEVER, 0, -NEVER] for _ in self._all_red]
        for link, light, age, index in zip(
            self.signal.links, state.lights, state.ages, self.of_link, strict=True
        ):
            group = groups[index]
            if light in GREENS:
                group[0] = max(group[0], level(light))
                group[1] = max(group[1], math.ceil(-age))
            elif light == YELLOW:
                yellow_left = max(math.ceil(link.yellow - age), 0)
                group[2] = max(group[2], yellow_left + math.ceil(link.all_red))
            else:
                group[2] = max(group[2], math.ceil(link.all_red - age))
        records = np.array([tuple(group) for group in groups], dtype=GROUP)
        levels = np.vstack((self._rules.levels, records["level"]))
        phase = planned % len(levels) if (levels[planned] >= levels[-1]).all() else len(levels) - 1
        return self._rules._replace(levels=levels, trimmed=trimmed), records, phase

    def lights(self, state: SignalState, sequence: Ints, history: Records) -> tuple[str, ...]:
        """The state string of each second of a rolled-out sequence."""
        seconds = np.arange(len(history))[:, None]
        green = is_green(history)[:, self.of_link]
        yellow = (seconds < history["clear_from"] - self._all_red)[:, self.of_link]
        phases = "".join((*self.signal.phases, state.lights)).encode()
        wished = np.frombuffer(phases, dtype=np.uint8).reshape(-1, len(self.of_link))
        shown = np.where(green, wished[sequence[: len(history)]], np.where(yellow, *_NOT_GREEN))
        return tuple(row.tobytes().decode() for row in shown)


def is_green(history: Records) -> Flags:
    """[second, group]"""
    seconds = np.arange(len(history))[:, None]
    green: Flags = (history["level"] != STOPPED) & (history["green_from"] <= seconds)
    return green


_NOT_GREEN = np.uint8(ord(YELLOW)), np.uint8(ord(RED))
