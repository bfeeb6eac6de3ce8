"""The graph as actions of `ros2 launch`."""

import shlex
from difflib import get_close_matches
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch_ros.actions import Node

from traffic_milp.errors import InputError
from traffic_milp.ros.launching.arguments import launch_settings
from traffic_milp.ros.launching.graph import (
    RESTART_DELAY,
    STOP_GRACE,
    Graph,
    Process,
    describe_exit,
    describe_graph,
)
from traffic_milp.settings.describe import describe_settings

TYPO_LIKENESS = 0.85


def describe_launch(graph: str) -> LaunchDescription:
    """An argument for each setting, and the processes that those lead to."""
    # Every argument defaults to empty, so that a config file's value can stand.
    arguments = {"config": "Settings from a YAML file. Other arguments win over it."} | {
        info.name: info.description
        + ("" if info.default in (None, "", ()) else f" [{info.default}]")
        for info in describe_settings()
    }

    def start(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        # A file that includes this one has arguments of its own, so only near misses are errors.
        names = [name for name in given if get_close_matches(name, arguments, 1, TYPO_LIKENESS)]
        settings = launch_settings(graph, {name: given[name] for name in names if given[name]})
        described = describe_graph(settings)
        return [_node(described, process, restarts=0) for process in described.processes]

    declarations = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _node(graph: Graph, process: Process, restarts: int) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> list[Any]:
        if context.is_shutdown:
            return []
        ending = graph.ending(process, event.returncode, restarts)
        if ending is None:
            again = TimerAction(period=RESTART_DELAY, actions=[_node(graph, process, restarts + 1)])
            return [again] if process.on_exit == "restart" else []
        if ending.exit_code:
            # An exception is the only way to a non-zero exit of `ros2 launch`.
            raise InputError(ending.message or f"{process.name} {describe_exit(event.returncode)}")
        return [Shutdown(reason=f"{process.name} has finished")]

    *interpreter, executable = process.program
    return Node(
        executable=executable,
        prefix=shlex.join(interpreter) or None,
        name=process.name,
        exec_name=process.name,
        ros_arguments=process.parameter_arguments,
        additional_env=dict(graph.environment),
        output="screen",
        sigterm_timeout=str(STOP_GRACE),
        on_exit=on_exit,
    )
