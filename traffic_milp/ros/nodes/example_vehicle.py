"""A vehicle for the testbed, with a bicycle model for a body. Copy it: it needs only ROS 2.

    python example_vehicle.py --ros-args -p name:=car -p x:=-195.0 -p y:=-4.8

It does what a real vehicle must: it publishes odometry, stamped with when that was measured,
follows `cmd_vel` or the advised path, and brakes by itself when they stop coming.
"""

import cmath
import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import pairwise

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType  # type: ignore[attr-defined]
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Float64

ODOMETRY_PERIOD = 0.04
COMMAND_TIMEOUT = 0.5
"""Seconds without a command or a path, after which it brakes."""
LONGEST_STEP = 0.01


@dataclass
class Options:
    """The node's parameters, in the lab's frame and units."""

    name: str = "car"
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    wheelbase: float = 2.8
    accel: float = 3.0
    decel: float = 7.0
    speed_lag: float = 0.15
    steering_lag: float = 0.08
    frame: str = "lab"
    lag: float = 0.0
    """Seconds by which odometry is held back, to try a slow link. It may change while running."""


class Bicycle:
    """The body: put your motors and sensors in its place. `place` is the rear axle, as x + iy."""

    def __init__(self, options: Options, now: float) -> None:
        self.place, self.heading, self.speed = complex(options.x, options.y), options.yaw, 0.0
        self._options, self._time = options, now
        self._steering = 0.0
        self._wanted_speed, self._wanted_steering, self._commanded_at = 0.0, 0.0, -math.inf

    @property
    def yaw_rate(self) -> float:
        return self.speed * math.tan(self._steering) / self._options.wheelbase

    def command(self, speed: float, yaw_rate: float, now: float) -> None:
        if math.isfinite(speed + yaw_rate):
            self.advance_to(now)
            self._wanted_speed, self._commanded_at = max(speed, 0.0), now
            if speed > 0:
                self._wanted_steering = math.atan(yaw_rate * self._options.wheelbase / speed)

    def steer(self, angle: float) -> None:
        """A yaw rate cannot say how to steer while braking to a stop, but an angle can."""
        if math.isfinite(angle):
            self._wanted_steering = angle

    def follow(self, path: list[tuple[float, complex]], now: float) -> None:
        """Pure pursuit of places with times. Where they have run out, it stops."""
        self.advance_to(now)
        soon = now + self._options.speed_lag / 2
        ahead = [(moment, place) for moment, place in path if moment >= soon][:3]
        speeds = [abs(b - a) / (end - start) for (start, a), (end, b) in pairwise(ahead)]
        chord = (ahead[-1][1] - self.place) / cmath.rect(1.0, self.heading) if ahead else 0j
        speed = speeds[0] if speeds and chord.real > 0 else 0.0
        self.command(speed, speed and speed * 2 * chord.imag / abs(chord) ** 2, now)

    def advance_to(self, now: float) -> None:
        while self._time < now:
            until = min(self._time + LONGEST_STEP, now)
            self._step(until - self._time)
            self._time = until

    def _step(self, seconds: float) -> None:
        options = self._options
        is_stale = self._time - self._commanded_at > COMMAND_TIMEOUT
        error = (0.0 if is_stale else self._wanted_speed) - self.speed
        self._steering += (self._wanted_steering - self._steering) * seconds / options.steering_lag
        self.place += cmath.rect(self.speed * seconds, self.heading)
        self.heading = math.remainder(self.heading + self.yaw_rate * seconds, math.tau)
        accel = min(max(error / options.speed_lag, -options.decel), options.accel)
        self.speed += accel * seconds


class ExampleVehicle:
    """The body's topics, on `node`."""

    def __init__(self, node: Node, options: Options) -> None:
        self._node, self._options = node, options
        self._body = Bicycle(options, time.monotonic())
        self._unsent: deque[tuple[float, Odometry]] = deque()
        self._odometry = node.create_publisher(Odometry, f"{options.name}/odom", 10)
        node.create_subscription(TwistStamped, f"{options.name}/cmd_vel", self._on_velocity, 1)
        node.create_subscription(Float64, f"{options.name}/steering_angle", self._on_steering, 1)
        node.create_subscription(Path, f"{options.name}/advised_path", self._on_path, 1)
        # A body moves in real time, even while the clock of `use_sim_time` stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(ODOMETRY_PERIOD, self._measure, clock=steady)

    def _on_velocity(self, velocity: TwistStamped) -> None:
        self._body.command(velocity.twist.linear.x, velocity.twist.angular.z, time.monotonic())

    def _on_steering(self, angle: Float64) -> None:
        self._body.steer(angle.data)

    def _on_path(self, path: Path) -> None:
        def seconds(message: Path | PoseStamped) -> float:
            return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)

        now = time.monotonic()
        places = [
            (now + seconds(p) - seconds(path), complex(p.pose.position.x, p.pose.position.y))
            for p in path.poses
        ]
        self._body.follow(places, now)

    def _measure(self) -> None:
        body, now = self._body, time.monotonic()
        body.advance_to(now)
        odometry = Odometry(child_frame_id=f"{self._options.name}/base_link")
        odometry.header.stamp = self._node.get_clock().now().to_msg()
        odometry.header.frame_id = self._options.frame
        position, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        position.x, position.y = body.place.real, body.place.imag
        turn.z, turn.w = math.sin(body.heading / 2), math.cos(body.heading / 2)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = body.speed, body.yaw_rate
        self._unsent.append((now, odometry))
        while self._unsent and now - self._unsent[0][0] > self._options.lag - ODOMETRY_PERIOD / 2:
            self._odometry.publish(self._unsent.popleft()[1])


def main() -> None:
    rclpy.init()
    node, options = Node("example_vehicle"), Options()
    for name, default in asdict(options).items():
        descriptor = ParameterDescriptor(dynamic_typing=True, read_only=name != "lag")
        setattr(
            options, name, type(default)(node.declare_parameter(name, default, descriptor).value)
        )

    def set_lag(parameters: "list[Parameter[float]]") -> SetParametersResult:
        for lag in (each.value for each in parameters if each.name == "lag"):
            if not isinstance(lag, int | float):
                return SetParametersResult(successful=False, reason="lag is a number of seconds")
            options.lag = lag
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(set_lag)
    ExampleVehicle(node, options)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
