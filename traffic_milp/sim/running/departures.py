"""The vehicles that SUMO has loaded but not let in, which it may discard without a record."""

from typing import Any


class Departures:
    """Follows every vehicle from when SUMO loads it until it departs."""

    def __init__(self, api: Any) -> None:
        self._api = api
        self._calibrated = tuple(f"{name}." for name in api.calibrator.getIDList())
        self._outside: dict[str, tuple[float, str]] = {}
        on_road = set(api.vehicle.getIDList())
        for vehicle in api.vehicle.getLoadedIDList():
            if vehicle not in on_road:
                self._note(vehicle)

    def update(self) -> None:
        """Call after each step."""
        simulation = self._api.simulation
        departed = simulation.getDepartedIDList()
        for vehicle in set(simulation.getLoadedIDList()).difference(departed):
            try:
                self._note(vehicle)
            except self._api.TraCIException:
                if not self._was_never_demand(vehicle):
                    self._outside[vehicle] = (simulation.getTime() - simulation.getDeltaT(), "")
        for vehicle in departed:
            self._outside.pop(vehicle, None)

    def discarded(self) -> dict[str, tuple[float, str]]:
        """Those that SUMO has dropped, each with the seconds since it was due, and its type."""
        known, now = set(self._api.vehicle.getLoadedIDList()), self._api.simulation.getTime()
        return {
            vehicle: (max(now - due, 0.0), kind)
            for vehicle, (due, kind) in self._outside.items()
            if vehicle not in known
        }

    def _note(self, vehicle: str) -> None:
        due = self._api.simulation.getTime() - self._api.vehicle.getDepartDelay(vehicle)
        self._outside[vehicle] = (due, self._api.vehicle.getTypeID(vehicle))

    def _was_never_demand(self, vehicle: str) -> bool:
        """SUMO also loads and drops at once a calibrator's tries, and what a scale thins out."""
        types = self._api.vehicletype
        scales = (self._api.simulation.getScale(), *map(types.getScale, types.getIDList()))
        return vehicle.startswith(self._calibrated) or min(scales) < 1
