"""`example_NAME`: what a real vehicle has to do, with a bicycle model for a body and no SUMO."""

import time

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from traffic_milp.field.outside.bicycle import Bicycle, starting_pose
from traffic_milp.field.outside.roads import Roads
from traffic_milp.ros.messages.planar import point, quaternion
from traffic_milp.ros.messages.transforms import LAB_FRAME
from traffic_milp.ros.names import EXAMPLE_PREFIX
from traffic_milp.ros.nodes.driver import own_vehicle
from traffic_milp.ros.nodes.snapshots import wait_for_network
from traffic_milp.ros.process.host import Host
from traffic_milp.ros.testbed_topics import VehicleTopics

ODOMETRY_PERIOD = 0.04


def main(host: Host) -> None:
    name = own_vehicle(host, EXAMPLE_PREFIX)
    start = starting_pose(name, Roads(wait_for_network(host)), host.settings)
    body = Bicycle(start, host.settings, time.monotonic())
    topics = VehicleTopics.of(name)
    publisher = topics.odometry.publisher(host.node)

    def obey(velocity: TwistStamped) -> None:
        body.command(velocity.twist.linear.x, velocity.twist.angular.z, time.monotonic())

    def publish_odometry() -> None:
        body.advance_to(time.monotonic())
        odometry = Odometry(child_frame_id=f"{name}/base_link")
        odometry.header.stamp = host.node.get_clock().now().to_msg()
        odometry.header.frame_id = LAB_FRAME
        odometry.pose.pose.position = point(body.pose.place)
        odometry.pose.pose.orientation = quaternion(body.pose.heading)
        odometry.twist.twist.linear.x = body.pose.speed
        odometry.twist.twist.angular.z = body.yaw_rate
        publisher.publish(odometry)

    topics.velocity.subscribe(host.node, obey, depth=1)
    host.node.create_timer(ODOMETRY_PERIOD, publish_odometry)
    host.spin()
