"""SUMO's signal programs: reading them, measuring their timing, and writing them."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from traffic_milp.errors import InputError
from traffic_milp.sim.inputs.config import seconds
from traffic_milp.sim.xml_files import elements, node
from traffic_milp.world.lights import LEVEL
from traffic_milp.world.network import GREENS, RED, YELLOW

SUMO_LIGHTS = "GgsyYruoO"
_TO_OURS = str.maketrans("YuoO", "yrgG")


def plain_lights(state: str) -> str:
    """SUMO's state in our five letters: red-yellow is red, and a dark light is its right of way."""
    return state.translate(_TO_OURS)


@dataclass(frozen=True)
class Stage:
    """A <phase> of a program, which may be a green phase or a part of a change."""

    state: str
    duration: float
    attributes: Mapping[str, str] = field(default_factory=dict)

    @property
    def lights(self) -> str:
        return plain_lights(self.state)


@dataclass(frozen=True)
class Program:
    """A <tlLogic>."""

    signal: str
    kind: str
    stages: tuple[Stage, ...]
    offset: str = "0"
    extras: tuple[Element, ...] = ()
    """Its parameters, conditions and the like."""

    def to_xml(self, name: str) -> Element:
        phases = [
            node("phase", {**stage.attributes, "duration": stage.duration, "state": stage.state})
            for stage in self.stages
        ]
        head = {"id": self.signal, "programID": name, "type": self.kind, "offset": self.offset}
        return node("tlLogic", head, [*phases, *self.extras])

    def yellow(self, link: int) -> float | None:
        """The link's shortest yellow, if it has one."""
        yellows = []
        for changes in self._after_each_green(link):
            time = next(time for time, _, after in changes if after[link] != YELLOW)
            yellows += [time] if time else []
        return min(yellows, default=None)

    def clearance(self, link: int, foes: Collection[int]) -> float | None:
        """The shortest time from the link's red to a foe's gain of right of way, if one follows."""
        gaps = []
        for changes in self._after_each_green(link):
            red = None
            for time, before, after in changes:
                if after[link] in GREENS:
                    break
                if red is None and after[link] == RED:
                    red = time
                if any(LEVEL[after[foe]] > LEVEL[before[foe]] for foe in foes):
                    gaps.append(0.0 if red is None else time - red)
                    break
        return min(gaps, default=None)

    def _after_each_green(self, link: int) -> Iterator[list[tuple[float, str, str]]]:
        """From each end of the link's green, a cycle of (time since, lights before, after)."""
        lights = [stage.lights for stage in self.stages]
        for end in range(len(lights)):
            if lights[end - 1][link] in GREENS and lights[end][link] not in GREENS:
                time, changes = 0.0, []
                for place in (*range(end, len(lights)), *range(end)):
                    changes.append((round(time, 3), lights[place - 1], lights[place]))
                    time += self.stages[place].duration
                yield changes


def read_programs(paths: Iterable[Path]) -> tuple[dict[str, Program], set[str]]:
    """The program that SUMO starts each signal with, and the signals that a timetable switches."""
    programs: dict[str, Program] = {}
    timetabled = set()
    for path in paths:
        for element in elements(path, ("tlLogic", "wautJunction")):
            signal = element.get("id", "")
            if element.tag == "wautJunction":
                timetabled.add(element.get("junctionID", ""))
            elif element.find("phase") is not None or element.get("programID") == "off":
                programs[signal] = _program(element, f"{path}: signal {signal!r}")
            elif signal in programs and "offset" in element.attrib:
                programs[signal] = replace(programs[signal], offset=element.attrib["offset"])
    return programs, timetabled


def _program(element: Element, where: str) -> Program:
    stages = tuple(
        Stage(
            phase.get("state", ""),
            seconds(phase.get("duration", ""), f"{where}: a phase's duration"),
            phase.attrib,
        )
        for phase in element.iterfind("phase")
    )
    for stage in stages:
        if set(stage.state) - set(SUMO_LIGHTS) or len(stage.state) != len(stages[0].state):
            raise InputError(f"{where}: state {stage.state!r:.80} has a wrong letter or length")
    return Program(
        signal=element.get("id", ""),
        kind=element.get("type", "static"),
        stages=stages,
        offset=element.get("offset", "0"),
        extras=tuple(child for child in element if child.tag != "phase"),
    )
