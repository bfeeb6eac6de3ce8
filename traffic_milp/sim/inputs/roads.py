"""Lanes, connections and right of way, from a SUMO network file."""

import math
import xml.sax
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path
from typing import Any

import sumolib

from traffic_milp.errors import InputError
from traffic_milp.sim.inputs.lane_rules import signed_speeds, with_class_rules
from traffic_milp.sim.xml_files import open_xml, root_element
from traffic_milp.world.network import Connection, Lane, Point

CYCLING_SPEED = 8.0
"""A fast cyclist's, on a cycle lane that has the road's limit."""
_NO_MOTORS = {"bicycle", "pedestrian", "scooter", "wheelchair"}


@dataclass
class Wiring:
    """What one index of a signal's state controls. An unused index has no `ways`."""

    ways: list[tuple[str, str]] = field(default_factory=list)
    """Pairs of lanes, from and to."""
    foes: set[int] = field(default_factory=set)
    yields_to: set[int] = field(default_factory=set)
    edge: str = ""
    """The road that leads to the stop line."""
    speed: float = 0.0
    """The highest speed limit before the stop line, those of signs and single classes included."""
    inner_speed: float = math.inf
    """The lowest speed limit just past it."""
    to_waiting_point: float = 0.0
    """Seconds at that limit to where a turn waits inside the junction, if it has such a point."""
    heading: float = 0.0
    """Of traffic at the stop line, or of a crossing, in radians."""
    directions: set[str] = field(default_factory=set)
    """SUMO's letters for its vehicles' ways."""
    crossing_length: float = 0.0
    is_for_motors: bool = False
    junctions: set[str] = field(default_factory=set)
    is_left_hand: bool = False
    has_other_junctions: bool = False
    """Its signal spans several."""

    @property
    def is_for_vehicles(self) -> bool:
        return bool(self.directions)

    @property
    def turns(self) -> bool:
        return bool(self.directions - {"s"})


