"""The graph as actions of `ros2 launch`."""

import logging
from functools import partial
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.events import matches_action
from launch.events.process import ShutdownProcess

from traffic_milp.errors import InputError
from traffic_milp.ros.launching import inclusion
from traffic_milp.ros.launching.arguments import LAUNCH_ARGUMENTS, read_launch, truth
from traffic_milp.ros.launching.graph import (
    RESTART_DELAY,
    STOP_GRACE,
    Ending,
    Graph,
    describe_exit,
    describe_graph,
)
from traffic_milp.ros.launching.process import Process
from traffic_milp.ros.parameter_values import meant_as
from traffic_milp.settings.describe import describe_settings

END_LAUNCH = "end_launch"

log = logging.getLogger(__name__)


def describe_launch(graph: str) -> LaunchDescription:
    """An argument for each setting, and the processes that those lead to."""
    arguments = {
        **LAUNCH_ARGUMENTS,
        END_LAUNCH: "End the whole launch when this graph ends. [true, unless it is included]",
        **{
            info.name: info.description + (f" [{info.default_text}]" if info.default_text else "")
            for info in describe_settings()
        },
    }

    def start(context: LaunchContext) -> list[ExecuteProcess]:
        given = inclusion.arguments_for_us(context)
        for name in given.keys() - arguments.keys():
            if meant := meant_as(name, arguments):
                raise InputError(f"unknown launch argument {name!r}; did you mean {meant!r}?")
        given = {name: value for name, value in given.items() if name in arguments and value}
        is_alone = inclusion.is_whole_launch(context, description)
        ends_launch = truth(END_LAUNCH, given.pop(END_LAUNCH, is_alone))
        described = describe_graph(*read_launch(graph, given, inclusion.inherited(context)))
        running = _RunningGraph(described, dict(context.environment), ends_launch)
        return [running.start(process, restarts=0) for process in described.processes]

    # Every argument defaults to empty, so that a file's value can stand. The group keeps those
    # defaults from a parent, which may declare the same names.
    declarations = GroupAction(
        [
            inclusion.OwnArgument(name, default_value="", description=text)
            for name, text in arguments.items()
        ]
    )
    description = LaunchDescription([declarations, OpaqueFunction(function=start)])
    return description


class _RunningGraph:
    """A restart comes after the parent's groups have closed, so it takes nothing from them."""

    def __init__(self, graph: Graph, environment: dict[str, str], ends_launch: bool) -> None:
        self._graph, self._ends_launch = graph, ends_launch
        self._environment = {**environment, **graph.environment}
        self._alive: dict[str, ExecuteProcess] = {}
        self._has_ended = False

    def start(self, process: Process, restarts: int) -> ExecuteProcess:
        self._alive[process.name] = ExecuteProcess(
            cmd=process.command,
            name=f"{process.placement.namespace}/{process.name}".lstrip("/").replace("/", "."),
            env=self._environment,
            output="screen",
            sigterm_timeout=str(STOP_GRACE),
            on_exit=partial(self._on_exit, process, restarts),
        )
        return self._alive[process.name]

    def _on_exit(self, process: Process, restarts: int, event: Any, context: Any) -> list[Any]:
        del self._alive[process.name]
        actions: list[Any] = []
        if not (context.is_shutdown or self._has_ended):
            if ending := self._graph.ending(process, event.returncode, restarts):
                actions = self._end(ending, f"{process.name} {describe_exit(event.returncode)}")
            elif process.on_exit == "restart":
                again = OpaqueFunction(function=self._restart, args=[process, restarts + 1])
                actions = [TimerAction(period=RESTART_DELAY, actions=[again])]
        if self._has_ended and not self._alive:
            self._graph.release()
        return actions

    def _restart(self, _: LaunchContext, process: Process, restarts: int) -> list[ExecuteProcess]:
        return [] if self._has_ended else [self.start(process, restarts)]

    def _end(self, ending: Ending, cause: str) -> list[Any]:
        self._has_ended = True
        if self._ends_launch and ending.exit_code:
            # An exception is the only way to a non-zero exit of `ros2 launch`.
            raise InputError(ending.message or cause)
        if self._ends_launch:
            return [Shutdown(reason=cause)]
        if ending.exit_code:
            log.error("%s", ending.message or f"the graph has stopped: {cause}")
        return [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(action)))
            for action in self._alive.values()
        ]
