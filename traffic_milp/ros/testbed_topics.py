"""The topics of outside vehicles and of viewers. docs/testbed.md gives their meaning."""

from dataclasses import dataclass

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from traffic_milp import msg
from traffic_milp.ros.topics import Topic

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # every ROS install has it, but there is no wheel
    TFMessage = None

OUTSIDE_VEHICLES = Topic("/outside_vehicles", msg.Vehicle)

ROAD_MARKERS = Topic("/markers/roads", MarkerArray, latched=True, depth=1)
LIGHT_MARKERS = Topic("/markers/lights", MarkerArray)
VEHICLE_MARKERS = Topic("/markers/vehicles", MarkerArray)
PLAN_MARKERS = Topic("/markers/plans", MarkerArray, depth=100)
MARKERS = (ROAD_MARKERS, LIGHT_MARKERS, VEHICLE_MARKERS, PLAN_MARKERS)

TF = Topic("/tf", TFMessage, depth=100)
TF_STATIC = Topic("/tf_static", TFMessage, latched=True, depth=1)
HAS_TF = TFMessage is not None


@dataclass(frozen=True)
class VehicleTopics:
    """Between one outside vehicle and its driver node, in the lab's frame and units."""

    odometry: Topic
    velocity: Topic
    steering: Topic

    @classmethod
    def of(cls, name: str) -> "VehicleTopics":
        return cls(
            Topic(f"/{name}/odom", Odometry, reliable=False),  # hears either kind of publisher
            Topic(f"/{name}/cmd_vel", TwistStamped, depth=1),
            Topic(f"/{name}/steering_angle", Float64, depth=1),
        )
