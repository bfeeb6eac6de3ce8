"""What a CAV with a pass sees of itself and its foes, and a cabinet of its junction."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.passing.timing import room_to_halt
from traffic_milp.world.network import Connection, Network
from traffic_milp.world.passes import Pass, Sighting

_FASTEST_DRIVER = 1.5
"""As a share of the speed limit."""
_GENTLEST_BRAKING = 3.0


class JunctionSensor:
    def __init__(self, api: Any, network: Network) -> None:
        self._sumo, self._lane_api = api.vehicle, api.lane
        self._lanes, self._signals = network.lanes, network.signals
        self._geometry = PassGeometry(network)
        is_ballistic = api.simulation.getOption("step-method.ballistic") == "true"
        self._braking_lead = 0.0 if is_ballistic else 0.5 * api.simulation.getDeltaT()
        self._of_link: dict[tuple[str, int], list[Connection]] = defaultdict(list)
        self._inside: set[tuple[str, str, int]] = set()
        """Who was past the line last time. On an exit lane, nothing else tells the link."""
        self._holders: set[tuple[str, str]] = set()
        self._through: dict[str, Connection] = {}
        for way in network.connections:
            if way.signal in network.signals and way.via:
                self._of_link[way.signal, way.link].append(way)
                self._through.update(dict.fromkeys(way.via, way))

    def read(self, passes: Sequence[Pass]) -> list[Sighting]:
        """Each CAV with a pass, and whoever is inside, or cannot stop, on a foe of its link."""
        present = set(self._sumo.getIDList())
        self._holders = {(each.vehicle, each.signal) for each in passes}
        found: dict[tuple[str, str, int], Sighting] = {}
        foes: dict[tuple[str, int], None] = {}
        for each in (each for each in passes if each.vehicle in present):
            if own := self._holder(each):
                found |= {(seen.vehicle, seen.signal, seen.link): seen for seen in own}
                link = self._signals[each.signal].links[each.link]
                foes.update(((each.signal, foe), None) for foe in sorted(link.foes))
        for way in (way for link in foes for way in self._of_link[link]):
            for seen in self._crossing(way):
                found.setdefault((seen.vehicle, seen.signal, seen.link), seen)
        self._inside = {key for key, seen in found.items() if seen.distance < 0.0}
        return list(found.values())

    def _holder(self, held: Pass) -> list[Sighting]:
        """None unless it is on that link, or that link's light is among its next."""
        name, ways = held.vehicle, self._of_link[held.signal, held.link]
        lane = self._sumo.getLaneID(name)
        for way in ways:
            if lane in way.via or (lane == way.to_lane and self._has_rear_inside(name)):
                return [self._sighting(name, way, self._distance(name, lane, way))]
        ahead = self._next_lights(name, lane)
        return ahead if any((s.signal, s.link) == (held.signal, held.link) for s in ahead) else []

    def _next_lights(self, name: str, lane: str) -> list[Sighting]:
        """Its next light, and each that follows closely. None if one of them gives no passes."""
        ahead: list[Sighting] = []
        reach = math.inf
        for signal, link, distance, _ in self._sumo.getNextTLS(name):
            if distance > reach:
                break
            if not (ways := self._of_link.get((signal, link))):
                return []
            way = next((way for way in ways if way.from_lane == lane), ways[0])
            seen = self._sighting(name, way, distance, with_leader=True)
            ahead.append(seen)
            reach = distance + room_to_halt(seen.across, seen.crossing_limit, seen.decel)
            lane = way.to_lane
        return ahead

    def _crossing(self, way: Connection) -> Iterator[Sighting]:
        on = self._lane_api.getLastStepVehicleIDs
        for lane in way.via:
            yield from (self._sighting(v, way, self._distance(v, lane, way)) for v in on(lane))
        for name in on(way.to_lane)[:1]:
            if (name, way.signal, way.link) in self._inside and self._has_rear_inside(name):
                yield self._sighting(name, way, self._distance(name, way.to_lane, way))
        approach = self._lanes[way.from_lane]
        reach = (_FASTEST_DRIVER * approach.speed_limit) ** 2 / (2.0 * _GENTLEST_BRAKING)
        for name in reversed(on(way.from_lane)):
            distance = approach.length - self._sumo.getLanePosition(name)
            if distance > reach:
                break
            if self._sumo.getSpeed(name) ** 2 > distance and self._next_link(name) == way.link:
                seen = self._sighting(name, way, distance)
                if not seen.can_stop:
                    yield seen

    def _has_rear_inside(self, name: str) -> bool:
        return bool(self._sumo.getLanePosition(name) < self._sumo.getLength(name))

    def _next_link(self, name: str) -> int:
        return next((int(link) for _, link, *_ in self._sumo.getNextTLS(name)), -1)

    def _distance(self, name: str, lane: str, way: Connection) -> float:
        behind = way.via[: way.via.index(lane)] if lane in way.via else way.via
        past = sum(self._lanes[each].length for each in behind) + self._sumo.getLanePosition(name)
        return float(-past)

    def _sighting(
        self, name: str, way: Connection, distance: float, with_leader: bool = False
    ) -> Sighting:
        sumo, span = self._sumo, sum(self._lanes[lane].length for lane in way.via)
        factor, top_speed = sumo.getSpeedFactor(name), sumo.getMaxSpeed(name)

        def limit(*lanes: str) -> float:
            return float(
                max(min(top_speed, factor * min(map(self._lane_api.getMaxSpeed, lanes))), 0.1)
            )

        leader = self._leader(name, way, distance + span) if with_leader else {}
        return Sighting(
            vehicle=name,
            signal=way.signal,
            link=way.link,
            distance=distance,
            across=span + sumo.getLength(name),
            clearance=self._geometry.timing(way.signal, way.link).clearance_at(limit(*way.via)),
            speed=max(sumo.getSpeed(name), 0.0),
            accel=sumo.getAccel(name),
            decel=sumo.getDecel(name),
            approach_limit=limit(way.from_lane),
            # Once its front is out, only the exit's limit holds.
            crossing_limit=limit(*way.via) if distance > -span else limit(way.to_lane),
            acceleration=sumo.getAcceleration(name),
            braking_lead=self._braking_lead,
            headway=sumo.getTau(name),
            **leader,
        )

    def _leader(self, name: str, way: Connection, to_exit: float) -> dict[str, Any]:
        """SUMO also gives foes inside the junction as leaders. Those have their own sightings."""
        sumo = self._sumo
        leader, gap = sumo.getLeader(name, to_exit + sumo.getLength(name)) or ("", math.inf)
        if not leader:
            return {}
        lane = sumo.getLaneID(leader)
        theirs = self._through.get(lane)
        if theirs and theirs.signal == way.signal and theirs.from_lane != way.from_lane:
            return {}
        is_before_line = gap + sumo.getLength(leader) < to_exit and lane == way.from_lane
        turns_off = self._next_link(leader) != way.link if is_before_line else False
        acceleration = sumo.getAcceleration(leader)
        if (leader, way.signal) in self._holders and acceleration > -_GENTLEST_BRAKING:
            acceleration = sumo.getAccel(leader)  # It is pacing itself, and has a window to keep.
        return {
            "leader_gap": max(gap, 0.0),
            "leader_speed": max(sumo.getSpeed(leader), 0.0),
            "leader_acceleration": acceleration,
            "follows_across": not turns_off and theirs in (None, way),
        }
