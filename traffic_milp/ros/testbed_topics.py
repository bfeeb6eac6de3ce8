"""The topics of outside vehicles, V2X and viewers. See docs/testbed.md and docs/v2x.md."""

from collections.abc import Iterator
from dataclasses import dataclass

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Float64, UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from traffic_milp import msg
from traffic_milp.ros.topics import BACKLOG, Topic
from traffic_milp.settings import Settings

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # every ROS install has it, but there is no wheel
    TFMessage = None

OUTSIDE_VEHICLES = Topic("/outside_vehicles", msg.Vehicle)
PEDESTRIANS = Topic("/pedestrians", msg.Vehicles, depth=1)

# Each signal has messages of its own.
SPATEM = Topic("/v2x/spatem", UInt8MultiArray, depth=BACKLOG)
MAPEM = Topic("/v2x/mapem", UInt8MultiArray, latched=True, depth=BACKLOG)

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
    pose: Topic
    velocity: Topic
    steering: Topic
    path: Topic
    next_light: Topic

    @classmethod
    def of(cls, name: str) -> "VehicleTopics":
        return cls(
            Topic(f"/{name}/odom", Odometry, reliable=False),  # hears either kind of publisher
            Topic(f"/{name}/pose", PoseStamped, reliable=False),
            Topic(f"/{name}/cmd_vel", TwistStamped, depth=1),
            Topic(f"/{name}/steering_angle", Float64, depth=1),
            Topic(f"/{name}/advised_path", Path, depth=1),
            Topic(f"/{name}/next_light", msg.NextLight, depth=1),
        )


def recorded_topics(settings: Settings) -> Iterator[Topic]:
    """Those of the above that a run with these settings has."""
    if settings.outside_vehicles:
        yield from (OUTSIDE_VEHICLES, PEDESTRIANS)
    for name in settings.waypoints:
        yield from vars(VehicleTopics.of(name)).values()
    if settings.v2x:
        yield from (SPATEM, MAPEM)
    if settings.markers or settings.rviz:
        yield from (*MARKERS, TF, TF_STATIC)
