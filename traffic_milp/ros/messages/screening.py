"""Anybody may publish a snapshot or an announcement. Only sound ones reach a controller."""

import math
from collections import Counter
from dataclasses import replace

from traffic_milp.field.on_board import TOP_SPEED
from traffic_milp.world.commands import Announcement
from traffic_milp.world.network import Network, Signal
from traffic_milp.world.snapshot import SignalState, Snapshot, Vehicle

LAST_TIME = 2**31 - 1
"""Seconds; a ROS stamp holds no more."""


def screened(snapshot: Snapshot, network: Network, rejected: Counter[str]) -> Snapshot | None:
    """The snapshot without its unsound vehicles, or None if its time or its lights are unsound."""
    states = snapshot.signals
    has_lights = all(_fits(states.get(id_), signal) for id_, signal in network.signals.items())
    if not (has_lights and 0 <= snapshot.time <= LAST_TIME):
        rejected["snapshot"] += 1
        return None
    vehicles = tuple(each for each in snapshot.vehicles if is_on_the_map(each, network))
    rejected += Counter(vehicle=len(snapshot.vehicles) - len(vehicles))
    return replace(snapshot, vehicles=vehicles)


def is_sound(announcement: Announcement) -> bool:
    releases = sum(release.time + release.speed for release in announcement.releases)
    return math.isfinite(announcement.time + releases + sum(announcement.room.values()))


def _fits(state: SignalState | None, signal: Signal) -> bool:
    if state is None or not math.isfinite(sum(state.ages)):
        return False
    links = len(state.lights)
    return links == len(state.ages) == len(signal.links) and len(state.pedestrians) in (0, links)


def is_on_the_map(vehicle: Vehicle, network: Network) -> bool:
    positive = (vehicle.length, vehicle.max_speed, vehicle.accel, vehicle.decel)
    others = vehicle.position + vehicle.waiting + vehicle.min_gap + vehicle.headway
    return (
        vehicle.lane in network.lanes
        and 0 <= vehicle.speed <= TOP_SPEED
        and min(positive) > 0
        and math.isfinite(sum(positive) + others)
    )
