"""A signal's links as groups that switch together, and back from groups to lights."""

import math
from collections.abc import Mapping

import numpy as np

from traffic_milp.control.scheduling.records import GROUP, NEVER, PRIORITY, STOPPED, Records, Rules
from traffic_milp.world.arrays import Flags, Ints
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import (
    GREENS,
    PERMISSIVE,
    PROTECTED,
    RED,
    STOP_THEN_GO,
    YELLOW,
    Signal,
)
from traffic_milp.world.snapshot import SignalState

_BYTE = {light: np.uint8(ord(light)) for light in LEVEL}


class SignalGroups:
    """Translates between one signal's lights and the search's records."""

    def __init__(self, signal: Signal, intergreens: Ints) -> None:
        """`intergreens` has a row and a column for each link."""
        self.signal = signal
        keys = [
            (
                tuple(LEVEL[phase[index]] for phase in signal.phases),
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
        self._all_red = clearance - yellow
        none = np.zeros(len(distinct), dtype=np.bool_)
        is_for_vehicles = none.copy()
        yields_to = np.zeros((len(keys), len(keys)), dtype=np.bool_)
        for index, link in enumerate(signal.links):
            yields_to[index, list(link.yields_to)] = True
            is_for_vehicles[self.of_link[index]] |= not link.is_crossing
        between = np.zeros((len(distinct), len(distinct)), dtype=np.int64)
        np.maximum.at(between, np.ix_(self.of_link, self.of_link), intergreens)
        # The last row is for the lights as they are, which start nothing.
        starts = np.vstack(((levels.T != STOPPED) & is_for_vehicles, none))
        # All in C order, as in warm_up.py: Numba compiles anew for any other.
        self._rules = Rules(
            levels=levels.T.copy(),
            intergreens=between,
            yields_to=yields_to,
            clearance=clearance,
            min_green=min_green,
            trimmed=none,
            lead=np.ascontiguousarray((starts[:, None, :] * between).max(axis=2)),
            is_for_vehicles=is_for_vehicles,
        )

    def can_serve(self, link: int) -> bool:
        return bool(self._rules.levels[:, self.of_link[link]].any())

    def can_protect(self, link: int) -> bool:
        return bool((self._rules.levels[:, self.of_link[link]] == PRIORITY).any())

    def read(
        self, state: SignalState, planned: int, trimmed: Flags, held: Mapping[int, int]
    ) -> tuple[Rules, Records, int]:
        """The rules, groups and phase that the search starts from.

        That is the `planned` phase if each green is part of it, or lingers on the way to it. The
        lights as they are now are added as a last phase, for when they are not.
        """
        groups = self._groups_now(state)
        is_red = groups["level"] == STOPPED
        waits_for = (self._rules.intergreens > 0) & is_red[:, None]
        groups["held_until"] = np.where(waits_for, groups["clear_from"][:, None], -NEVER).max(0)
        for link, seconds in held.items():
            group = groups[self.of_link[link]]
            group["held_until"] = max(group["held_until"], seconds)
        levels = np.vstack((self._rules.levels, groups["level"]))
        lingers = self._rules.clearance <= groups["held_until"].max()
        is_under_way = ((levels[planned] >= levels[-1]) | lingers).all()
        phase = planned % len(levels) if is_under_way else len(levels) - 1
        return self._rules._replace(levels=levels, trimmed=trimmed), groups, phase

    def lights(self, state: SignalState, sequence: Ints, history: Records) -> tuple[str, ...]:
        """The state string of each second of a rolled-out sequence."""
        seconds = np.arange(len(history))[:, None]
        green = is_green(history)[:, self.of_link]
        protected = (history["level"] == PRIORITY)[:, self.of_link]
        yellow = (seconds < history["clear_from"] - self._all_red)[:, self.of_link]
        phases = "".join((*self.signal.phases, state.lights)).encode()
        letters = np.frombuffer(phases, dtype=np.uint8).reshape(-1, len(self.of_link))
        wished = letters[sequence[: len(history)]]
        # A permissive green that outlasts its phase takes the strictest letter that it ever has.
        stop_first, go = _BYTE[STOP_THEN_GO], _BYTE[PERMISSIVE]
        lingering = np.where((letters == stop_first).any(axis=0), stop_first, go)
        permissive = np.where((wished == stop_first) | (wished == go), wished, lingering)
        shown = np.where(
            green,
            np.where(protected, _BYTE[PROTECTED], permissive),
            np.where(yellow, _BYTE[YELLOW], _BYTE[RED]),
        )
        return tuple(row.tobytes().decode() for row in shown)

    def _groups_now(self, state: SignalState) -> Records:
        groups = [[STOPPED, -NEVER, -NEVER, 0, -NEVER, NEVER] for _ in self._all_red]
        for link, light, age, index in zip(
            self.signal.links, state.lights, state.ages, self.of_link, strict=True
        ):
            group = groups[index]
            if light in GREENS:
                group[0] = max(group[0], LEVEL[light])
                group[1] = max(group[1], math.ceil(-age))
            elif light == YELLOW:
                yellow_left = max(math.ceil(link.yellow - age), 0)
                group[2] = max(group[2], yellow_left + math.ceil(link.all_red))
            else:
                group[2] = max(group[2], math.ceil(link.all_red - age))
        return np.array([tuple(group) for group in groups], dtype=GROUP)


def is_green(history: Records) -> Flags:
    """[second, group]"""
    seconds = np.arange(len(history))[:, None]
    green: Flags = (history["level"] != STOPPED) & (history["green_from"] <= seconds)
    return green
