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

GLOBAL = ("/clock", "/diagnostics", "/tf", "/tf_static")
"""ROS's own tools look for these outside every namespace."""


@dataclass(frozen=True)
class Topic:
    """A publisher keeps `depth` messages; if `latched`, for late readers too.

    `name` is the topic's where the graph has no namespace.
    """

    name: str
    type: Any
    latched: bool = False
    depth: int = 10
    reliable: bool = True

    @property
    def ros_name(self) -> str:
        """Relative, so that it follows the node's namespace."""
        return self.name if self.name in GLOBAL else self.name.removeprefix("/")

    def qos(self, depth: int | None = None) -> QoSProfile:
        durability = DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE
        reliability = ReliabilityPolicy.RELIABLE if self.reliable else ReliabilityPolicy.BEST_EFFORT
        return QoSProfile(depth=depth or self.depth, durability=durability, reliability=reliability)

    def publisher(self, node: Node) -> "Publisher[Any]":
        return node.create_publisher(self.type, self.ros_name, self.qos())

    def subscribe(self, node: Node, callback: Callable[[Any], None], depth: int = BACKLOG) -> None:
        node.create_subscription(self.type, self.ros_name, callback, self.qos(depth))

    def count_publishers(self, node: Node) -> int:
        return node.count_publishers(node.resolve_topic_name(self.ros_name))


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

# Nodes written for the topics above alone do not publish details, so a reader awaits them only
# while they have a publisher. DDS announces a process's publishers in the order of their creation:
# create that of the details first.
NETWORK_DETAILS = Topic("/network_details", msg.NetworkDetails, latched=True, depth=1)
TIMING_SHEETS = Topic("/timing_sheets", msg.TimingSheets, latched=True, depth=1)
SNAPSHOT_DETAILS = Topic("/snapshot_details", msg.SnapshotDetails)
EFFORT_DETAILS = Topic("/effort_details", msg.EffortDetails)
PRICES = Topic("/prices", msg.Prices, latched=True, depth=2)
FORECASTS = Topic("/forecasts", msg.Forecasts)

# Only with cav_passes.
PASS_REQUESTS = Topic("/pass_requests", msg.PassRequests)
PASSES = Topic("/passes", msg.Passes)
PASS_ACTUATION = Topic("/pass_actuation", msg.PassActuation)

SETTING_CHANGES = Topic("/setting_changes", msg.SettingChanges, latched=True, depth=1)
STOPPED_VEHICLES = Topic("/stopped_vehicles", msg.StoppedVehicles, latched=True, depth=1)

# The bridge sends these only while somebody listens.
LIGHTS = Topic("/cabinet_lights", msg.Signals)
LOCAL_PLANS = Topic("/local_plans", msg.FixedProgram, depth=BACKLOG)


def cav_input(node_name: str) -> Topic:
    """From the on-board process's first node to one CAV's."""
    return Topic(f"/{node_name}/input", msg.CavInput, depth=100)


def pass_input(node_name: str) -> Topic:
    """In place of `cav_input`, with cav_passes."""
    return Topic(f"/{node_name}/pass_input", msg.PassInput, depth=100)
