"""The induction loops of a run: the scenario's own, or two for each lane at a signal."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree.ElementTree import Element

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.sensing import TRAINS
from traffic_milp.sim.xml_files import elements, node
from traffic_milp.world.network import Connection, Lane, Loop, Network

_LENGTH = 2.0
_BEFORE_LINE = 4.0
"""Metres from a stop-line loop's upstream edge to the line. The first who waits stands on it."""
_PAST_START = 8.0
"""Metres of a lane that an advance loop leaves free, since vehicles may set out there."""
_LEAST_NOTICE = 0.6
"""A loop goes on the road before, if its own lane gives less than this share of the distance."""


def find_loops(
    network: Network, additionals: Sequence[Path], settings: Settings
) -> tuple[Loop, ...]:
    if not settings.has_loops:
        return ()
    if settings.loops:
        return tuple(_own_loops(network, additionals, settings.loops))
    return tuple({loop.id: loop for loop in _placed(network, settings.loop_distance)}.values())


def loop_elements(network: Network, settings: Settings) -> Iterator[Element]:
    """Those that SUMO does not have yet."""
    for loop in () if settings.loops else network.loops:
        where = {"lane": loop.lane, "pos": loop.position, "length": loop.length}
        yield node("inductionLoop", {"id": loop.id, **where, "friendlyPos": "true", "file": "NUL"})


def _own_loops(network: Network, paths: Sequence[Path], patterns: Sequence[str]) -> Iterator[Loop]:
    found = [each for path in paths for each in elements(path, ("inductionLoop", "e1Detector"))]
    names = [each.get("id", "") for each in found]
    for pattern in patterns:
        if not any(_matches(name, pattern) for name in names):
            has = f"it has {', '.join(names[:5])!r:.200}" if names else "it has none"
            raise InputError(f"loops: the scenario has no induction loop {pattern!r:.60}; {has}")
    for name, each in zip(names, found, strict=True):
        if any(_matches(name, pattern) for pattern in patterns):
            try:
                lane, position = network.lanes[each.attrib["lane"]], float(each.attrib["pos"])
                length = float(each.get("length", 0.0))
            except (KeyError, ValueError):
                raise InputError(f"induction loop {name!r} has no sound lane and pos") from None
            position += lane.length if position < 0 else 0.0
            yield Loop(name, lane.id, min(max(position, 0.0), lane.length), length)


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def _placed(network: Network, distance: float) -> Iterator[Loop]:
    entries: dict[str, list[Connection]] = defaultdict(list)
    for way in network.connections:
        if not way.signal and way.direction != "t":
            entries[way.to_lane].append(way)
    guarded = (way.from_lane for way in network.connections if way.signal in network.signals)
    for lane in (network.lanes[name] for name in dict.fromkeys(guarded)):
        if lane.allows <= TRAINS:
            continue
        yield _loop(lane, "stop", lane.stop_line - _BEFORE_LINE)
        yield from _in_advance(network, entries, lane, lane.stop_line, distance)


def _in_advance(
    network: Network,
    entries: Mapping[str, list[Connection]],
    lane: Lane,
    start: float,
    wanted: float,
) -> Iterator[Loop]:
    """`start` is the distance from the lane's start to the stop line."""
    if entries[lane.id] and start - _PAST_START < _LEAST_NOTICE * wanted:
        for way in entries[lane.id]:
            before = network.lanes[way.from_lane]
            between = sum(network.lanes[each].length for each in way.via)
            further = start + between + max(before.length, 1.0)
            yield from _in_advance(network, entries, before, further, wanted)
    elif start > _PAST_START + 3.0 * _BEFORE_LINE:
        yield _loop(lane, "advance", max(start - wanted, _PAST_START))


def _loop(lane: Lane, role: str, position: float) -> Loop:
    length = min(_LENGTH, lane.length)
    position = round(max(min(position, lane.length - length), 0.0), 2)
    return Loop(f"{lane.id}.{role}", lane.id, position, length)
