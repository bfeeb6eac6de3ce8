"""Who stood at each stop line and when, from SUMO's instant detectors.

One detector lies just short of each line, and one just past it on each way across. A vehicle calls
from the first until the second, which also tells the link that it was waiting for.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from traffic_milp.sim.xml_files import elements, node
from traffic_milp.world.network import Connection, Network

FILE_NAME = "stop_lines.xml.gz"
BEFORE_LINE = 4.0
"""Metres. A car that stands at the line covers this place."""
_PAST_LINE = 0.01

Span = tuple[float, float]


class Calls:
    """One signal's. A call is for a link or, if the vehicle never crossed, for its lane's."""

    def __init__(self) -> None:
        self._spans: dict[frozenset[int], list[Span]] = defaultdict(list)

    def add(self, links: Collection[int], begins: float, ends: float) -> None:
        """In the order in which they begin. Those that overlap become one."""
        spans = self._spans[frozenset(links)]
        if spans and begins <= spans[-1][1]:
            begins, ends = spans[-1][0], max(spans.pop()[1], ends)
        spans.append((begins, ends))

    def recall(self, link: int) -> None:
        self._spans[frozenset([link])] = [(-math.inf, math.inf)]

    def lasts(self, links: Collection[int], begins: float, ends: float) -> bool:
        """Whether somebody waited for these links all that time."""
        return any(first <= begins and ends <= last for first, last in self.of(links, begins, ends))

    def of(self, links: Collection[int], begins: float, ends: float) -> Iterator[Span]:
        """Those that only these links can serve, and that reach into this time."""
        for wanted, spans in self._spans.items():
            if wanted.issubset(links):
                first = bisect_right(spans, begins, key=lambda span: span[1])
                yield from spans[first : bisect_right(spans, (ends, math.inf))]


class StopLineDetectors:
    def __init__(self, network: Network, signals: Collection[str]) -> None:
        self._lanes = network.lanes
        self._ways: dict[str, dict[str, Connection]] = defaultdict(dict)
        """By the lane before the line, and then by the lane past it."""
        for way in network.connections:
            if way.signal in signals:
                self._ways[way.from_lane][(*way.via, way.to_lane)[0]] = way
        beyond = dict.fromkeys(lane for ways in self._ways.values() for lane in ways)
        self._before = {f"traffic-milp.before.{i}": lane for i, lane in enumerate(self._ways)}
        self._past = {f"traffic-milp.past.{i}": lane for i, lane in enumerate(beyond)}

    def detectors(self) -> Iterator[Element]:
        for name, lane in (self._before | self._past).items():
            position = self._short_of_line(lane) if name in self._before else _PAST_LINE
            where = {"lane": lane, "pos": position, "friendlyPos": "true"}
            yield node("instantInductionLoop", {"id": name, **where, "file": FILE_NAME})

    def read(self, folder: Path, step_length: float) -> dict[str, Calls]:
        """By signal."""
        calls: dict[str, Calls] = defaultdict(Calls)
        found = self._calls(folder / FILE_NAME, step_length)
        for begins, ends, ways in sorted(found, key=lambda call: call[0]):
            calls[ways[0].signal].add([way.link for way in ways], begins, ends)
        return calls

    def _short_of_line(self, name: str) -> float:
        return max(self._lanes[name].stop_line - BEFORE_LINE, 0.0)

    def _calls(
        self, path: Path, step_length: float
    ) -> Iterator[tuple[float, float, list[Connection]]]:
        """SUMO stamps what happens in a step with the time before it."""
        # For each vehicle: its lane, and from when to when it was on that lane's detector.
        came: dict[str, tuple[str, float, float]] = {}
        is_written = path.exists() and path.stat().st_size > 0
        for event in elements(path, ["instantOut"]) if is_written else ():
            name, state, vehicle = (event.attrib[key] for key in ("id", "state", "vehID"))
            time = float(event.attrib["time"]) + step_length
            lane, begins, _ = came.get(vehicle, ("", 0.0, 0.0))
            if name in self._past:
                if state == "enter" and (way := self._ways.get(lane, {}).get(self._past[name])):
                    yield begins, time, [way]
                    del came[vehicle]
            elif state == "enter":
                came[vehicle] = self._before[name], time, math.inf
            elif state == "leave" and lane == self._before[name]:
                came[vehicle] = lane, begins, time
        for lane, begins, ends in came.values():
            yield begins, ends, list(self._ways[lane].values())