@dataclass
class SignalLayout:
    """A signal as the network file wires it."""

    links: dict[int, Wiring] = field(default_factory=lambda: defaultdict(Wiring))
    junctions: set[Point] = field(default_factory=set)
    is_railway: bool = False
    knows_conflicts: bool = True
    kerbs: dict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    """For each walking area, the link of each crossing that starts there."""
    pavements: set[str] = field(default_factory=set)
    """The kerbs that a road's pavement reaches. The others are islands."""
    inner_stops: dict[str, int] = field(default_factory=dict)
    """Internal lanes that end at a light of their own, as in a cyclist's two-stage turn."""
    footways: dict[tuple[str, float], dict[str, int]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """For each edge and position where people leave by a connection, each next edge's link."""

    def wirings(self, size: int) -> list[Wiring]:
        """One for each letter of a state."""
        return [self.links.get(index, Wiring()) for index in range(size)]


@dataclass(frozen=True)
class NetFile:
    lanes: dict[str, Lane]
    connections: tuple[Connection, ...]
    layouts: dict[str, SignalLayout]


def junction_of(internal_lane: str) -> str:
    return internal_lane[1:].rsplit("_", 2)[0]


def read_roads(path: Path, additionals: Sequence[Path] = ()) -> NetFile:
    reader = sumolib.net.NetReader(withPedestrianConnections=True, withMacroConnectors=True)
    try:
        with open_xml(path) as file:
            xml.sax.parse(file, reader)
        net = reader.getNet()
        lanes = [lane for edge in net.getEdges() for lane in edge.getLanes()]
        ways = [way for lane in lanes for way in lane.getOutgoing()]
        roads = NetFile(
            lanes=with_class_rules(
                {each.getID(): _lane(each) for each in lanes}, [path, *additionals]
            ),
            connections=tuple(_connection(net, way) for way in ways if _joins_roads(way)),
            layouts=_layouts(net, ways, root_element(path).get("lefthand") in ("true", "1")),
        )
        _note_speeds(roads, signed_speeds(additionals))
    except InputError:
        raise
    except (LookupError, ValueError, AttributeError, TypeError) as error:
        raise InputError(f"{path} is not a sound SUMO network: {error!r:.200}") from None
    if not lanes:
        raise InputError(f"{path} is not a SUMO network: it has no lanes")
    return roads


def _note_speeds(roads: NetFile, signed: Mapping[str, float]) -> None:
    for layout in roads.layouts.values():
        for wiring in layout.links.values():
            for lane in (roads.lanes[name] for name, _ in wiring.ways if wiring.is_for_vehicles):
                limits = (
                    lane.speed_limit,
                    signed.get(lane.id, 0),
                    *dict(lane.class_limits).values(),
                )
                fastest = CYCLING_SPEED if lane.allows <= {"bicycle", "pedestrian"} else math.inf
                wiring.speed = max(wiring.speed, min(max(limits), fastest))


def _lane(lane: Any) -> Lane:
    return Lane(
        id=lane.getID(),
        edge=lane.getEdge().getID(),
        index=lane.getIndex(),
        length=lane.getLength(),
        speed_limit=lane.getSpeed(),
        width=lane.getWidth(),
        shape=tuple((x, y) for x, y in lane.getShape()),
        internal=lane.getID().startswith(":"),
        allows=frozenset(lane.getPermissions()),
    )


def _joins_roads(way: Any) -> bool:
    shared = set(way.getFromLane().getPermissions()) & set(way.getToLane().getPermissions())
    inside = way.getFrom().getID().startswith(":") or way.getTo().getID().startswith(":")
    return not inside and bool(shared - {"pedestrian"})


def _parts(net: Any, way: Any) -> Iterator[Any]:
    """The connections out of each internal lane of `way`, in driving order."""
    seen = set()
    while via := way.getViaLaneID():
        if via in seen:
            raise ValueError(f"lane {via} leads to itself")
        seen.add(via)
        way = net.getLane(via).getOutgoing()[0]
        yield way


def _connection(net: Any, way: Any) -> Connection:
    is_signalled = way.getTLSID() and way.getTLLinkIndex() >= 0
    return Connection(
        from_lane=way.getFromLane().getID(),
        to_lane=way.getToLane().getID(),
        via=tuple(part.getFromLane().getID() for part in _parts(net, way)),
        direction=way.getDirection(),
        signal=way.getTLSID() if is_signalled else "",
        link=way.getTLLinkIndex() if is_signalled else -1,
    )


def _layouts(net: Any, ways: list[Any], is_left_hand: bool) -> dict[str, SignalLayout]:
    entries: dict[str, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for way in ways:
        is_entry = way.getFrom().getFunction() not in ("internal", "crossing")
        if is_entry and way.getTLSID() and way.getTLLinkIndex() >= 0:
            entries[way.getTLSID()][way.getJunction()].append(way)
    layouts = {signal: SignalLayout() for signal in sorted(entries)}
    for signal, layout in layouts.items():
        for junction, junction_ways in entries[signal].items():
            _wire_junction(layout, net, junction, junction_ways)
        for wiring in layout.links.values():
            wiring.is_left_hand = is_left_hand
            wiring.has_other_junctions = len(entries[signal]) > 1
    return layouts


def _wire_junction(layout: SignalLayout, net: Any, junction: Any, ways: list[Any]) -> None:
    layout.junctions.add(junction.getCoord())
    layout.is_railway |= junction.getType().startswith("rail")
    first_links = {way.getTLLinkIndex() for way in ways}
    # A junction numbers its connections in its own way, which is not the signal's.
    numbered = []
    for way in ways:
        _note_footway(layout, net, way)
        second = _second_link(layout, net, way)
        # A second light that other traffic obeys too has the conflicts of that traffic.
        for link in {way.getTLLinkIndex()} | ({second} - first_links - {-1}):
            _wire_link(layout.links[link], net, way)
            layout.links[link].junctions.add(junction.getID())
            numbered.append((link, junction.getLinkIndex(way)))
    if junction.getType() == "traffic_light_unregulated" or layout.is_railway:
        layout.knows_conflicts = False
        return
    for (link, number), (other, other_number) in permutations(numbered, 2):
        if link != other and junction.areFoes(number, other_number):
            layout.links[link].foes.add(other)
            layout.links[other].foes.add(link)
            # sumolib's own accessor numbers both connections anew for every pair.
            if junction._prohibits[number][-1 - other_number] == "1":
                layout.links[link].yields_to.add(other)


def _note_footway(layout: SignalLayout, net: Any, way: Any) -> None:
    """People may walk along a connection between two pavements, in either direction."""
    start, end = way.getFrom(), way.getTo()
    is_direct = not start.getFunction() and not end.getFunction()
    if is_direct and (way.getFromLane(), way.getToLane()) == (_pavement(start), _pavement(end)):
        inside = [part.getFrom() for part in _parts(net, way)]
        for here, stop_line, there in ((start, start.getLength(), end), (end, 0.0, start)):
            for edge in (*inside, there):
                layout.footways[here.getID(), stop_line][edge.getID()] = way.getTLLinkIndex()


def _pavement(edge: Any) -> Any:
    """The lane on which SUMO's pedestrians walk: their own, or else the first that allows them."""
    lanes = [lane for lane in edge.getLanes() if lane.allows("pedestrian")]
    return min(lanes, key=lambda lane: len(lane.getPermissions()) > 1, default=None)


def _second_link(layout: SignalLayout, net: Any, way: Any) -> int:
    """Note where people wait for `way`. Gives its light for the far kerb or second stage, or -1."""
    if way.getTo().getFunction() == "crossing":
        crossing, back = way.getTo().getID(), way.getToLane().getOutgoing()[0]
        second: int = back.getTLLinkIndex()
        for kerb in (way.getFrom(), back.getTo()):
            if any(not edge.getFunction() for edge in (*kerb.getIncoming(), *kerb.getOutgoing())):
                layout.pavements.add(kerb.getID())
        layout.kerbs[way.getFrom().getID()][crossing] = way.getTLLinkIndex()
        layout.kerbs[back.getTo().getID()][crossing] = (
            second if second >= 0 else way.getTLLinkIndex()
        )
        return second
    for part in _parts(net, way):
        if part.getTLLinkIndex() >= 0:
            layout.inner_stops[part.getFromLane().getID()] = part.getTLLinkIndex()
            return int(part.getTLLinkIndex())
    return -1


def _wire_link(wiring: Wiring, net: Any, way: Any) -> None:
    wiring.ways.append((way.getFromLane().getID(), way.getToLane().getID()))
    if way.getTo().getFunction() == "crossing":
        wiring.crossing_length = max(wiring.crossing_length, way.getToLane().getLength())
        wiring.heading = _heading(*way.getToLane().getShape()[-2:])
    else:
        wiring.heading = _heading(*way.getFromLane().getShape()[-2:])
        wiring.directions.add(way.getDirection())
        classes = set(way.getFromLane().getPermissions()) & set(way.getToLane().getPermissions())
        wiring.is_for_motors |= not classes <= _NO_MOTORS
        wiring.edge = way.getFrom().getID()
        inside = net.getLane(way.getViaLaneID()) if way.getViaLaneID() else way.getToLane()
        wiring.inner_speed = min(wiring.inner_speed, inside.getSpeed())
        if len(list(_parts(net, way))) > 1 and inside.getSpeed() > 0:
            seconds = inside.getLength() / inside.getSpeed()
            wiring.to_waiting_point = max(wiring.to_waiting_point, seconds)


def _heading(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])
