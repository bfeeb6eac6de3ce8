"""Where the example vehicles start."""

from traffic_milp.errors import InputError
from traffic_milp.field.outside.geometry import Lab, Pose, nose_length, pose_on
from traffic_milp.field.outside.roads import Roads
from traffic_milp.settings import Settings


def starting_pose(name: str, roads: Roads, settings: Settings) -> Pose:
    """Its rear axle in the lab's frame: on its first edge, behind any others that start there."""
    waypoints = settings.waypoints[name]
    if not waypoints:
        raise InputError(f"the example vehicle needs an edge to start on: {name}=EDGE")
    roads.check(name, waypoints)
    route = roads.route_through(waypoints[0], waypoints)
    lanes = roads.edges[route[0]]
    lane = lanes[roads.serving(lanes[min(lanes)], route)]
    row = [other for other, edges in settings.waypoints.items() if edges[:1] == waypoints[:1]]
    position = sum(2 * settings.of_vehicle(each).outside_length for each in row[row.index(name) :])
    if position > lane.length:
        raise InputError(
            f"edge {lane.edge} is too short for the example vehicle {name} to start on"
        )
    own = settings.of_vehicle(name)
    return Lab.of(own).from_map(pose_on(lane, position).ahead(-nose_length(own)))
