"""The graph in real time, with the example vehicle driving in SUMO's traffic from outside."""

from launch import LaunchDescription

from traffic_milp.ros.launching.launch_description import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("testbed")
