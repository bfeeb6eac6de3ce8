"""Speed and steering along a stretch of road: for this instant, or as a path with times."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from traffic_milp.field.outside.geometry import Pose, nose_length, wrapped
from traffic_milp.field.outside.hazards import MARGIN, safe_speed
from traffic_milp.field.outside.roads import Way
from traffic_milp.settings import Settings
from traffic_milp.world.snapshot import STANDSTILL

FULL_LOCK = 0.7
"""Radians."""
PATH_STEP, PATH_SECONDS = 0.1, 3.0

_SIDEWAYS_SPEED = 1.5


@dataclass(frozen=True)
class Course:
    """On the map. Distances run along `way`, from where the front bumper is now."""

    settings: Settings
    way: Way
    wish: float
    """The speed that is asked for."""
    room: float
    """To the nearest thing that the vehicle must be able to stop for."""
    limits: Sequence[tuple[float, float]]
    """Speeds, each with the distance from which it must be kept."""

    def speed(self, before: float, seconds: float, travelled: float = 0.0) -> float:
        """The nearest to the wish that can be reached from `before`, and is safe."""
        accel, decel = self.settings.outside_accel, self.settings.outside_decel
        speed = min(max(self.wish, before - decel * seconds), before + accel * seconds)
        safe = safe_speed(self.room - travelled - MARGIN, decel)
        limits = (safe_speed(start - travelled, decel, limit) for limit, start in self.limits)
        most = self.settings.outside_max_speed
        return min(speed, safe if safe > STANDSTILL else 0.0, most, *limits)

    def steering(self, rear_axle: Pose, travelled: float = 0.0) -> float:
        """Stanley's law: move the front bumper along the lane, and toward its centre line."""
        nose = nose_length(self.settings)
        front = rear_axle.ahead(nose)
        behind, centre, ahead = (
            self.way.pose_at(travelled + metres).place
            for metres in (-1.0, 0.0, max(2.0, 0.4 * front.speed))
        )
        direction = cmath.phase(ahead - behind)
        offset = ((centre - front.place) / cmath.rect(1.0, direction)).imag
        sideways = min(max(offset, -_SIDEWAYS_SPEED), _SIDEWAYS_SPEED)
        slip = wrapped(direction + math.atan2(sideways, max(front.speed, 3.0)) - front.heading)
        angle = math.atan2(math.sin(slip) * self.settings.outside_wheelbase, math.cos(slip) * nose)
        return min(max(angle, -FULL_LOCK), FULL_LOCK)

    def path(self, rear_axle: Pose) -> Iterator[Pose]:
        """Where those would take the rear axle: now, and after each PATH_STEP."""
        nose, travelled = nose_length(self.settings), 0.0
        yield rear_axle
        for _ in range(round(PATH_SECONDS / PATH_STEP)):
            speed = self.speed(max(rear_axle.speed, 0.0), PATH_STEP, travelled)
            steering = self.steering(rear_axle, travelled)
            curvature = math.tan(steering) / self.settings.outside_wheelbase
            before, rear_axle = rear_axle, rear_axle.driven(speed, curvature, PATH_STEP)
            travelled += abs(rear_axle.ahead(nose).place - before.ahead(nose).place)
            yield rear_axle
