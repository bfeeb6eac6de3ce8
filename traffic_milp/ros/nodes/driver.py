"""`driver_NAME`: an outside vehicle's odometry in; its place on the map, speed and steering out."""

import time
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64

from traffic_milp import msg
from traffic_milp.control.factory import signals_by_controller
from traffic_milp.errors import InputError
from traffic_milp.field.outside.driver import COMMANDED, DRIVE_PERIOD, FREE, Drive, Driver
from traffic_milp.field.outside.geometry import Pose
from traffic_milp.ros import topics
from traffic_milp.ros.messages.fields import pack
from traffic_milp.ros.messages.packing import actuation_from
from traffic_milp.ros.messages.planar import heading_of
from traffic_milp.ros.messages.screening import is_on_the_map
from traffic_milp.ros.messages.unpacking import unpack
from traffic_milp.ros.names import DRIVER_PREFIX
from traffic_milp.ros.nodes.snapshots import wait_for_network, watch_snapshots
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.ros.testbed_topics import OUTSIDE_VEHICLES, VehicleTopics
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Vehicle


def main(host: Host) -> None:
    node = DriverNode(host, own_vehicle(host, DRIVER_PREFIX), wait_for_network(host))
    host.watch(is_urgent=True)
    try:
        host.spin()
    finally:
        node.send(Drive(0.0, node.last.steering, 0.0, "stopped"))


def own_vehicle(host: Host, prefix: str) -> str:
    """The outside vehicle that a node is named after."""
    name: str = host.node.get_name().removeprefix(prefix)
    if name not in host.settings.waypoints:
        raise InputError(f"name this node {prefix}NAME, after one of outside_vehicles")
    return name


class DriverNode:
    """A thin shell around `Driver`."""

    def __init__(self, host: Host, name: str, network: Network) -> None:
        self.last = Drive(0.0, 0.0, 0.0, "starting")
        self._node, self._network = host.node, network
        commanded = bool(signals_by_controller(network, host.settings))
        self._driver = Driver(name, network, host.settings, commanded)
        self._last_stamp: Any = None
        own = VehicleTopics.of(name)
        self._velocity = own.velocity.publisher(host.node)
        self._steering = own.steering.publisher(host.node)
        self._reports = OUTSIDE_VEHICLES.publisher(host.node)
        own.odometry.subscribe(host.node, self._on_odometry, depth=1)
        OUTSIDE_VEHICLES.subscribe(host.node, self._on_peer, depth=100)
        topics.CAV_ACTUATION.subscribe(host.node, self._on_actuation)
        watch_snapshots(
            host,
            network,
            self._driver.rejected,
            lambda snapshot: self._driver.hear_snapshot(snapshot, time.monotonic()),
        )
        host.node.create_timer(DRIVE_PERIOD, self._drive)
        Diagnostics(host.node, self._report)

    def send(self, drive: Drive) -> None:
        self.last = drive
        velocity = TwistStamped()
        velocity.header.stamp = self._node.get_clock().now().to_msg()
        velocity.header.frame_id = f"{self._driver.name}/base_link"
        velocity.twist.linear.x, velocity.twist.angular.z = drive.speed, drive.yaw_rate
        self._velocity.publish(velocity)
        self._steering.publish(Float64(data=drive.steering))

    def _drive(self) -> None:
        self.send(self._driver.drive(time.monotonic()))
        if self._driver.report:
            self._reports.publish(pack(msg.Vehicle, self._driver.report))

    def _on_odometry(self, odometry: Odometry) -> None:
        stamp, pose = odometry.header.stamp, odometry.pose.pose
        if stamp == self._last_stamp and (stamp.sec or stamp.nanosec):
            self._driver.rejected["repeated_odometry"] += 1  # a tracker that has lost the vehicle
            return
        self._last_stamp = stamp
        forward_speed = odometry.twist.twist.linear.x  # the twist is in the vehicle's own frame
        place = complex(pose.position.x, pose.position.y)
        rear_axle = Pose(place, heading_of(pose.orientation), forward_speed)
        self._driver.hear_odometry(rear_axle, time.monotonic())

    def _on_peer(self, message: msg.Vehicle) -> None:
        if message.id != self._driver.name:
            peer = unpack(Vehicle, message)
            if not peer.lane or is_on_the_map(peer, self._network):
                self._driver.hear_peer(peer)

    def _on_actuation(self, message: msg.CavActuation) -> None:
        if message.vehicle == self._driver.name:
            self._driver.hear_actuation(actuation_from(message), time.monotonic())

    def _report(self) -> Iterator[DiagnosticStatus]:
        state = self.last.state
        yield status(
            self._node.get_name(),
            "" if state in (COMMANDED, FREE) else state,
            self._driver.rejected,
            speed=round(self.last.speed, 3),
            commanded=int(state == COMMANDED),
        )
