"""MAPEM: a signal's lanes, and the signal group that guards each way across."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from traffic_milp.field.v2x.earth import Earth
from traffic_milp.field.v2x.encoding import (
    LARGEST_MESSAGE,
    Fields,
    Station,
    bit_string,
    descriptive_name,
    signal_group,
)
from traffic_milp.world.network import Connection, Lane

INGRESS_LENGTH = 300.0
EGRESS_LENGTH = 30.0
"""The most metres of a lane that are drawn."""

_MOST_NODES, _MOST_CONNECTIONS, _MOST_APPROACHES = 18, 16, 15
_DETAILS = ((True, 0.1), (False, 0.1), (False, 0.5))
"""Whether lanes have names, and the metres by which their nodes may miss their shape. The first
that fits in a message is taken."""
_INGRESS, _EGRESS = 0, 1
_MANEUVERS = {"s": 0, "l": 1, "L": 1, "r": 2, "R": 2, "t": 3, "T": 3}
_OFFSET_RANGES = (512, 1024, 2048, 4096, 8192, 32768)
"""Centimetres that node-XY1 to node-XY6 reach."""
_SPEED_UNIT, _FASTEST = 0.02, 8190

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Intersection:
    """All that one signal guards."""

    connections: Sequence[Connection]
    crossings: Mapping[str, tuple[int, ...]]
    """The lanes of its pedestrian crossings, each with its links."""

    @property
    def lanes(self) -> list[tuple[str, int]]:
        """Each lane and its direction, in the order of their ids.

        A crossing counts as ingress. If it has a second light, its way back counts as egress.
        """
        ingress = sorted({each.from_lane for each in self.connections} | self.crossings.keys())
        egress = sorted({each.to_lane for each in self.connections})
        egress += sorted(lane for lane, links in self.crossings.items() if len(links) > 1)
        return [(lane, _INGRESS) for lane in ingress] + [(lane, _EGRESS) for lane in egress]


class MapemEncoder:
    def __init__(
        self, lanes: Mapping[str, Lane], connections: Sequence[Connection], earth: Earth
    ) -> None:
        self._lanes, self._earth = lanes, earth
        self._straight_into = {
            each.to_lane: each for each in connections if each.direction == "s" and not each.signal
        }

    def encode(self, station: Station, intersection: Intersection) -> bytes:
        ingress = [self._lanes[lane] for lane, use in intersection.lanes if use == _INGRESS]
        centre = sum(complex(*lane.shape[-1]) for lane in ingress) / len(ingress)
        latitude, longitude = self._position(centre)
        geometry = {
            **station.identity,
            "refPoint": {"lat": latitude, "long": longitude},
            "laneWidth": round(100 * max(lane.width for lane in ingress)),
        }
        if roads := [lane for lane in ingress if lane.id not in intersection.crossings]:
            limit = min(round(max(lane.speed_limit for lane in roads) / _SPEED_UNIT), _FASTEST)
            geometry["speedLimits"] = [{"type": "vehicleMaxSpeed", "speed": limit}]
        for has_names, tolerance in _DETAILS:
            geometry["laneSet"] = list(self._lane_set(intersection, centre, has_names, tolerance))
            message = station.encode("map", {"msgIssueRevision": 0, "intersections": [geometry]})
            if len(message) <= LARGEST_MESSAGE:
                return message
        log.warning(station.too_large("MAPEM", message))
        return message

    def _lane_set(
        self, intersection: Intersection, centre: complex, has_names: bool, tolerance: float
    ) -> Iterator[Fields]:
        ids = {key: number for number, key in enumerate(intersection.lanes, start=1)}
        roads = [
            (self._lanes[name], use) for name, use in ids if name not in intersection.crossings
        ]
        for (name, use), number in ids.items():
            lane, is_crossing = self._lanes[name], name in intersection.crossings
            if is_crossing:
                points = [complex(*point) for point in lane.shape][:: -1 if use == _EGRESS else 1]
                ways = [_way(number, intersection.crossings[name][use == _EGRESS], "s")]
            elif use == _EGRESS:
                points, ways = _cut([complex(*point) for point in lane.shape], EGRESS_LENGTH), []
            else:
                points = _cut(self._upstream(lane), INGRESS_LENGTH)
                ways = [
                    _way(ids[each.to_lane, _EGRESS], each.link, each.direction)
                    for each in intersection.connections
                    if each.from_lane == name
                ]
            fields: Fields = {
                "laneID": number,
                "laneAttributes": {
                    "directionalUse": bit_string(2, [_INGRESS, _EGRESS] if is_crossing else [use]),
                    "sharedWith": bit_string(10),
                    "laneType": _lane_type(lane, is_crossing),
                },
                "nodeList": ("nodes", list(self._nodes(centre, _simplified(points, tolerance)))),
            }
            if has_names:
                fields["name"] = descriptive_name(name)
            if ways:
                fields["connectsTo"] = ways[:_MOST_CONNECTIONS]
            for side, key in ((_INGRESS, "ingressApproach"), (_EGRESS, "egressApproach")):
                if is_crossing or side == use:
                    fields[key] = _approach(lane, [road for road, to in roads if to == side], side)
            yield fields

    def _upstream(self, lane: Lane) -> list[complex]:
        """From the stop line back, and on through junctions without lights."""
        points: list[complex] = []
        seen, metres = set(), 0.0
        while lane.id not in seen and metres < INGRESS_LENGTH:
            seen.add(lane.id)
            metres += lane.length
            points += (complex(*point) for point in reversed(lane.shape))
            if feeder := self._straight_into.get(lane.id):
                lane = self._lanes[feeder.from_lane]
        return points

    def _nodes(self, centre: complex, points: Sequence[complex]) -> Iterator[Fields]:
        """Each is an offset from the one before, and the first from the reference point."""
        reached = 0j
        for point in points:
            step = 100 * self._earth.offset(centre, point) - reached
            x, y = round(step.real), round(step.imag)
            reached += complex(x, y)
            sizes = (n for n, most in enumerate(_OFFSET_RANGES, 1) if max(abs(x), abs(y)) < most)
            if size := next(sizes, None):
                yield {"delta": (f"node-XY{size}", {"x": x, "y": y})}
            else:
                latitude, longitude = self._position(point)
                yield {"delta": ("node-LatLon", {"lat": latitude, "lon": longitude})}

    def _position(self, place: complex) -> tuple[int, int]:
        """Latitude and longitude, in tenths of a microdegree."""
        longitude, latitude = self._earth.degrees(place)
        return round(latitude * 1e7), round(longitude * 1e7)


def _way(lane_id: int, link: int, direction: str) -> Fields:
    maneuver = bit_string(12, [_MANEUVERS.get(direction, _MANEUVERS["s"])])
    return {
        "connectingLane": {"lane": lane_id, "maneuver": maneuver},
        "signalGroup": signal_group(link),
        "connectionID": signal_group(link),
    }


def _approach(lane: Lane, roads: Sequence[Lane], use: int) -> int:
    """The number of the lane's own road, or of the one that a crossing is nearest to."""
    edges = list(dict.fromkeys(road.edge for road in roads))
    if edges and lane.edge not in edges:
        middle = (complex(*lane.shape[0]) + complex(*lane.shape[-1])) / 2
        end = -1 if use == _INGRESS else 0
        lane = min(roads, key=lambda road: abs(complex(*road.shape[end]) - middle))
    return edges.index(lane.edge) + 1 if lane.edge in edges[:_MOST_APPROACHES] else 0  # unknown


