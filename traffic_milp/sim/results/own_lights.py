"""What plain SUMO shows of a scenario's own programs, which is the audit's yardstick.

Nothing here interprets a program. SUMO runs them, on the empty network, and the times are
measured from its record. So a mistake in reading a program cannot hide in the audit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element

from traffic_milp.errors import InputError
from traffic_milp.sim.inputs.config import files
from traffic_milp.sim.inputs.programs import plain_lights
from traffic_milp.sim.inputs.scenario import Scenario
from traffic_milp.sim.tools import run_tool
from traffic_milp.sim.xml_files import check_files, elements, node, write_xml
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import RED, YELLOW, Signal

WATCHED = 600.0
"""Seconds, which cover a few cycles."""
LONGEST_CLEARANCE = 5.0
LONGEST_ALL_RED = 15.0
"""A longer gap before a foe is another phase; the second limit holds while every light is red."""
_DETECTORS = ("inductionLoop", "e1Detector", "laneAreaDetector", "e2Detector")


@dataclass(frozen=True)
class Interval:
    """A yellow of `link` that has ended or, with a `foe`, its red before that foe's gain."""

    link: int
    foe: int | None
    seconds: float
    is_all_red: bool = False


class Stopwatch:
    """Measures the yellows and clearances in one signal's record."""

    def __init__(self, signal: Signal) -> None:
        self.lights = RED * len(signal.links)
        self._links = signal.links
        self._yellows: dict[int, tuple[str, float]] = {}
        """For each yellow link, the light before, and when that ended."""
        self._reds: dict[int, float] = {}
        """When each red link that has been green turned red."""
        self._last_green = -math.inf
        """When the signal last showed any green."""

    def see(self, lights: str, time: float) -> list[Interval]:
        before, self.lights = self.lights, lights
        if set(before) - {RED, YELLOW}:
            self._last_green = time
        changed = [index for index, light in enumerate(lights) if light != before[index]]
        intervals = [each for i in changed for each in self._change(i, before[i], lights[i], time)]
        gained = [index for index in changed if LEVEL[lights[index]] > LEVEL[before[index]]]
        return intervals + [
            Interval(link, foe, time - self._reds[link], self._last_green <= self._reds[link])
            for foe in gained
            for link in self._links[foe].foes & self._reds.keys()
        ]

    def _change(self, link: int, was: str, light: str, time: float) -> Iterator[Interval]:
        self._reds.pop(link, None)
        if light == YELLOW:
            self._yellows[link] = (was, time)
            return
        last_green, since = self._yellows.pop(link, (was, time))
        if LEVEL[light] < LEVEL[last_green]:
            yield Interval(link, None, time - since)
            if light == RED:
                self._reds[link] = time


@dataclass
class OwnLights:
    """What one signal's own program showed."""

    states: set[str] = field(default_factory=set)
    shortest: dict[tuple[int, int | None], float] = field(default_factory=dict)
    """Of each yellow and each clearance, by the `link` and `foe` of its `Interval`."""


def watch_own_lights(scenario: Scenario) -> dict[str, OwnLights]:
    """Empty if SUMO refuses the network, which the run itself then explains."""
    if not scenario.network.signals:
        return {}
    with TemporaryDirectory(prefix="traffic-milp-") as scratch:
        folder = Path(scratch)
        record = node("timedEvent", {"type": "SaveTLSSwitchStates", "dest": "states.xml"})
        write_xml(folder / "own.add.xml", "additional", [*_programs(scenario), record])
        try:
            run_tool(
                "sumo",
                *("-n", files(scenario.options, "net-file")[0], "-a", folder / "own.add.xml"),
                *("-b", str(scenario.begin), "-e", str(scenario.begin + WATCHED)),
                *("--step-length", str(scenario.step_length), "--xml-validation", "never"),
            )
        except InputError:
            return {}
        return measure(folder / "states.xml", scenario.network.signals)


def measure(path: Path, signals: Mapping[str, Signal]) -> dict[str, OwnLights]:
    """The states and shortest times in a record of SUMO's."""
    shown: dict[str, OwnLights] = defaultdict(OwnLights)
    watches = {name: Stopwatch(signal) for name, signal in signals.items()}
    for name, lights, time in changes(path, signals):
        own = shown[name]
        own.states.add(lights)
        for each in watches[name].see(lights, time):
            longest = LONGEST_ALL_RED if each.is_all_red else LONGEST_CLEARANCE
            if each.foe is None or each.seconds <= longest:
                key = (each.link, each.foe)
                own.shortest[key] = min(each.seconds, own.shortest.get(key, math.inf))
    return dict(shown)


def changes(path: Path, signals: Mapping[str, Signal]) -> Iterator[tuple[str, str, float]]:
    """The signal, its new lights and the time, for each change in a record of SUMO's."""
    latest: dict[str, str] = {}
    # SUMO leaves the file empty if it is closed before its first step.
    is_empty = not signals or (path.is_file() and path.stat().st_size == 0)
    for record in () if is_empty else elements(path, ["tlsState"]):
        name, state = record.attrib["id"], record.attrib["state"]
        if name in signals and latest.get(name) != state:
            latest[name] = state
            yield name, plain_lights(state), float(record.attrib["time"])


def _programs(scenario: Scenario) -> Iterator[Element]:
    """Those of the additional files, word for word, with the detectors that they may name."""
    for path in check_files(files(scenario.options, "additional-files")):
        for element in elements(path, ("tlLogic", *_DETECTORS)):
            if element.tag in _DETECTORS:
                element.set("file", "NUL")
            yield element
