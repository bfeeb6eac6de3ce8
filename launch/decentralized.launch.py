"""SUMO, an ITC for each signal, and an on-board node for each CAV."""

from launch import LaunchDescription

from traffic_milp.ros.launching.launch_description import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("decentralized")
