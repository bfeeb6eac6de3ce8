"""Carrying out the on-board controllers' actuations in SUMO, with its safety checks on."""

from collections.abc import Container, Iterable
from typing import Any

from traffic_milp.world.actuation import Actuation
from traffic_milp.world.network import Network

OWN_SPEED = -1.0
COMMANDED_LANE_CHANGES = 0b01_10_00_00_00_01
"""SUMO's lane change mode: only the changes that the route needs, unless an order says
otherwise, and an order is carried out only into a safe gap."""


class Actuators:
    """SUMO keeps a commanded speed for ever, so whoever gets no speed is released here."""

    def __init__(self, api: Any, network: Network) -> None:
        self._sumo = api.vehicle
        self._lanes = network.lanes
        self._own_modes: dict[str, int] = {}
        self._targets: dict[str, float] = {}
        self._error_sum = 0.0
        self._samples = 0

    @property
    def tracking_error(self) -> float | None:
        """The mean distance of a commanded CAV's speed from its target, where SUMO overruled it."""
        return self._error_sum / self._samples if self._samples else None

    def apply(self, actuations: Iterable[Actuation], present: Container[str]) -> None:
        """Call before each step, with the vehicles that SUMO still knows."""
        before, self._targets = self._targets, {}
        for actuation in actuations:
            vehicle = actuation.vehicle
            if actuation.speed is None or vehicle not in present:
                continue
            if vehicle not in self._own_modes:
                self._own_modes[vehicle] = self._sumo.getLaneChangeMode(vehicle)
                self._sumo.setLaneChangeMode(vehicle, COMMANDED_LANE_CHANGES)
            self._targets[vehicle] = actuation.speed
            self._sumo.setSpeed(vehicle, actuation.speed)
            if actuation.lane is not None:
                self._order_lane(vehicle, actuation.edge, actuation.lane)
        for vehicle in before.keys() - self._targets.keys():
            own_mode = self._own_modes.pop(vehicle)
            if vehicle in present:
                self._sumo.setSpeed(vehicle, OWN_SPEED)
                self._sumo.setLaneChangeMode(vehicle, own_mode)

    def measure(self, present: Container[str]) -> None:
        """Call after each step."""
        for vehicle, target in self._targets.items():
            # A vehicle that is being teleported has no speed, which SUMO gives as negative.
            if vehicle in present and (speed := self._sumo.getSpeed(vehicle)) >= 0:
                self._error_sum += abs(speed - target)
                self._samples += 1

    def _order_lane(self, vehicle: str, edge: str, index: int) -> None:
        lane = self._lanes.get(f"{edge}_{index}")
        on_edge = lane is not None and self._sumo.getRoadID(vehicle) == edge
        if lane and on_edge and self._sumo.getVehicleClass(vehicle) in lane.allows:
            # A duration of zero covers this step alone; any more reaches into the next.
            self._sumo.changeLane(vehicle, index, 0.0)
