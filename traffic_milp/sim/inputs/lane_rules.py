"""What sumolib does not read of a lane: speed signs, and limits and stop lines by vehicle class."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from traffic_milp.sim.xml_files import elements
from traffic_milp.world.network import Lane


def with_class_rules(lanes: Mapping[str, Lane], paths: Iterable[Path]) -> dict[str, Lane]:
    """`paths` are the network, and then additional files, which may restrict its road types."""
    limits: dict[str, dict[str, float]] = defaultdict(dict)
    road_types, offsets = {}, {}
    for path in paths:
        for element in elements(path, ("type", "edge")):
            for rule in element.iter("restriction"):
                limits[element.attrib["id"]][rule.attrib["vClass"]] = float(rule.attrib["speed"])
            for lane in element.iterfind("lane"):
                road_types[lane.get("id")] = element.get("type", "")
                # A lane's own offset replaces its edge's.
                if found := lane.findall("stopOffset") or element.findall("stopOffset"):
                    offsets[lane.get("id")] = found[0]
    return {
        name: replace(
            lane,
            class_limits=_class_limits(lane, limits[road_types.get(name, "")]),
            stop_offsets=_stop_offsets(lane, offsets[name]) if name in offsets else (),
        )
        for name, lane in lanes.items()
    }


def signed_speeds(additionals: Iterable[Path]) -> dict[str, float]:
    """The highest limit that a variable speed sign ever shows on each of its lanes."""
    speeds: dict[str, float] = {}
    for path in additionals:
        for sign in elements(path, ["variableSpeedSign"]):
            steps = sign.findall("step")
            if "file" in sign.attrib:
                steps += elements(path.parent / sign.attrib["file"], ["step"])
            highest = max((float(step.get("speed", 0)) for step in steps), default=0.0)
            for lane in sign.get("lanes", "").split():
                speeds[lane] = max(highest, speeds.get(lane, 0.0))
    return speeds


def _class_limits(lane: Lane, limits: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    return tuple(
        (name, limit)
        for name, limit in sorted(limits.items())
        if name in lane.allows and limit != lane.speed_limit
    )


def _stop_offsets(lane: Lane, offset: Element) -> tuple[tuple[str, float], ...]:
    metres = float(offset.attrib["value"])
    named = offset.get("vClasses", "all").split()
    classes = lane.allows if "all" in named else lane.allows.intersection(named)
    classes = classes.difference(offset.get("exceptions", "").split())
    return tuple((name, metres) for name in sorted(classes)) if metres else ()
