"""A signal's links as groups that switch together, and the way back from groups to lights."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from traffic_milp.world.arrays import Flags, Ints
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import GREENS, PERMISSIVE, PROTECTED, RED, YELLOW, Signal
from traffic_milp.world.snapshot import SignalState

TOP_LEVEL = LEVEL[PROTECTED]


class GroupStates(NamedTuple):
    """Each group's light now, and the whole seconds that are left of what it must still do."""

    level: Ints
    green_left: Ints
    """Of its minimum green."""
    yellow_left: Ints
    clearance_left: Ints
    """Of its yellow and all-red."""


class SignalGroups:
    """Links with the same timing, and the same right of way in every phase, form one group.

    Arrays have an entry for each group, and times are whole seconds.
    """

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        keys = [
            (
                tuple(LEVEL[phase[index]] for phase in signal.phases),
                math.ceil(link.yellow),
                math.ceil(link.yellow) + math.ceil(link.all_red),
                max(math.ceil(link.min_green), 1),
            )
            for index, link in enumerate(signal.links)
        ]
        distinct = list(dict.fromkeys(keys))
        self.count = len(distinct)
        self.of_link = [distinct.index(key) for key in keys]
        levels, self.yellow, self.clearance, self.min_green = (
            np.array(column, dtype=np.int64) for column in zip(*distinct, strict=True)
        )
        self.levels: Ints = levels.T.copy()
        """[phase, group]: 0 is red, 1 a permissive green and 2 a protected one."""
        self.foes: Flags = np.zeros((self.count, self.count), dtype=np.bool_)
        for link, group in zip(signal.links, self.of_link, strict=True):
            self.foes[group, [self.of_link[foe] for foe in link.foes]] = True
        self.foes |= self.foes.T
        np.fill_diagonal(self.foes, False)
        self.can_serve: list[bool] = (self.levels.max(axis=0) > 0)[self.of_link].tolist()
        """For each link."""
        self.can_protect: Flags = (self.levels == TOP_LEVEL).any(axis=0)
        self.can_permit: Flags = (self.levels == TOP_LEVEL - 1).any(axis=0)
        self.yields_to = [
            [
                foe
                for foe in sorted(link.yields_to)
                if self.of_link[foe] != self.of_link[index]
                and any(
                    LEVEL[phase[index]] == 1 and phase[foe] in GREENS for phase in signal.phases
                )
            ]
            for index, link in enumerate(signal.links)
        ]
        """For each link, the links that go first while both are green."""
        self._spelt = lru_cache(maxsize=1024)(self._spell)

    def protects(self, link: int) -> bool:
        """Whether some phase gives the link a protected green."""
        return bool(self.can_protect[self.of_link[link]])

    def states(self, state: SignalState) -> GroupStates:
        """Where the links of a group differ, the one that is furthest from changing counts."""
        rows = [[0, 0, 0, 0] for _ in range(self.count)]
        for link, light, age, group in zip(
            self.signal.links, state.lights, state.ages, self.of_link, strict=True
        ):
            row = rows[group]
            if light in GREENS:
                row[0] = max(row[0], LEVEL[light])
                row[1] = max(row[1], math.ceil(link.min_green - age))
            elif light == YELLOW:
                row[2] = max(row[2], math.ceil(link.yellow - age))
                row[3] = max(row[3], row[2] + math.ceil(link.all_red))
            elif age < link.all_red:
                row[3] = max(row[3], math.ceil(link.all_red - age))
        return GroupStates(*np.array(rows, dtype=np.int64).T.copy())

    def lights(self, levels: Ints, yellow: Flags) -> tuple[str, ...]:
        """The signal's state in each second, from arrays of [second, group]."""
        codes = np.where(yellow & (levels == 0), -1, levels)
        return tuple(self._spelt(tuple(second)) for second in codes.tolist())

    def _spell(self, codes: tuple[int, ...]) -> str:
        """A permissive green takes the letter that it has in its phase."""
        fits = (self.levels >= codes).all(axis=1)
        phase = self.signal.phases[int(fits.argmax())]
        letters = []
        for group, light in zip(self.of_link, phase, strict=True):
            permissive = light if LEVEL[light] == LEVEL[PERMISSIVE] else PERMISSIVE
            letters.append((RED, permissive, PROTECTED, YELLOW)[codes[group]])
        return "".join(letters)


signal_groups = lru_cache(maxsize=4096)(SignalGroups)
