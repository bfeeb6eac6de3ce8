"""Every topic, with its type and its one QoS. docs/ros.md gives their meaning."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from traffic_milp import msg

BACKLOG = 5000
"""Messages that a reader holds, from all of a topic's publishers together."""


@dataclass(frozen=True)
class Topic:
    """A publisher keeps `depth` messages; if `latched`, for late readers too."""

    name: str
    type: Any
    latched: bool = False
    depth: int = 10
    reliable: bool = True

    def qos(self, depth: int | None = None) -> QoSProfile:
        durability = DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE
        reliability = ReliabilityPolicy.RELIABLE if self.reliable else ReliabilityPolicy.BEST_EFFORT
        return QoSProfile(depth=depth or self.depth, durability=durability, reliability=reliability)

    def publisher(self, node: Node) -> "Publisher[Any]":
        return node.create_publisher(self.type, self.name, self.qos())

    def subscribe(self, node: Node, callback: Callable[[Any], None], depth: int = BACKLOG) -> None:
        node.create_subscription(self.type, self.name, callback, self.qos(depth))


CLOCK = Topic("/clock", Clock)
RUN = Topic("/run", msg.Run, latched=True, depth=1)
NETWORK = Topic("/network", msg.Network, latched=True, depth=1)
VEHICLES = Topic("/vehicles", msg.Vehicles)
SIGNALS = Topic("/signals", msg.Signals)
TICK = Topic("/tick", msg.Tick)
ANNOUNCEMENTS = Topic("/announcements", msg.Announcements, latched=True, depth=2)
SIGNAL_COMMANDS = Topic("/signal_commands", msg.SignalCommands)
CAV_COMMANDS = Topic("/cav_commands", msg.CavCommands)
EFFORTS = Topic("/efforts", msg.Effort)
CAV_ACTUATION = Topic("/cav_actuation", msg.CavActuation)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray)


def cav_input(node_name: str) -> Topic:
    """From the on-board process's first node to one CAV's."""
    return Topic(f"/{node_name}/input", msg.CavInput, depth=100)
