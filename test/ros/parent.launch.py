"""A user's launch file, with arguments and parameters of its own, that includes the graph twice."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

from traffic_milp.ros.installation import shared_file


def graph(**arguments):
    file = str(shared_file("launch/decentralized.launch.py"))
    return IncludeLaunchDescription(file, launch_arguments=arguments.items())


def generate_launch_description():
    long = graph(controller="max-pressure", itc_processes="1", paused="true", out="long")
    return LaunchDescription(
        [
            DeclareLaunchArgument("rviz", default_value="my.rviz"),
            DeclareLaunchArgument("seeds", default_value="1"),
            SetParameter("robot_name", "car1"),
            graph(controller="fixed", namespace="a", out="short"),
            GroupAction(
                [
                    PushRosNamespace("b"),
                    SetRemap("signals", "/traffic/signals"),
                    SetParameter("horizon", 5),
                    long,
                ]
            ),
            DeclareLaunchArgument("record", default_value="all of it"),
            LogInfo(msg=["the parent records ", LaunchConfiguration("record")]),
        ]
    )
