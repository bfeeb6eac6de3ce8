"""An on-board unit. It knows the messages that it hears, and its own place, heading and route."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from pycrate_asn1dir import ITS_IS

Fields = dict[str, Any]
Degrees = tuple[float, float]
"""Longitude and latitude."""

TYPES = {4: ITS_IS.SPATEM_PDU_Descriptions.SPATEM, 5: ITS_IS.MAPEM_PDU_Descriptions.MAPEM}
"""By the header's second byte."""
RADIO_RANGE = 400.0
SAME_PLACE = 2.0
"""Metres."""
LARGEST_TURN = math.radians(45)
STALE_AFTER = 3.0


def decoded(message: bytes) -> Fields:
    """The message's one intersection."""
    kind = TYPES[message[1]]
    kind.from_uper(message)
    value = kind.get_val()
    [intersection] = (value.get("spat") or value["map"])["intersections"]
    return intersection


def spatem_time(spatem: Fields) -> float:
    return 60 * spatem["moy"] + spatem["timeStamp"] / 1000


class Match(NamedTuple):
    intersection: int
    signal_group: int
    distance: float
    """To the stop line."""


@dataclass(frozen=True)
class _Lane:
    nodes: list[complex]
    approach: int | None
    ways: list[tuple[int, int]]
    """The lanes that it leads to, each with its signal group."""


class _Map:
    """Places are metres east and north of the reference point."""

    def __init__(self, mapem: Fields) -> None:
        self._origin = mapem["refPoint"]["long"] / 1e7, mapem["refPoint"]["lat"] / 1e7
        latitude = math.radians(self._origin[1])
        flattened = 1 - 0.00669438 * math.sin(latitude) ** 2  # WGS 84
        degree = math.radians(6378137) / math.sqrt(flattened)
        self._scale = degree * math.cos(latitude), degree * (1 - 0.00669438) / flattened
        self._lanes = {
            lane["laneID"]: _Lane(
                list(
                    accumulate(
                        (node["delta"][1] for node in lane["nodeList"][1]), self._add, initial=0j
                    )
                )[1:],
                lane.get("ingressApproach"),
                [
                    (w["connectingLane"]["lane"], w["signalGroup"])
                    for w in lane.get("connectsTo", ())
                ],
            )
            for lane in mapem["laneSet"]
            if lane["laneAttributes"]["laneType"][0] != "crosswalk"
        }

    def place(self, position: Degrees) -> complex:
        east, north = (position[i] - self._origin[i] for i in range(2))
        return complex(east * self._scale[0], north * self._scale[1])

    def ways(
        self, position: Degrees, heading: float, route: Sequence[Degrees]
    ) -> Iterator[tuple[float, int]]:
        """For each lane that the vehicle is on: how far the stop line is, and its turn's group."""
        here = self.place(position)
        for lane in self._lanes.values() if abs(here) < RADIO_RANGE else ():
            if lane.ways and (distance := _along(lane.nodes, here, heading)) is not None:
                beside = (each for each in self._lanes.values() if each.approach == lane.approach)
                ways = [way for each in (lane, *beside) for way in each.ways]
                groups = (
                    group
                    for waypoint in map(self.place, route)
                    for target, group in ways
                    if abs(self._lanes[target].nodes[0] - waypoint) < SAME_PLACE
                )
                if (group := next(groups, None)) is not None:
                    yield distance, group

    def _add(self, before: complex, node: Fields) -> complex:
        if "lat" in node:
            return self.place((node["lon"] / 1e7, node["lat"] / 1e7))
        return before + complex(node["x"], node["y"]) / 100


class Receiver:
    """All vehicles hear the same, so one stands for them all."""

    def __init__(self) -> None:
        self._maps: dict[int, _Map] = {}
        self._spatems: dict[int, Fields] = {}
        self.names: dict[int, str] = {}

    def hear(self, intersection: Fields) -> None:
        number = intersection["id"]["id"]
        self.names[number] = intersection["name"]
        if "laneSet" in intersection:
            self._maps[number] = _Map(intersection)
        else:
            self._spatems[number] = intersection

    def match(self, position: Degrees, heading: float, route: Sequence[Degrees]) -> Match | None:
        """`heading` is in radians from east. `route` has where each lane of its roads starts."""
        matches = (
            Match(number, group, distance)
            for number, each in self._maps.items()
            for distance, group in each.ways(position, heading, route)
        )
        return min(matches, key=lambda match: match.distance, default=None)

    def advised_speed(self, match: Match, now: float) -> float | None:
        spatem = self._spatems.get(match.intersection)
        if spatem is None or now - spatem_time(spatem) > STALE_AFTER:
            return None
        [state] = (each for each in spatem["states"] if each["signalGroup"] == match.signal_group)
        for zone in state["state-time-speed"][0].get("speeds", ()):
            if match.distance <= zone["distance"]:
                return zone["speed"] / 10 if zone["type"] == "greenwave" else None
        return None


def _along(nodes: Sequence[complex], place: complex, heading: float) -> float | None:
    """Metres to the first node, for a vehicle that drives toward it along these."""
    metres = 0.0
    for near, far in pairwise(nodes):
        if length := abs(far - near):
            seen = (place - near) / (far - near) * length
            turn = cmath.phase(cmath.rect(1, heading) / (near - far))
            is_beside = -SAME_PLACE * bool(metres) <= seen.real <= length
            if is_beside and abs(seen.imag) < SAME_PLACE and abs(turn) < LARGEST_TURN:
                return metres + seen.real
            metres += length
    return None
