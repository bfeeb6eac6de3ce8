"""Signal phase and timing as SAE J2735 and ETSI SPaT give it, for vehicles to read."""

import math
from dataclasses import dataclass

from traffic_milp.field.inbox import TICK, period_of
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.network import GREENS, PROTECTED, RED, YELLOW, Link, Signal
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

PHASE_CODES = {"O": 1, "s": 2, "r": 3, "u": 4, "g": 5, "G": 6, "y": 7, "Y": 8, "o": 9}
"""MovementPhaseState for each of SUMO's letters. `Y` is the yellow after a protected green."""


@dataclass(frozen=True)
class PhaseAndTiming:
    """An entry for each link. There are no end times where SUMO runs the signal."""

    commanded: bool
    phases: tuple[int, ...]
    min_end_times: tuple[float, ...] = ()
    likely_end_times: tuple[float, ...] = ()
    max_end_times: tuple[float, ...] = ()


class SpatReporter:
    """Reports on one signal. `signal` is None if SUMO runs it."""

    def __init__(self, signal: Signal | None, longest_red: float) -> None:
        self.command: SignalCommand | None = None
        """The newest that the signal's head has accepted."""
        self._signal = signal
        self._longest_red = longest_red
        self._last_greens: dict[int, str] = {}

    def report(self, state: SignalState, now: float) -> PhaseAndTiming:
        """Call it every control period, so that it knows which green each yellow follows."""
        phases = tuple(self._phase(index, light) for index, light in enumerate(state.lights))
        if self._signal is None:
            return PhaseAndTiming(False, phases)
        plan = self.command if self.command and now <= self.command.expires - TICK else None
        longest = self._longest_red if plan else _cycle_time(self._signal)
        ends = []
        for index, light in enumerate(state.lights):
            earliest = now + _least_left(self._signal, state, index)
            if light == YELLOW:
                ends.append((earliest, earliest, earliest))
            else:
                likely = max(earliest, _planned_end(plan, index, light, now) if plan else now)
                ends.append((earliest, likely, max(likely, now + longest)))
        return PhaseAndTiming(plan is not None, phases, *zip(*ends, strict=True))

    def _phase(self, index: int, light: str) -> int:
        if light in GREENS:
            self._last_greens[index] = light
        elif light == YELLOW and self._last_greens.get(index) == PROTECTED:
            light = "Y"
        return PHASE_CODES.get(light, 0)


def _least_left(signal: Signal, state: SignalState, index: int) -> float:
    """What the signal's head guarantees, whatever it is told."""
    link, light, age = signal.links[index], state.lights[index], state.ages[index]
    if light in GREENS:
        return max(0.0, link.min_green - age)
    if light == YELLOW:
        return max(0.0, math.ceil(link.yellow) - age)
    rivals = [
        other
        for other in (index, *link.foes)
        if state.lights[other] not in GREENS or not _share_a_phase(signal, index, other)
    ]
    return max(_time_to_clear(signal.links[i], state.lights[i], state.ages[i]) for i in rivals)


def _share_a_phase(signal: Signal, one: int, other: int) -> bool:
    return any(phase[one] in GREENS and phase[other] in GREENS for phase in signal.phases)


def _time_to_clear(link: Link, light: str, age: float) -> float:
    if light == RED:
        return max(0.0, link.all_red - age)
    clearance = math.ceil(link.yellow) + link.all_red
    return (
        max(0.0, clearance - age) if light == YELLOW else max(0, link.min_green - age) + clearance
    )


def _planned_end(plan: SignalCommand, index: int, light: str, now: float) -> float:
    """When the plan first shows another light; if it never does, when the plan runs out."""
    ahead = range(max(0, period_of(plan, now, len(plan.lights))), len(plan.lights))
    change = next((k for k in ahead if plan.lights[k][index] != light), len(plan.lights))
    return plan.time + change * CONTROL_PERIOD


def _cycle_time(signal: Signal) -> float:
    """No less than a round of the local plan."""
    least_green = max(link.min_green for link in signal.links)
    change = max(math.ceil(link.yellow) + link.all_red for link in signal.links)
    return sum(max(green, least_green) + change for _, green in signal.local_plan)
