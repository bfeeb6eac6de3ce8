"""An audit of the lights that SUMO recorded, which shares no logic with the cabinets."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from traffic_milp.sim.inputs.programs import Program, plain_lights
from traffic_milp.sim.xml_files import elements
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import GREENS, PROTECTED, RED, YELLOW, Network, Signal

_ROUNDING = 0.011
"""SUMO writes times with two decimals."""


def audit_lights(path: Path, network: Network, programs: Mapping[str, Program]) -> dict[str, int]:
    """Count the conflicting greens and short yellows in a SaveTLSStates file."""
    faults = Counter({"conflicting_greens": 0, "short_yellows": 0})
    audits = {name: _Audit(signal, programs[name]) for name, signal in network.signals.items()}
    for record in elements(path, ["tlsState"]) if audits else ():
        if audit := audits.get(record.attrib["id"]):
            faults.update(audit.see(plain_lights(record.attrib["state"]), record.attrib["time"]))
    return dict(faults)


class _Audit:
    def __init__(self, signal: Signal, own: Program) -> None:
        self._links = signal.links
        self._own_states = {stage.lights for stage in own.stages}
        self._lights = RED * len(signal.links)
        self._yellows: dict[int, tuple[str, float]] = {}
        """For each yellow link, the light before, and when that ended."""

    def see(self, lights: str, time: str) -> Iterator[str]:
        before, self._lights = self._lights, lights
        if lights == before:
            return
        for index, (was, light) in enumerate(zip(before, lights, strict=True)):
            if was == light:
                continue
            if self._cuts_yellow(index, was, light, float(time)):
                yield "short_yellows"
            for foe in self._links[index].foes if light in GREENS else ():
                counted_for_foe = foe < index and before[foe] != lights[foe] in GREENS
                if not counted_for_foe and self._conflict(index, foe, lights, was not in GREENS):
                    yield "conflicting_greens"

    def _cuts_yellow(self, index: int, was: str, light: str, time: float) -> bool:
        if light == YELLOW:
            self._yellows[index] = (was, time)
            return False
        last_green, since = self._yellows.pop(index, (was, time))
        is_short = time - since < self._links[index].yellow - _ROUNDING
        return is_short and LEVEL[light] < LEVEL[last_green]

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
