"""From odometry, actuations and the roadside's picture to a speed and a steering angle."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass

from traffic_milp.field.on_board import TOP_SPEED
from traffic_milp.field.outside.geometry import Lab, Pose, nose_length, wrapped
from traffic_milp.field.outside.hazards import MARGIN, Surroundings, safe_speed
from traffic_milp.field.outside.locator import Locator
from traffic_milp.field.outside.roads import LANE_CHANGE_ROOM, Roads, Way
from traffic_milp.settings import Settings
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.network import Lane, Network
from traffic_milp.world.snapshot import CONTROL_PERIOD, STANDSTILL, Snapshot, Vehicle

DRIVE_PERIOD = 0.05
NEWS_TIMEOUT = 1.5 * CONTROL_PERIOD
"""Seconds without a snapshot, or without an actuation, after which the vehicle brakes."""
FULL_LOCK = 0.7
"""Radians."""

COMMANDED, FREE = "commanded", "driving itself"

_REACH = 250.0
_SIDEWAYS_SPEED = 1.5


@dataclass(frozen=True)
class Drive:
    """What the vehicle is to do now, in the lab's units."""

    speed: float
    steering: float
    """Of a bicycle's front wheel; positive is left."""
    yaw_rate: float
    state: str
    """COMMANDED, FREE, or why it brakes."""


