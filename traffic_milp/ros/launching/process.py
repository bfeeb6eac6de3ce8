"""One program of the graph, and its command line."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from traffic_milp.ros.launching.placement import Placement


@dataclass(frozen=True)
class Process:
    """One program of the graph, under the name of its first node."""

    name: str
    program: tuple[str, ...]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    on_exit: Literal["end", "restart", "ignore"] = "restart"
    placement: Placement = field(default_factory=Placement)

    @property
    def parameter_arguments(self) -> list[str]:
        # JSON is YAML with every string quoted, so that an id such as 007 stays text.
        pairs = (f"{k}:={json.dumps(v, ensure_ascii=False)}" for k, v in self.parameters.items())
        return [word for pair in pairs for word in ("-p", pair)]

    @property
    def command(self) -> list[str]:
        return [
            *self.program,
            "--ros-args",
            "-r",
            f"__node:={self.name}",
            *self.placement.ros_arguments,
            *self.parameter_arguments,
        ]
