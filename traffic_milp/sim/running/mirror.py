"""Proxies in SUMO of the vehicles that drive outside it, so that its traffic reacts to them."""

import logging
import math
from collections import Counter
from typing import Any

from traffic_milp.settings import Settings
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import STANDSTILL, Vehicle

VEHICLE_TYPE = "traffic_milp.outside"
JITTER = 0.3
"""A proxy is not set back by fewer metres than these: a close follower would count a crash."""
PARKED_WITHIN = 2.0

_NO_LANE_CHANGES = 0
_ANY_SPEED = 0b11000
"""SUMO's speed mode: no limit on the speed, but others may expect it to heed lights and signs."""
_BY_ID_AND_ANGLE = 0
"""Matching to the route would go by distance alone, and mix up two passes of one junction."""
_ARRIVED = 2
_WALKING = 2
"""Of the stages of a person's plan."""

log = logging.getLogger(__name__)


class Mirror:
    """Each step of SUMO ends with a proxy where its vehicle is, on the lane's centre line."""

    def __init__(self, api: Any, network: Network, settings: Settings) -> None:
        self.rejected: Counter[str] = Counter()
        self._api, self._sumo = api, api.vehicle
        self._lanes = network.lanes
        self._entries = {lane: each.from_lane for each in network.connections for lane in each.via}
        self._through_lanes = {each.from_lane for each in network.connections}
        self._reports: dict[str, tuple[float, Vehicle]] = {}
        self._proxies: set[str] = set()
        self._own = {name: settings.of_vehicle(name) for name in settings.waypoints}
        for name, own in self._own.items():
            _define_type(api.vehicletype, f"{VEHICLE_TYPE}.{name}", own)

    def hear(self, vehicle: Vehicle, now: float) -> None:
        """`now` is on any steady clock. A vehicle without a lane has left the road."""
        is_placed = vehicle.lane in self._lanes and math.isfinite(
            vehicle.position + vehicle.heading
        )
        is_sound = not vehicle.lane or (is_placed and 0 <= vehicle.speed < math.inf)
        if is_sound and vehicle.id in self._own:
            self._reports[vehicle.id] = (now, vehicle)
        else:
            self.rejected["report"] += 1

    def update(self, now: float) -> None:
        """Call before the step that takes SUMO to `now`."""
        self._proxies.difference_update(self._api.simulation.getArrivedIDList())
        for name, (heard, vehicle) in self._reports.items():
            try:
                if not vehicle.lane or self._has_left_the_map(vehicle):
                    self._remove(name)
                elif now - heard <= self._own[name].odometry_timeout:
                    self._place(vehicle, vehicle.position + vehicle.speed * (now - heard))
                elif name in self._proxies:
                    self._brake(name)
            except self._api.TraCIException as error:
                if not self.rejected["by_sumo"]:
                    log.warning("SUMO cannot mirror %s: %s", name, error)
                self.rejected["by_sumo"] += 1

    def pedestrians(self) -> list[Vehicle]:
        """Everybody on foot. A person's route is the next edge, which may be a crossing."""
        sumo, people = self._api.person, []
        for name in sumo.getIDList():
            if sumo.getStage(name).type != _WALKING:
                continue
            x, y = sumo.getPosition(name)
            following = sumo.getNextEdge(name)
            people.append(
                Vehicle(
                    id=name,
                    is_cav=False,
                    lane=sumo.getLaneID(name),
                    position=sumo.getLanePosition(name),
                    speed=sumo.getSpeed(name),
                    route=(following,) if following else (),
                    vehicle_class="pedestrian",
                    length=sumo.getLength(name),
                    x=x,
                    y=y,
                    heading=math.remainder(math.radians(90 - sumo.getAngle(name)), math.tau),
                )
            )
        return people

    def _place(self, vehicle: Vehicle, position: float) -> None:
        name, sumo = vehicle.id, self._sumo
        lane = self._lanes[vehicle.lane]
        position = min(max(position, 0.0), lane.length)
        route = self._route_of(vehicle)
        if name not in self._proxies:
            if not self._has_room(vehicle, position):
                return
            self._add(name, route)
            if not lane.internal:
                sumo.moveTo(name, lane.id, position)  # at once, or SUMO might insert another there
        elif not self._follows(name, route):
            self._remove(name)
            self._add(name, route)
        if sumo.getLaneID(name) == lane.id and 0 < sumo.getLanePosition(name) - position < JITTER:
            position = sumo.getLanePosition(name)
        x, y = self._api.simulation.convert2D(lane.edge, position, lane.index)
        angle = (90 - math.degrees(vehicle.heading)) % 360  # clockwise from north
        sumo.moveToXY(name, lane.edge, lane.index, x, y, angle, _BY_ID_AND_ANGLE)
        sumo.setSpeed(name, vehicle.speed)

    def _brake(self, name: str) -> None:
        """As a vehicle without odometry does. It stays an obstacle."""
        lost = self._sumo.getDecel(name) * self._api.simulation.getDeltaT()
        self._sumo.setSpeed(name, max(self._sumo.getSpeed(name) - lost, 0.0))

    def _route_of(self, vehicle: Vehicle) -> tuple[str, ...]:
        """Inside a junction, SUMO's route still has the edge before it."""
        if vehicle.lane in self._entries:
            return (self._lanes[self._entries[vehicle.lane]].edge, *vehicle.route)
        return vehicle.route or (self._lanes[vehicle.lane].edge,)

    def _follows(self, name: str, route: tuple[str, ...]) -> bool:
        """SUMO puts a proxy on its route's first pass of an edge, so each lap is a new trip."""
        edges: tuple[str, ...] = self._sumo.getRoute(name)
        return route[0] in edges and edges[edges.index(route[0]) :] == route

    def _has_room(self, vehicle: Vehicle, position: float) -> bool:
        """Not to appear on top of a simulated vehicle, or closer than that one can brake."""
        sumo = self._sumo
        for other in self._api.lane.getLastStepVehicleIDs(vehicle.lane):
            front, speed = sumo.getLanePosition(other), sumo.getSpeed(other)
            stopping = speed * sumo.getTau(other) + speed**2 / (2 * sumo.getDecel(other))
            is_ahead = front - sumo.getLength(other) > position + vehicle.min_gap
            is_behind = front + sumo.getMinGap(other) + stopping < position - vehicle.length
            if not (is_ahead or is_behind):
                return False
        return True

    def _has_left_the_map(self, vehicle: Vehicle) -> bool:
        """It has parked where SUMO's own vehicles vanish, and would block that exit."""
        lane = self._lanes[vehicle.lane]
        is_exit = not lane.internal and lane.id not in self._through_lanes
        is_parked = vehicle.speed < STANDSTILL or vehicle.id not in self._proxies
        return is_exit and is_parked and vehicle.position > lane.length - PARKED_WITHIN

    def _add(self, name: str, route: tuple[str, ...]) -> None:
        route_id = f"{VEHICLE_TYPE} {' '.join(route)}"
        if route_id not in self._api.route.getIDList():
            self._api.route.add(route_id, route)
        self._sumo.add(name, route_id, f"{VEHICLE_TYPE}.{name}", departLane="first")
        self._proxies.add(name)
        self._sumo.setLaneChangeMode(name, _NO_LANE_CHANGES)
        self._sumo.setSpeedMode(name, _ANY_SPEED)

    def _remove(self, name: str) -> None:
        if name in self._proxies:
            self._proxies.remove(name)
            self._sumo.remove(name, _ARRIVED)


def _define_type(types: Any, name: str, settings: Settings) -> None:
    types.copy("DEFAULT_VEHTYPE", name)
    types.setLength(name, settings.outside_length)
    types.setWidth(name, settings.outside_width)
    types.setMaxSpeed(name, settings.outside_max_speed)
    types.setAccel(name, settings.outside_accel)
    types.setEmergencyDecel(name, max(types.getEmergencyDecel(name), settings.outside_decel))
    types.setDecel(name, settings.outside_decel)
    types.setImperfection(name, 0.0)
    types.setSpeedDeviation(name, 0.0)
    types.setColor(name, (204, 121, 167, 255))