def _simplified(points: Sequence[complex], tolerance: float) -> list[complex]:
    """The ends of a line, and then, one by one, the point that is farthest from what is kept."""
    kept = [0, len(points) - 1]
    while len(kept) < _MOST_NODES:
        misses = (
            (_distance(points[index], points[start], points[end]), index)
            for start, end in pairwise(kept)
            for index in range(start + 1, end)
        )
        metres, index = max(misses, default=(0.0, 0))
        if metres <= tolerance:
            break
        kept = sorted([*kept, index])
    return [points[index] for index in kept]


def _distance(point: complex, start: complex, end: complex) -> float:
    along = ((point - start) / (end - start)).real if end != start else 0.0
    return abs(start + min(max(along, 0.0), 1.0) * (end - start) - point)


def _lane_type(lane: Lane, is_crossing: bool) -> tuple[str, tuple[int, int]]:
    if is_crossing:
        return "crosswalk", bit_string(16)
    if lane.allows <= {"bicycle", "scooter", "pedestrian"}:
        return "bikeLane", bit_string(16)
    if all(name.startswith(("tram", "rail", "subway")) for name in lane.allows):
        return "trackedVehicle", bit_string(16)
    restricted_to_buses, restricted_from_public = 3, 5
    if "passenger" in lane.allows:
        return "vehicle", bit_string(8)
    restriction = restricted_to_buses if "bus" in lane.allows else restricted_from_public
    return "vehicle", bit_string(8, [restriction])


def _cut(points: Sequence[complex], metres: float) -> list[complex]:
    """The first metres of a line, which keeps two points at least."""
    kept = [points[0]]
    for start, end in pairwise(points):
        if (length := abs(end - start)) and metres > 0:
            kept.append(start + (end - start) * min(metres / length, 1.0))
            metres -= length
    return kept if len(kept) > 1 else kept * 2
