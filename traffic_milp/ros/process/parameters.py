"""The settings as a node's ROS parameters."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from traffic_milp.settings import Settings
from traffic_milp.settings.describe import describe_settings
from traffic_milp.settings.load import make_settings

NOT_SETTINGS = ("controllers", "qos_overrides", "start_type_description_service", "use_sim_time")


def declare_settings(node: Node) -> Settings:
    """Check the parameters that `node` was started with, and declare every setting read-only."""
    given = {
        name: parameter.value
        for name, parameter in node.get_parameters_by_prefix("").items()
        if not name.startswith(NOT_SETTINGS)
    }
    settings = make_settings(given)
    for name in given:
        node.undeclare_parameter(name)
    values = settings.model_dump(mode="json")
    declarations: list[Any] = [
        (info.name, values[info.name], _descriptor(info.description, info.expected))
        for info in describe_settings()
    ]
    node.declare_parameters("", declarations, ignore_override=True)
    return settings


def _descriptor(description: str, expected: str) -> ParameterDescriptor:
    return ParameterDescriptor(
        description=description,
        additional_constraints=expected,
        read_only=True,
        dynamic_typing=True,  # an unset setting has no type
    )
