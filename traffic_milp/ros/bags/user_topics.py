"""Topics of the user's, whose type and QoS are known only once somebody publishes them."""

from importlib import import_module

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from traffic_milp.errors import InputError
from traffic_milp.ros.topics import Topic


def published_topic(node: Node, name: str) -> Topic | None:
    """With a QoS that hears all its publishers, or None while it has none."""
    publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(name))
    if not publishers:
        return None
    kind = publishers[0].topic_type
    offers = [publisher.qos_profile for publisher in publishers]
    try:
        package, _, type_name = kind.split("/")
        message_type = getattr(import_module(f"{package}.msg"), type_name)
    except (ImportError, AttributeError, ValueError):
        raise InputError(f"its type {kind} is not installed; source its workspace") from None
    return Topic(
        name,
        message_type,
        latched=all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers),
        reliable=all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers),
    )
