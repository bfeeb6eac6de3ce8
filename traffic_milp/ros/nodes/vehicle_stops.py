"""The vehicles that an operator has told to stand still."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rclpy.node import Node

from traffic_milp.ros import topics
from traffic_milp.world.actuation import Actuation


@dataclass(frozen=True)
class Stops:
    """`vehicle in stops` says whether it must stand."""

    all: bool = False
    vehicles: frozenset[str] = frozenset()

    def __contains__(self, vehicle: str) -> bool:
        return self.all or vehicle in self.vehicles

    def overrule(self, actuations: Iterable[Actuation], cavs: Iterable[str]) -> list[Actuation]:
        """The actuations, with a standstill for each of `cavs` that is stopped."""
        standstills = [Actuation(cav, 0.0) for cav in cavs if cav in self]
        return [each for each in actuations if each.vehicle not in self] + standstills


def watch_stops(node: Node, callback: Callable[[Stops], None]) -> None:
    topics.STOPPED_VEHICLES.subscribe(
        node, lambda message: callback(Stops(message.all, frozenset(message.vehicles))), depth=1
    )
