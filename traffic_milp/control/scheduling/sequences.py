"""The best phase sequences from a given start, and the one that was chosen a second ago."""

from typing import NamedTuple

import numpy as np

from traffic_milp.control.scheduling.beam import beam_search, roll_out
from traffic_milp.control.scheduling.groups import is_green
from traffic_milp.control.scheduling.phase_order import PhaseOrder
from traffic_milp.control.scheduling.polish import polish
from traffic_milp.control.scheduling.records import Records, Rules
from traffic_milp.control.scheduling.schedule import Rollout
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Ints
from traffic_milp.world.network import Signal

_SWITCH_COST = 0.3
"""Vehicle-seconds: a change of phase must gain something."""
_BUSY_SWITCH_COST = 2.0
"""More for a second and a third busy group: a change then stops vehicles not yet in view."""
_LOYALTY = 0.5
"""Vehicle-seconds by which a new plan must beat the last, on which CAVs and neighbours rely."""
_RED_LASTS = 8.0
"""Seconds more that a red is taken to last when the search ends."""
_BREACH_COST = 1e7
_DISTINCT_WITHIN = 6
_AHEAD_PER_ALL_RED = 4.0
"""Slow changes need long plans: seconds more for each second of the longest all-red."""
_RED_LASTS_PER_ALL_RED = 2.4


class Start(NamedTuple):
    """The lights and queues now."""

    rules: Rules
    arrivals: Records
    queues: Records
    groups: Records
    phase: int


class SequenceSearch:
    def __init__(self, signal: Signal, settings: Settings) -> None:
        all_red = max(link.all_red for link in signal.links)
        self.further = round(_AHEAD_PER_ALL_RED * all_red)
        """The seconds by which plans reach past the search horizon."""
        self._settings = settings
        self._seconds = max(settings.search_horizon + self.further, settings.horizon)
        self._red_lasts = _RED_LASTS + _RED_LASTS_PER_ALL_RED * all_red
        self._phases = len(signal.phases)
        self._order = PhaseOrder(signal)
        self._last: tuple[int, Ints] | None = None

    def planned_phase(self, step: int) -> int:
        """For the second that has just passed; -1 without a plan."""
        last = self._last_plan(step)
        return -1 if last is None else int(last[0])

    def find(self, step: int, start: Start, most: int, busy: int, in_order: bool) -> list[Rollout]:
        """Up to `most` plans, best first. `busy` counts the busy groups."""
        settings, order = self._settings, self._order if in_order else None
        prices = _SWITCH_COST + _BUSY_SWITCH_COST * min(max(busy - 1, 0), 2), self._red_lasts

        def run(sequence: Ints, bonus: float = 0.0) -> Rollout:
            rollout = Rollout(*roll_out(*start, sequence, *prices))
            breaches = order.breaches([start.phase, *rollout.phases.tolist()]) if order else 0
            return rollout._replace(cost=rollout.cost - bonus + _BREACH_COST * breaches)

        if order:
            phase = self.planned_phase(step)
            found = order.even_plan(phase, settings.longest_red, self._seconds)[None]
        else:
            found = beam_search(*start, self._seconds - self.further, settings.beam_width, *prices)
            found = found[: 2 * most - 1].take(np.arange(self._seconds), axis=1, mode="clip")
        runs = [run(sequence) for sequence in found]
        if (last := self._last_plan(step)) is not None:
            runs.append(run(last[1:], _LOYALTY))
        if self.further and len(start.queues):
            best = min(runs, key=lambda each: each.cost)
            runs.append(polish(best, run, self._phases, step, order))
        return _best_distinct(runs, settings.shortlist_margin)[:most]

    def remember(self, step: int, phases: Ints) -> None:
        self._last = step, phases

    def _last_plan(self, step: int) -> Ints | None:
        """The last plan's phases, from the second that has just passed."""
        if self._last is None or not 0 < (elapsed := step - self._last[0]) < self._seconds:
            return None
        return self._last[1].take(np.arange(self._seconds + 1) + elapsed - 1, mode="clip")


def _best_distinct(runs: list[Rollout], margin: float) -> list[Rollout]:
    """Those within `margin` of the best that begin differently, best first."""
    ranked = sorted(runs, key=lambda run: run.cost)
    distinct: dict[bytes, Rollout] = {}
    for run in ranked:
        if run.cost <= ranked[0].cost + margin:
            distinct.setdefault(is_green(run.groups[:_DISTINCT_WITHIN]).tobytes(), run)
    return list(distinct.values())
