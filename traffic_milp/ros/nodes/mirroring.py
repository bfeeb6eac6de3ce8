"""The bridge's step, with the outside vehicles mirrored into it."""

import time
from collections.abc import Iterable

from rclpy.node import Node

from traffic_milp import msg
from traffic_milp.ros.messages.fields import header, pack
from traffic_milp.ros.messages.unpacking import unpack
from traffic_milp.ros.testbed_topics import OUTSIDE_VEHICLES, PEDESTRIANS
from traffic_milp.sim.running.mirror import Mirror
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.snapshot import Vehicle


class Mirroring:
    """Keeps a proxy in SUMO of each outside vehicle, and tells their drivers of pedestrians."""

    def __init__(self, node: Node, simulation: Simulation) -> None:
        self._simulation = simulation
        self._outside = set(simulation.settings.waypoints)
        self._mirror = Mirror(simulation.plant.api, simulation.network, simulation.settings)
        simulation.notes["rejected_outside_reports"] = self._mirror.rejected
        self._pedestrians = PEDESTRIANS.publisher(node)
        OUTSIDE_VEHICLES.subscribe(node, self._on_report)

    def mirror(self, actuations: Iterable[Actuation]) -> list[Actuation]:
        """Move the proxies. Gives SUMO's actuations: an outside vehicle carries out its own."""
        self._mirror.update(time.monotonic())
        people = [pack(msg.Vehicle, person) for person in self._mirror.pedestrians()]
        stamp = header(self._simulation.time)
        self._pedestrians.publish(
            pack(msg.Vehicles, self._simulation, header=stamp, vehicles=people)
        )
        return [each for each in actuations if each.vehicle not in self._outside]

    def _on_report(self, message: msg.Vehicle) -> None:
        self._mirror.hear(unpack(Vehicle, message), time.monotonic())
