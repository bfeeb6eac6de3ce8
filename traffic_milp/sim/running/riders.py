"""How many people each vehicle carries, where SUMO knows: its riders and its personNumber."""

from collections.abc import Iterable
from statistics import fmean
from typing import Any


class Riders:
    """The number is read when a vehicle sets out, and whenever it leaves a stop."""

    def __init__(self, api: Any) -> None:
        self._sumo = api.vehicle
        self._legs: dict[str, list[int]] = {}

    def count(self, vehicles: Iterable[str]) -> None:
        for vehicle in vehicles:
            people = self._sumo.getPersonNumber(vehicle)
            if people or vehicle in self._legs:
                self._legs.setdefault(vehicle, []).append(max(people, 1))

    def now(self, vehicle: str) -> float:
        """Zero if SUMO has never had a number for it. One whose riders have left has its driver."""
        return float(self._legs[vehicle][-1]) if vehicle in self._legs else 0.0

    def mean(self, vehicle: str) -> float:
        """The same, over the legs of its trip."""
        return fmean(self._legs.get(vehicle, [0]))
