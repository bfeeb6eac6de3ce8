"""Poses, the lab's frame, and points on lanes. A place is x + iy."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from traffic_milp.settings import Settings
from traffic_milp.world.network import Lane, Point


@dataclass(frozen=True)
class Pose:
    """A point of a vehicle, and how it moves."""

    place: complex
    heading: float
    """Radians, counter-clockwise from the x axis."""
    speed: float = 0.0
    """Along the heading."""

    def ahead(self, metres: float) -> "Pose":
        return replace(self, place=self.place + cmath.rect(metres, self.heading))

    def driven(self, speed: float, curvature: float, seconds: float) -> "Pose":
        """After a short arc, over which its speed changes evenly to `speed`."""
        return self.along_arc((self.speed + speed) / 2 * seconds, curvature, speed)

    def along_arc(self, metres: float, curvature: float, speed: float) -> "Pose":
        place = self.place + cmath.rect(metres, self.heading + metres * curvature / 2)
        return Pose(place, wrapped(self.heading + metres * curvature), speed)


@dataclass(frozen=True)
class Lab:
    """The frame of the odometry. Lengths and speeds scale; time and angles do not."""

    origin: complex
    yaw: float
    scale: float

    @classmethod
    def of(cls, settings: Settings) -> "Lab":
        return cls(complex(settings.lab_x, settings.lab_y), settings.lab_yaw, settings.lab_scale)

    def to_map(self, pose: Pose) -> Pose:
        place = self.origin + pose.place * cmath.rect(self.scale, self.yaw)
        return Pose(place, wrapped(pose.heading + self.yaw), pose.speed * self.scale)

    def from_map(self, pose: Pose) -> Pose:
        place = (pose.place - self.origin) / cmath.rect(self.scale, self.yaw)
        return Pose(place, wrapped(pose.heading - self.yaw), pose.speed / self.scale)


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


def nose_length(settings: Settings) -> float:
    """From the rear axle, which odometry follows, to the front bumper, which lanes measure."""
    return (settings.outside_length + settings.outside_wheelbase) / 2


def pose_on(lane: Lane, position: float) -> Pose:
    """On the centre line, which goes straight on past its ends."""
    segments, drawn = _segments(lane.shape)
    if not segments:
        return Pose(complex(*lane.shape[0]), 0.0)
    along = position * drawn / lane.length  # a lane need not be as long as its drawing
    before, start, direction, _ = next((s for s in segments if along <= s[0] + s[3]), segments[-1])
    return Pose(start + (along - before) * direction, cmath.phase(direction))


def nearest_position(lane: Lane, place: complex) -> float:
    segments, drawn = _segments(lane.shape)
    feet = []
    for before, start, direction, length in segments:
        along = min(max(((place - start) / direction).real, 0.0), length)
        feet.append((abs(start + along * direction - place), before + along))
    return min(feet)[1] * lane.length / drawn if feet else 0.0


@lru_cache(maxsize=4096)
def _segments(
    shape: tuple[Point, ...],
) -> tuple[list[tuple[float, complex, complex, float]], float]:
    """For each: the metres before it, its start, its direction and its length. Then their sum."""
    segments, drawn = [], 0.0
    for start, end in pairwise(complex(*point) for point in shape):
        if length := abs(end - start):
            segments.append((drawn, start, (end - start) / length, length))
            drawn += length
    return segments, drawn
