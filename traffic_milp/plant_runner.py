"""A plant with its signals' cabinets, and the run loop that steps it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from traffic_milp.field.cabinets import Cabinets
from traffic_milp.field.sensing import Detectors
from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.network import Signal
from traffic_milp.world.passes import Pass, Sighting
from traffic_milp.world.plant import Plant
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot

SomePlant = TypeVar("SomePlant", bound=Plant)

Progress = Callable[[float, float | None], None]
"""Takes the simulated seconds so far, and their total if that is known."""


class Transport(Protocol):
    """Takes snapshots to the controllers and brings their commands back: by calls, or by topics."""

    def open_period(self) -> None:
        """Put the plant's snapshot to the controllers."""
        ...

    def actuations(self) -> Iterable[Actuation]:
        """Those for the plant's next step. Signal commands have reached their cabinets by now."""
        ...

    def close_period(self) -> None:
        """The plant has made the period's last step."""
        ...


class PlantRunner(Generic[SomePlant]):
    """Each of `signals` gets a cabinet. The plant runs the other signals itself."""

    def __init__(
        self,
        plant: SomePlant,
        signals: Mapping[str, Signal],
        step_length: float,
        end: float | None = None,
        geometry: PassGeometry | None = None,
        detectors: Detectors | None = None,
    ) -> None:
        """With `geometry`, the cabinets grant passes. Without `detectors`, every link calls."""
        self.plant, self._detectors = plant, detectors
        self.begin, self.end = plant.time, end
        self.step_length = step_length
        self.steps_per_period = round(CONTROL_PERIOD / step_length)
        self.cabinets = Cabinets(signals, self.begin, plant.lights_at_start, geometry)
        self.sightings: list[Sighting] = []
        """Of the CAVs with a pass, and their foes."""
        self.after_step: Callable[[float], None] | None = None
        """Takes the time at which the step began. The lights are still those of the step."""
        self._steps = 0

    @property
    def time(self) -> float:
        return self.plant.time

    @property
    def step(self) -> int:
        """Control periods since the start."""
        return self._steps // self.steps_per_period

    @property
    def finished(self) -> bool:
        return self.plant.finished

    def snapshot(self) -> Snapshot:
        snapshot = self.plant.snapshot(self.step, self.cabinets.states(self.time))
        self.cabinets.note_people(snapshot.signals)
        if self._detectors:
            self.cabinets.note_calls(self._detectors(snapshot))
        self.cabinets.cavs = {each.id for each in snapshot.vehicles if each.is_cav}
        return replace(snapshot, passes=self.cabinets.passes)

    def command_signal(self, command: SignalCommand) -> bool:
        """Hand a command to its cabinet, which may reject it."""
        return self.cabinets.receive(command, self.time)

    def advance(self, actuations: Iterable[Actuation] = ()) -> None:
        """One step of `step_length`. A CAV without an actuation drives itself."""
        held = {(each.vehicle, (each.signal, each.link)) for each in self.cabinets.passes}
        allowed = [
            replace(each, on_pass=None)
            if each.on_pass and (each.vehicle, each.on_pass) not in held
            else each
            for each in actuations
        ]
        began, lights = self.time, self.cabinets.show(self.time)
        self.log_passes(self.cabinets.grant_passes(self.time))
        self.plant.advance(lights, allowed)
        self._steps += 1
        passes = self.cabinets.passes
        self.sightings = self.plant.sightings(passes) if passes else []
        self.cabinets.watch(self.time, self.sightings)
        if self.after_step:
            self.after_step(began)

    def log_passes(self, grants: Iterable[Pass]) -> None:
        """For a runner that keeps records."""

    def run(self, transport: Transport, progress: Progress | None = None) -> None:
        """The run loop: one period after another, to the plant's end."""
        total = None if self.end is None else self.end - self.begin
        while not self.finished:
            self.run_period(transport)
            if progress:
                progress(self.time - self.begin, total)

    def run_period(self, transport: Transport) -> None:
        """A snapshot, the answers to it, and one control period of traffic."""
        transport.open_period()
        for _ in range(self.steps_per_period):
            self.advance(transport.actuations())
        transport.close_period()
