"""The order of a signal's own program, for a junction that is too crowded to depart from it.

Its designer has put each crossing's clearance inside a phase that goes on, and each second half of
a crossing after its first. Where every phase is wanted all the time, a free order loses that.
"""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from traffic_milp.world.arrays import Ints
from traffic_milp.world.network import Signal

_FIRST_VISIT = 7


class PhaseOrder:
    def __init__(self, signal: Signal) -> None:
        self._cycle = [phase for phase, _ in signal.local_plan]
        self._next = dict(pairwise([*self._cycle, self._cycle[0]]))

    def breaches(self, phases: Iterable[int]) -> int:
        """The changes that are not to the next phase. From outside the cycle, any will do."""
        return sum(
            self._next.get(phase, following) != following != phase
            for phase, following in pairwise(phases)
        )

    def even_plan(self, phase: int, round_seconds: float, seconds: int) -> Ints:
        """From `phase` on, with the same time for each."""
        visit = max(round(round_seconds / len(self._cycle)), _FIRST_VISIT)
        places = (np.arange(seconds) + visit - _FIRST_VISIT) // visit
        return np.take(self._cycle, bisect_left(self._cycle, phase) + places, mode="wrap")
