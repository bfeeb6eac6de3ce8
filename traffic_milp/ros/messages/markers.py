"""Roads, lights, vehicles and plans as markers in the map frame. Shapes differ as colours do."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from traffic_milp.field.outside.geometry import pose_on
from traffic_milp.field.outside.roads import Roads
from traffic_milp.ros.messages.fields import FRAME
from traffic_milp.ros.messages.planar import point, quaternion
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.network import GREENS, YELLOW, Lane, Network
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot, Vehicle

_COLOURS = {
    "roads": (90, 90, 90),
    "junctions": (140, 140, 140),
    "green": (0, 200, 120),
    "yellow": (240, 228, 66),
    "red": (230, 40, 30),
    "cav": (86, 180, 233),
    "hdv": (230, 159, 0),
    "outside": (204, 121, 167),
    "plans": (255, 255, 255),
}
_HEIGHTS = {"hdv": 1.2, "cav": 1.8, "outside": 3.0}
_CAR_WIDTH = 1.8
_GREEN_REACH = 6.0


def road_markers(network: Network) -> MarkerArray:
    lanes = network.lanes.values()
    surface = [corner for lane in lanes if not lane.internal for corner in _triangles(lane)]
    tracks = [
        complex(*end)
        for lane in lanes
        if lane.internal
        for segment in pairwise(lane.shape)
        for end in segment
    ]
    return MarkerArray(
        markers=[
            _places("roads", Marker.TRIANGLE_LIST, surface, size=1.0, height=0.0),
            _places("junctions", Marker.LINE_LIST, tracks, size=0.2, height=0.05),
        ]
    )


def light_markers(network: Network, snapshot: Snapshot) -> MarkerArray:
    """A green is a line into the junction, a red a bar across the lane, a yellow half a bar."""
    lines: dict[str, list[complex]] = {"green": [], "yellow": [], "red": []}
    for connection in network.connections:
        state = snapshot.signals.get(connection.signal)
        if state is None or not 0 <= connection.link < len(state.lights):
            continue
        lane, light = network.lanes[connection.from_lane], state.lights[connection.link]
        stop = pose_on(lane, lane.length)
        if light in GREENS:
            onward = network.lanes[(*connection.via, connection.to_lane)[0]]
            lines["green"] += [stop.place, pose_on(onward, min(onward.length, _GREEN_REACH)).place]
        else:
            side = 1j * cmath.rect(lane.width / (4 if light == YELLOW else 2), stop.heading)
            lines["yellow" if light == YELLOW else "red"] += [stop.place - side, stop.place + side]
    return MarkerArray(
        markers=[
            _places(colour, Marker.LINE_LIST, ends, size=0.8, height=0.3)
            for colour, ends in lines.items()
        ]
    )


def vehicle_markers(vehicles: Iterable[Vehicle], outside: Iterable[str]) -> MarkerArray:
    markers = [Marker(header=Header(frame_id=FRAME), action=Marker.DELETEALL)]
    for vehicle in vehicles:
        if not math.isfinite(vehicle.x + vehicle.y + vehicle.heading):
            continue
        kind = "outside" if vehicle.id in outside else "cav" if vehicle.is_cav else "hdv"
        centre = complex(vehicle.x, vehicle.y) - cmath.rect(vehicle.length / 2, vehicle.heading)
        size = Vector3(x=float(vehicle.length), y=_CAR_WIDTH, z=_HEIGHTS[kind])
        box = _marker(kind, Marker.CUBE, id=len(markers), scale=size)
        box.pose.position = point(centre, _HEIGHTS[kind] / 2)
        box.pose.orientation = quaternion(vehicle.heading)
        markers.append(box)
    return MarkerArray(markers=markers)


def plan_markers(
    roads: Roads, snapshot: Snapshot, controller: str, commands: Sequence[CavCommand]
) -> MarkerArray:
    """A dot where each CAV is planned to be at each second."""
    vehicles = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
    dots = [
        dot
        for command in commands
        if command.vehicle in vehicles
        for dot in _planned_places(roads, vehicles[command.vehicle], command)
    ]
    marker = _places("plans", Marker.SPHERE_LIST, dots, size=0.8, height=0.5)
    marker.ns = f"plans/{controller}"
    return MarkerArray(markers=[marker])


def _planned_places(roads: Roads, vehicle: Vehicle, command: CavCommand) -> Iterator[complex]:
    present = roads.network.lanes[vehicle.lane]
    if not math.isfinite(sum(command.speeds)) or (
        present.internal and present.id not in roads.crossing
    ):
        return
    steps = (CONTROL_PERIOD * (before + after) / 2 for before, after in pairwise(command.speeds))
    for second, distance in enumerate(accumulate(steps)):
        lane = present
        if command.lanes and command.edge == present.edge:
            index = command.lanes[min(second, len(command.lanes) - 1)]
            lane = roads.edges[present.edge].get(index, present)
        yield roads.way(lane, vehicle.position, vehicle.route, distance).pose_at(distance).place


def _triangles(lane: Lane) -> Iterator[complex]:
    """A ribbon a little narrower than the lane, so that the lanes of a road can be told apart."""
    for start, end in pairwise(complex(*corner) for corner in lane.shape):
        left = 1j * cmath.rect(0.46 * lane.width, cmath.phase(end - start))
        yield from (start - left, end - left, end + left, start - left, end + left, start + left)


def _places(name: str, shape: int, places: Sequence[complex], size: float, height: float) -> Marker:
    """RViz warns of a list without points, and of a line that has more than a width."""
    depth = 0.0 if shape == Marker.LINE_LIST else size
    return _marker(
        name,
        shape,
        action=Marker.ADD if places else Marker.DELETE,
        points=[point(place, height) for place in places],
        scale=Vector3(x=size, y=depth, z=depth),
    )


def _marker(name: str, shape: int, **fields: Any) -> Marker:
    """Without a stamp, so that a viewer shows it whichever clock it follows."""
    red, green, blue = (part / 255 for part in _COLOURS[name])
    colour = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    return Marker(header=Header(frame_id=FRAME), ns=name, type=shape, color=colour, **fields)
