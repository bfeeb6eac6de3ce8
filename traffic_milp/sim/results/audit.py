"""An audit of the lights that SUMO recorded, against what it shows of the scenario's programs."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.programs import Program
from traffic_milp.sim.inputs.scenario import Scenario
from traffic_milp.sim.results.own_lights import Interval, OwnLights, Stopwatch, changes
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import GREENS, PROTECTED, RED, YELLOW, Signal

_ROUNDING = 0.011
"""SUMO writes times with two decimals."""


def audit_lights(
    path: Path, scenario: Scenario, own_lights: Mapping[str, OwnLights], settings: Settings
) -> dict[str, int]:
    """Count the conflicting greens, short yellows and short all-reds in a SaveTLSStates file."""
    faults = Counter({"conflicting_greens": 0, "short_yellows": 0, "short_all_reds": 0})
    signals = scenario.network.signals
    audits = {
        name: _Audit(signal, scenario.programs[name], own_lights.get(name, OwnLights()), settings)
        for name, signal in signals.items()
    }
    for name, lights, time in changes(path, signals):
        faults.update(audits[name].see(lights, time))
    return dict(faults)


class _Audit:
    def __init__(
        self, signal: Signal, program: Program, own: OwnLights, settings: Settings
    ) -> None:
        self._links = signal.links
        self._own_states = own.states | {stage.lights for stage in program.stages}
        self._own_times = own.shortest
        self._settings = settings
        self._stopwatch = Stopwatch(signal)

    def see(self, lights: str, time: float) -> Iterator[str]:
        before = self._stopwatch.lights
        intervals = self._stopwatch.see(lights, time)
        short = [each for each in intervals if each.seconds < self._least(each) - _ROUNDING]
        yield from ("short_yellows" for each in short if each.foe is None)
        yield from ("short_all_reds" for _ in {each.foe for each in short} - {None})
        for index, (was, light) in enumerate(zip(before, lights, strict=True)):
            for foe in self._links[index].foes if light in GREENS and light != was else ():
                counted_for_foe = foe < index and before[foe] != lights[foe] in GREENS
                if not counted_for_foe and self._conflict(index, foe, lights, was not in GREENS):
                    yield "conflicting_greens"

    def _least(self, interval: Interval) -> float:
        """The user's time, or else the shortest that SUMO showed."""
        link, settings = self._links[interval.link], self._settings
        shown = self._own_times.get((interval.link, interval.foe), 0.0)
        if interval.foe is None:
            return 0.0 if link.is_crossing else settings.yellow or shown or link.yellow
        if settings.controller == "native":
            return 0.0
        return shown if link.is_crossing or settings.all_red is None else settings.all_red

    def _conflict(self, index: int, foe: int, lights: str, starts: bool) -> bool:
        """Foes may be green together if one yields, or if the network's own program has them so."""
        if lights[foe] == RED or (lights[foe] == YELLOW and not starts):
            return False
        if lights[foe] == YELLOW:
            return not any(s[index] in GREENS and s[foe] == YELLOW for s in self._own_states)
        for one, other in ((index, foe), (foe, index)):
            if lights[one] != PROTECTED and other in self._links[one].yields_to:
                return False
        return not any(
            all(LEVEL[state[link]] >= LEVEL[lights[link]] for link in (index, foe))
            for state in self._own_states
        )
