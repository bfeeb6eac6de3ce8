"""Launch arguments: the settings as `name:=value`, and `config:=FILE.yaml`."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.ros.installation import shared_file
from traffic_milp.settings import Settings
from traffic_milp.settings.describe import describe_settings
from traffic_milp.settings.load import load_settings

GRAPHS = ("decentralized", "centralized")
TESTBED = "testbed"
"""Either graph, with a config file of its own unless it is given another."""


def launch_settings(graph: str, arguments: Mapping[str, Any]) -> Settings:
    """The settings of a launch. The graph's name chooses between the ITCs and the CTC."""
    values = dict(arguments)
    config = values.pop("config", None)
    if graph == TESTBED and not config:
        config = shared_file("config/testbed.yaml")
    for info in describe_settings():
        if info.kind is tuple and isinstance(values.get(info.name), str):
            try:
                values[info.name] = shlex.split(values[info.name])
            except ValueError as error:
                raise InputError(f"{info.name}: {error}") from None
    settings = load_settings(Path(config).expanduser() if config else None, values)
    if graph == TESTBED:
        return settings
    if "controller" not in values and settings.controller in GRAPHS:
        return settings.model_copy(update={"controller": graph})
    if (settings.controller == "centralized") != (graph == "centralized"):
        other = GRAPHS[graph == "decentralized"]
        raise InputError(f"controller {settings.controller!r} runs in the {other} graph")
    return settings
