"""The vehicles that a scenario's files will insert."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from traffic_milp.errors import InputError
from traffic_milp.sim.inputs.config import seconds
from traffic_milp.sim.xml_files import elements

MOST_VEHICLES = 2_000_000
_FLOWS = ("flow", "personFlow")
_A_DAY = 86_400.0


@dataclass(frozen=True)
class Source:
    """A vehicle, or a flow with its expected number of them."""

    id: str
    vehicle_class: str
    expected: float = 1.0
    is_flow: bool = False

    def vehicle_ids(self) -> Iterator[str]:
        """Every id that SUMO may give, with room for a random flow to exceed its mean."""
        if not self.is_flow:
            return iter([self.id])
        most = math.ceil(self.expected + 6 * math.sqrt(self.expected) + 6)
        return (f"{self.id}.{number}" for number in range(most))


def read_sources(paths: Sequence[Path], begin: float, end: float | None) -> Iterator[Source]:
    """Refuses a demand past the limit."""
    classes = {"DEFAULT_BIKETYPE": "bicycle", "DEFAULT_RAILTYPE": "rail"}
    total = 0.0
    for path in paths:
        for element in elements(path, ("vType", "vehicle", "trip", "person", *_FLOWS)):
            name = element.get("id", "")
            if element.tag == "vType":
                classes[name] = element.get("vClass", "passenger")
                continue
            is_flow = element.tag in _FLOWS
            expected = _flow_size(element, f"{path}: flow {name!r}", begin, end) if is_flow else 1
            total += expected
            if total > MOST_VEHICLES:
                raise InputError(f"{path} brings over {MOST_VEHICLES:,} vehicles, the limit")
            if not element.tag.startswith("person"):
                vehicle_class = classes.get(element.get("type", ""), "passenger")
                yield Source(name, vehicle_class, expected, is_flow)


def _flow_size(flow: Element, where: str, begin: float, end: float | None) -> float:
    def value(name: str) -> float:
        return seconds(flow.attrib[name].removeprefix("exp(").removesuffix(")"), f"{where}: {name}")

    if "number" in flow.attrib:
        return max(value("number"), 0.0)
    start = value("begin") if flow.get("begin", "")[:1].isdigit() else begin
    stop = value("end") if "end" in flow.attrib else start + _A_DAY
    span = max(min(stop, math.inf if end is None else end) - start, 0.0)
    for name in flow.attrib.keys() & {"vehsPerHour", "personsPerHour", "perHour"}:
        return span * max(value(name), 0.0) / 3600
    if flow.get("period", "").startswith("exp("):
        return span * max(value("period"), 0.0)
    if "period" in flow.attrib:
        return span / max(value("period"), 1e-3)
    return span * max(value("probability"), 0.0) if "probability" in flow.attrib else 0.0
