"""Places and headings in the plane, as geometry_msgs."""

import math

from geometry_msgs.msg import Point, Quaternion


def point(place: complex, height: float = 0.0) -> Point:
    return Point(x=float(place.real), y=float(place.imag), z=float(height))


def quaternion(heading: float) -> Quaternion:
    return Quaternion(z=math.sin(heading / 2), w=math.cos(heading / 2))


def heading_of(turn: Quaternion) -> float:
    """The yaw. The quaternion need not be normalised; a zero one has none."""
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    east, north = w * w + x * x - y * y - z * z, 2 * (w * z + x * y)
    return math.atan2(north, east) if east or north else math.nan
