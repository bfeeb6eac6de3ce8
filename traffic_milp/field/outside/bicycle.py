"""The example vehicle's own dynamics: a kinematic bicycle with lagging actuators."""

import cmath
import math

from traffic_milp.errors import InputError
from traffic_milp.field.outside.geometry import Lab, Pose, nose_length, pose_on, wrapped
from traffic_milp.field.outside.roads import Roads
from traffic_milp.settings import Settings

COMMAND_TIMEOUT = 0.5
"""Seconds without a command, after which it brakes."""
ACCEL, DECEL = 3.0, 7.0
"""The most that it can do, on the map."""
SPEED_LAG, STEERING_LAG = 0.15, 0.08
LONGEST_STEP = 0.01


class Bicycle:
    """It lives in the lab's frame and units. `pose` is that of the rear axle."""

    def __init__(self, pose: Pose, settings: Settings, now: float) -> None:
        self.pose = pose
        self._scale = settings.lab_scale
        self._wheelbase = settings.outside_wheelbase / self._scale
        self._time = now
        self._steering = 0.0
        self._wanted_speed, self._wanted_steering, self._commanded_at = 0.0, 0.0, -math.inf

    @property
    def yaw_rate(self) -> float:
        return self.pose.speed * math.tan(self._steering) / self._wheelbase

    def command(self, speed: float, yaw_rate: float, now: float) -> None:
        if math.isfinite(speed + yaw_rate):
            self.advance_to(now)
            self._wanted_speed, self._commanded_at = max(speed, 0.0), now
            if speed > 0:
                self._wanted_steering = math.atan(yaw_rate * self._wheelbase / speed)

    def advance_to(self, now: float) -> None:
        while self._time < now:
            until = min(self._time + LONGEST_STEP, now)
            self._step(until - self._time)
            self._time = until

    def _step(self, seconds: float) -> None:
        is_stale = self._time - self._commanded_at > COMMAND_TIMEOUT
        error = (0.0 if is_stale else self._wanted_speed) - self.pose.speed
        accel = min(max(error / SPEED_LAG, -DECEL / self._scale), ACCEL / self._scale)
        self._steering += (self._wanted_steering - self._steering) * seconds / STEERING_LAG
        self.pose = Pose(
            self.pose.place + cmath.rect(self.pose.speed * seconds, self.pose.heading),
            wrapped(self.pose.heading + self.yaw_rate * seconds),
            self.pose.speed + accel * seconds,
        )


def starting_pose(name: str, roads: Roads, settings: Settings) -> Pose:
    """Near the start of its first edge, behind any others that start there, in the lab's frame."""
    waypoints = settings.waypoints[name]
    if not waypoints:
        raise InputError(f"the example vehicle needs an edge to start on: {name}=EDGE")
    roads.check(name, waypoints)
    route = roads.route_through(waypoints[0], waypoints)
    lanes = roads.edges[route[0]]
    lane = lanes[roads.serving(lanes[min(lanes)], route)]
    row = [other for other, edges in settings.waypoints.items() if edges[:1] == waypoints[:1]]
    position = 2 * settings.outside_length * (len(row) - row.index(name))
    if position > lane.length:
        raise InputError(
            f"edge {lane.edge} is too short for the example vehicle {name} to start on"
        )
    return Lab.of(settings).from_map(pose_on(lane, position).ahead(-nose_length(settings)))