class Driver:
    """One outside vehicle. Times are seconds on any steady clock.

    It follows its actuations only as far as it could still stop for a light or a leader.
    """

    def __init__(self, name: str, network: Network, settings: Settings, commanded: bool) -> None:
        self.name = name
        self.rejected: Counter[str] = Counter()
        self.report: Vehicle | None = None
        """Where it is, as of the last `drive`: with no lane when off the road, None if unknown."""
        self._settings, self._expects_actuations = settings, commanded
        self._lab = Lab.of(settings)
        self._roads = Roads(network)
        self._roads.check(name, settings.waypoints[name])
        self._locator = Locator(self._roads, settings.waypoints[name])
        self._pose, self._posed_at = Pose(0j, 0.0), -math.inf
        self._snapshot, self._snapshot_at = Snapshot(0, 0.0, (), {}), -math.inf
        self._actuation, self._actuated_at = Actuation(name), -math.inf
        self._peers: dict[str, Vehicle] = {}
        self._speed, self._steering, self._drove_at = 0.0, 0.0, -math.inf

    def hear_odometry(self, rear_axle: Pose, now: float) -> None:
        is_finite = cmath.isfinite(rear_axle.place) and math.isfinite(rear_axle.heading)
        if is_finite and abs(rear_axle.speed) * self._lab.scale <= TOP_SPEED:
            self._pose, self._posed_at = self._lab.to_map(rear_axle), now
        else:
            self.rejected["odometry"] += 1

    def hear_snapshot(self, snapshot: Snapshot, now: float) -> None:
        self._snapshot, self._snapshot_at = snapshot, now

    def hear_peer(self, vehicle: Vehicle) -> None:
        """Another outside vehicle: solid, whether or not the plant shows it."""
        if vehicle.id in self._settings.waypoints:
            self._peers[vehicle.id] = vehicle

    def hear_actuation(self, actuation: Actuation, now: float) -> None:
        if actuation.speed is None or 0 <= actuation.speed <= TOP_SPEED:
            self._actuation, self._actuated_at = actuation, now
        else:
            self.rejected["actuation"] += 1

    def drive(self, now: float) -> Drive:
        """Call every DRIVE_PERIOD."""
        elapsed, self._drove_at = min(now - self._drove_at, CONTROL_PERIOD), now
        if now - self._posed_at > self._settings.odometry_timeout:
            self.report = None
            return self._output(0.0, "no odometry")
        travelled = self._pose.speed * (now - self._posed_at)
        front = self._pose.ahead(travelled + nose_length(self._settings))
        me = self.report = self._locate(front)
        if not me.lane:
            return self._output(0.0, "off the road")

        around = self._surroundings(now)
        lane = self._roads.network.lanes[me.lane]
        present = self._roads.way(lane, me.position, me.route, _REACH)
        way = self._roads.way(self._choose_lane(me, lane, around), me.position, me.route, _REACH)
        self._steering = self._steer(front, way)

        wish, state = self._wish(now, way)
        speed = min(max(wish, self._speed - me.decel * elapsed), self._speed + me.accel * elapsed)
        obstacles = (around.leader(me, present), around.leader(me, way), around.stop_line(me, way))
        safe = safe_speed(min(way.end, *obstacles) - MARGIN, me.decel)
        limits = (safe_speed(start, me.decel, ahead.speed_limit) for ahead, start in way.lanes)
        speed = min(speed, safe if safe > STANDSTILL else 0.0, me.max_speed, *limits)
        return self._output(speed, state)

    def _locate(self, front: Pose) -> Vehicle:
        match = self._locator.locate(front)
        return Vehicle(
            id=self.name,
            is_cav=True,
            lane=match[0].id if match else "",
            position=match[1] if match else 0.0,
            speed=max(front.speed, 0.0),
            route=self._locator.route if match else (),
            length=self._settings.outside_length,
            max_speed=self._settings.outside_max_speed,
            x=front.place.real,
            y=front.place.imag,
            heading=front.heading,
        )

    def _surroundings(self, now: float) -> Surroundings:
        others = {vehicle.id: vehicle for vehicle in self._snapshot.vehicles} | self._peers
        others.pop(self.name, None)
        age = min(now - self._snapshot_at, NEWS_TIMEOUT)
        lights = self._snapshot.signals if age < NEWS_TIMEOUT else {}  # unknown ones count as red
        return Surroundings(self._roads, others.values(), lights, age)

    def _wish(self, now: float, way: Way) -> tuple[float, str]:
        if way.end < 2 * MARGIN and len(self._locator.route) == 1:
            return 0.0, "arrived"
        if now - self._snapshot_at >= NEWS_TIMEOUT:
            return 0.0, "no snapshots"
        if all(vehicle.id != self.name for vehicle in self._snapshot.vehicles):
            return 0.0, "not in the plant"
        if self._expects_actuations and now - self._actuated_at >= NEWS_TIMEOUT:
            return 0.0, "no actuations"
        if self._actuation.speed is None:
            return math.inf, FREE
        return self._actuation.speed, COMMANDED

    def _choose_lane(self, me: Vehicle, lane: Lane, around: Surroundings) -> Lane:
        """The next one toward the lane that is ordered or that the route needs, given a gap."""
        if lane.internal:
            return lane
        wanted = self._roads.serving(lane, me.route)
        has_room = lane.length - me.position > 2 * (LANE_CHANGE_ROOM + me.speed)
        if has_room and self._actuation.edge == lane.edge and self._actuation.lane is not None:
            wanted = self._actuation.lane
        index = min(max(wanted, lane.index - 1), lane.index + 1)
        beside = self._roads.edges[lane.edge].get(index, lane)
        return beside if beside is lane or around.has_gap(me, beside) else lane

    def _steer(self, front: Pose, way: Way) -> float:
        """Stanley's law: move the front bumper along the lane, and toward its centre line."""
        centre = way.pose_at(0.0).place
        chord = way.pose_at(max(2.0, 0.4 * front.speed)).place - way.pose_at(-1.0).place
        direction = cmath.phase(chord)
        offset = ((centre - front.place) / cmath.rect(1.0, direction)).imag
        sideways = min(max(offset, -_SIDEWAYS_SPEED), _SIDEWAYS_SPEED)
        slip = wrapped(direction + math.atan2(sideways, max(front.speed, 3.0)) - front.heading)
        along, across = math.cos(slip) * nose_length(self._settings), math.sin(slip)
        angle = math.atan2(across * self._settings.outside_wheelbase, along)
        return min(max(angle, -FULL_LOCK), FULL_LOCK)

    def _output(self, speed: float, state: str) -> Drive:
        self._speed = speed
        yaw_rate = speed * math.tan(self._steering) / self._settings.outside_wheelbase
        return Drive(speed / self._lab.scale, self._steering, yaw_rate, state)
