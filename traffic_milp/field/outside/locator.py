"""From a pose on the map to a lane, a position on it, and the route from there."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from traffic_milp.field.outside.geometry import Pose, nearest_position, pose_on, wrapped
from traffic_milp.field.outside.roads import Roads
from traffic_milp.world.network import Lane

WIDEST_OFFSET = 2.5
"""Metres from a lane's centre line."""
WIDEST_ANGLE = 1.3
"""Radians. In a tight turn the body points well outside the bumper's track."""

_REACH = 30.0
_EDGES_IN_REACH = 4

Match = tuple[Lane, float]


class Locator:
    """Follows one vehicle. Lanes overlap in a junction, so those on its way are tried first."""

    def __init__(self, roads: Roads, waypoints: Sequence[str]) -> None:
        self.route = roads.route_through(waypoints[0], waypoints) if waypoints else ()
        self._roads = roads
        self._has_destination = bool(waypoints)
        self._waypoints = deque(waypoints)
        self._match: Match | None = None
        self._lanes = [lane for edge in roads.edges.values() for lane in edge.values()]
        self._lanes += [roads.network.lanes[lane] for lane in roads.crossing]
        self._low = np.array([np.min(lane.shape, axis=0) for lane in self._lanes]) - WIDEST_OFFSET
        self._high = np.array([np.max(lane.shape, axis=0) for lane in self._lanes]) + WIDEST_OFFSET

    def locate(self, front: Pose) -> Match | None:
        """The lane and position of the front bumper, or None if it is off the road."""
        # One that has just been switched on or set down may be anywhere along its route.
        near = self.route[:_EDGES_IN_REACH] if self._match else self.route
        self._match = _nearest(self._expected(), front) or _nearest(self._around(front), front)
        if self._match:
            self._follow(self._roads.exit_lane(self._match[0]), near)
        return self._match

    def _expected(self) -> Iterator[Lane]:
        if self._match is None:
            return
        lane, position = self._match
        for first in [lane] if lane.internal else self._roads.edges[lane.edge].values():
            way = self._roads.way(first, position, self.route, _REACH)
            yield from (ahead for ahead, start in way.lanes if start <= _REACH)

    def _around(self, front: Pose) -> Iterator[Lane]:
        point = (front.place.real, front.place.imag)
        is_near = ((self._low <= point) & (point <= self._high)).all(axis=1)
        return (self._lanes[index] for index in np.flatnonzero(is_near))

    def _follow(self, lane: Lane, near: Sequence[str]) -> None:
        passed = near[: near.index(lane.edge) + 1] if lane.edge in near else ()
        for edge in passed or [lane.edge]:
            if self._waypoints and edge == self._waypoints[0]:
                self._waypoints.popleft()
        if 0 < len(passed) < len(self.route):
            self.route = self.route[len(passed) - 1 :]
        elif self._has_destination:
            self.route = self._roads.route_through(lane.edge, self._waypoints)
        else:
            self.route = self._roads.route_along(lane)


def _nearest(lanes: Iterable[Lane], front: Pose) -> Match | None:
    best, least = None, WIDEST_OFFSET
    for lane in lanes:
        position = nearest_position(lane, front.place)
        centre = pose_on(lane, position)
        offset = abs(centre.place - front.place)
        if offset < least and abs(wrapped(centre.heading - front.heading)) < WIDEST_ANGLE:
            best, least = (lane, position), offset
    return best
