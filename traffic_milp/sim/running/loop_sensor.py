"""SUMO's induction loops, read as a cabinet reads them: pulses and occupancy, and no more."""

from collections.abc import Iterable
from typing import Any

from traffic_milp.world.network import Loop
from traffic_milp.world.snapshot import CONTROL_PERIOD, LoopReading


class LoopSensor:
    def __init__(self, api: Any, loops: Iterable[Loop]) -> None:
        self._sumo = api.inductionloop
        self._steps = round(CONTROL_PERIOD / api.simulation.getDeltaT())
        self._on_loop: dict[str, set[str]] = {loop.id: set() for loop in loops}
        self._samples: list[dict[str, tuple[int, float]]] = []

    def sample(self) -> None:
        """Call after each step."""
        sample = {}
        for loop, before in self._on_loop.items():
            now = self._on_loop[loop] = set(self._sumo.getLastStepVehicleIDs(loop))
            share = self._sumo.getLastStepOccupancy(loop) / 100 if now else 0.0
            sample[loop] = len(now - before), min(max(share, 0.0), 1.0)
        self._samples = [*self._samples, sample][-self._steps :]

    def read(self) -> dict[str, LoopReading]:
        """Over the last control period."""
        return {
            loop: LoopReading(
                sum(sample[loop][0] for sample in self._samples),
                sum(sample[loop][1] for sample in self._samples) / self._steps,
            )
            for loop in self._on_loop
        }
