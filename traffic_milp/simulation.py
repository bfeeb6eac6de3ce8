"""The street side of a run, which the one-process loop and the ROS bridge share."""

import logging
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from types import TracebackType
from typing import Any

from traffic_milp.control.factory import (
    SUMO_PROGRAMS,
    ControllerFactory,
    check_controller,
    is_plug_in,
)
from traffic_milp.errors import InputError
from traffic_milp.field.sensing import cabinet_detectors
from traffic_milp.interrupts import uninterrupted
from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.plant_runner import PlantRunner
from traffic_milp.settings import Settings
from traffic_milp.settings.changes import read_changes
from traffic_milp.settings.load import dump_settings, make_settings, read_yaml
from traffic_milp.sim.inputs.cavs import is_cav
from traffic_milp.sim.inputs.scenario import read_scenario, warn_of_surprises
from traffic_milp.sim.results.audit import audit_lights
from traffic_milp.sim.results.decision_log import DecisionLog
from traffic_milp.sim.results.folder import check_folder, claim_folder, make_summary, save_results
from traffic_milp.sim.results.metrics import (
    Metrics,
    Traveller,
    collision_metrics,
    counted_part,
    sumo_totals,
    trip_metrics,
)
from traffic_milp.sim.results.movements import write_movements
from traffic_milp.sim.results.operating_audit import OperatingAudit
from traffic_milp.sim.results.own_lights import watch_own_lights
from traffic_milp.sim.results.pass_audit import PassAudit
from traffic_milp.sim.results.pass_log import PassLog
from traffic_milp.sim.results.price_log import PriceLog
from traffic_milp.sim.results.trace import TraceWriter
from traffic_milp.sim.running.approaches import Approaches
from traffic_milp.sim.running.event_recorder import EventRecorder
from traffic_milp.sim.running.movement_meter import MovementMeter
from traffic_milp.sim.running.plant import Plant
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import CavCommand, Inference, SolveStatistics, Valuation
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState, Snapshot

Summary = dict[str, Any]

_SPARE_BYTES = 2**17
_BYTES_PER_TRIP = 2**10
"""The room that SUMO needs to end its files: for its buffers, and for each unfinished trip."""

log = logging.getLogger(__name__)


class Simulation(PlantRunner[Plant]):
    """A scenario in SUMO, its cabinets, and the run's folder.

    Use it in a `with` block. However the block ends, SUMO's files are whole and `summary` is
    written. `folder` is for a caller that has already claimed one, and `factory` for one that
    has the controller in hand.
    """

    def __init__(
        self,
        settings: Settings,
        folder: Path | None = None,
        factory: ControllerFactory | None = None,
    ) -> None:
        self.settings, self.factory = settings, factory
        self.afterwards = ExitStack()
        """Is closed once the run's files are saved, or could not be."""
        self.summary: Summary = {}
        self.notes: dict[str, Any] = {}
        """More entries for the summary, from the transport."""
        self._failed_loops: dict[str, str] = {}
        # Whatever can be refused is refused before an earlier run is cleared away.
        if settings.controller not in SUMO_PROGRAMS:
            check_controller(settings, factory)
            read_changes(settings.setting_changes)
        if folder is None:
            check_folder(settings)
        with ExitStack() as undo:
            # SUMO works here, not in the user's folder: it reads a colon in an output path as a
            # socket, and a comma as a list.
            self._workspace = Path(undo.enter_context(TemporaryDirectory(prefix="traffic-milp-")))
            self._scenario = read_scenario(settings, self._workspace)
            self._running = undo.enter_context(ExitStack())
            self.network = self._scenario.network
            has_passes = settings.cav_passes and settings.controller not in SUMO_PROGRAMS
            self._pass_audit = PassAudit(self.network) if has_passes else None
            self._own_lights = watch_own_lights(self._scenario)
            self._operating_audit = OperatingAudit(self.network, self._own_lights, settings)
            watching = [*self._operating_audit.detectors()]
            watching += self._pass_audit.detectors() if self._pass_audit else ()
            approaches = Approaches(self._scenario)
            self._events = EventRecorder(self._scenario, approaches) if settings.event_log else None
            watching += self._events.detectors() if self._events else ()
            plant = Plant(self._scenario, settings, self._workspace, watching)
            self._running.callback(plant.close)
            self._meter = MovementMeter(plant.api, self._scenario, approaches, settings.warmup)
            self.folder = folder or undo.enter_context(claim_folder(settings))
            self._decisions = DecisionLog(
                self.folder / "decisions.csv", plant.time + settings.warmup
            )
            self._prices = PriceLog(self.folder / "prices.csv", self.network.signals)
            self._running.callback(self._prices.close)
            self._passes = PassLog(self.folder) if has_passes else None
            if self._passes:
                self._running.callback(self._passes.close)
            self._trace = TraceWriter(self.folder, self.network) if settings.trace else None
            if self._trace:
                self._running.callback(self._trace.close)
            self._cleanup = undo.pop_all()
        warn_of_surprises(self._scenario, settings)
        if settings.controller_options and not is_plug_in(settings):
            log.warning("controller_options are for your own controller, and have no effect here")
        commanded = {} if settings.controller in SUMO_PROGRAMS else self.network.signals
        geometry = PassGeometry(self.network) if has_passes else None
        detectors = cabinet_detectors(self.network, commanded, settings)
        step_length, end = self._scenario.step_length, self._scenario.end
        super().__init__(plant, commanded, step_length, end, geometry, detectors)
        self.cabinets.without_passes = settings.without_passes
        self._started = perf_counter()

    def snapshot(self) -> Snapshot:
        snapshot = super().snapshot()
        if self._trace:
            self._trace.add_snapshot(snapshot)
        return snapshot

    def advance(self, actuations: Iterable[Actuation] = ()) -> None:
        if self._trace and not self._trace.has(self.step):
            self.snapshot()
        super().advance(actuations)
        with self.plant.explained():
            self._meter.update(self.time)
            if self._events:
                self._events.update(self.plant.api, self.time, self._meter.at_kerbs)
        if not self.finished:  # Stop while the files can still be made whole.
            sumo = self.plant.api
            waiting = len(sumo.simulation.getPendingVehicles())
            self._check_room(waiting + sumo.vehicle.getIDCount() + sumo.person.getIDCount())

    def own_lights(self) -> dict[str, SignalState]:
        """Of the signals that SUMO runs, during its last step: in all its letters, without ages."""
        sumo = self.plant.api.trafficlight
        with self.plant.explained():
            return {
                name: SignalState(name, sumo.getRedYellowGreenState(name), ())
                for name in self.plant.lights_at_start
                if name not in self.cabinets
            }

    def log_setting_changes(self, changes: tuple[str, ...]) -> None:
        """Put all the changes so far in settings.yaml, so that it still repeats the run."""
        update = {"setting_changes": changes}
        self.settings = self.settings.model_copy(update=update)
        file, partial = self.folder / "settings.yaml", self.folder / "settings.yaml.part"
        heading = file.read_text(encoding="utf-8").splitlines(keepends=True)[0]
        saved = make_settings({**read_yaml(file), **update})
        partial.write_text(heading + dump_settings(saved), encoding="utf-8")
        partial.replace(file)

    def log_decisions(self, step: int, efforts: Mapping[str, SolveStatistics]) -> None:
        """Add the controllers' answers to snapshot `step` to decisions.csv."""
        self._decisions.add(step, self.begin + step * CONTROL_PERIOD, efforts)

    def log_valuations(self, step: int, valuations: Iterable[Valuation]) -> None:
        """Add one controller's to prices.csv, and count their overruns."""
        self._prices.add(step, self.begin + step * CONTROL_PERIOD, valuations)

    def log_plans(self, commands: Iterable[CavCommand]) -> None:
        """Add what the CAVs were told to the trace."""
        if self._trace:
            self._trace.add_plans(commands)

    def log_inference(self, step: int, inference: Inference | None) -> None:
        """Add a controller's estimate to the trace, and say once of each loop that it distrusts."""
        if inference is None:
            return
        if self._trace:
            self._trace.add_estimates(self.begin + step * CONTROL_PERIOD, inference.estimates)
        for loop, fault in inference.failed_loops.items():
            if loop not in self._failed_loops:
                log.warning(
                    "at %g s, loop %r seems %s, and is worked around", self.time, loop, fault
                )
            self._failed_loops[loop] = fault

    def log_passes(self, grants: Iterable[Pass]) -> None:
        if self._passes:
            self._passes.add(self.time, grants)

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with self.afterwards, uninterrupted(), self._cleanup:
            completed = error is None and self.finished
            decisions = self._decisions.close()
            try:
                with self._running, suppress(InputError), self.plant.explained():
                    self._meter.finish()
                self._write_measures()
                results = {"metrics": self._metrics(), **decisions, **self._account(completed)}
                self.summary = make_summary(self.folder, results, self.settings)
            except InputError:
                self._check_room()
                # A SUMO that died leaves cut-off files, and its own error says more than theirs.
                if not error:
                    raise
            finally:
                save_results(self._workspace, self.folder, self.summary)
            if self.summary and self.time - self.begin < self.settings.warmup:
                log.warning("the run ended within its warm-up, so its figures are empty")
            if self.summary and (discarded := self.summary["metrics"]["discarded"]):
                log.warning(
                    "SUMO discarded %d vehicles; each counts as waiting outside to the end",
                    discarded,
                )

    def _write_measures(self) -> None:
        """A folder that takes no more files must not cost the summary too."""
        try:
            write_movements(self.folder, self._meter.rows())
            if self._events:
                self._events.write(self.folder, self._meter.observed)
        except OSError as error:
            log.warning("%s is not written: %s", error.filename, error.strerror)

    def _check_room(self, trips: int = 0) -> None:
        disk = shutil.disk_usage(self._workspace)
        # Some file systems give no size at all.
        if disk.total and disk.free < _SPARE_BYTES + trips * _BYTES_PER_TRIP:
            raise InputError(
                f"the run stopped at {self.time:g} s, since SUMO's disk, that of "
                f"{self._workspace.parent}, is full; make room, or set TMPDIR to another"
            )

    def _account(self, completed: bool) -> dict[str, Any]:
        return {
            "completed": completed,
            "begin_s": self.begin,
            "warmup_s": self.settings.warmup,
            "simulated_s": round(self.time - self.begin, 3),
            "wall_s": round(perf_counter() - self._started, 3),
            "emission_classes": sorted(set(self.plant.emission_classes.values())),
            "uncontrolled_signals": dict(self._scenario.uncontrolled),
            "signal_fallbacks": sum(each.fallbacks for each in self.cabinets.values()),
            "handed_over_s": {
                name: round(seconds, 3)
                for name, cabinet in self.cabinets.items()
                if (seconds := cabinet.handed_over_for(self.time))
            },
            "rejected_signal_commands": dict(self.cabinets.rejected),
            "longest_red_overruns": self._prices.overruns,
            "failed_loops": self._failed_loops,
            **self.notes,
        }

    def _metrics(self) -> Metrics:
        error, audit = self.plant.actuators.tracking_error, self._pass_audit
        written, passes = self._workspace, self._passes.granted if self._passes else []
        return {
            **traffic_metrics(self.plant, written, self.settings),
            **audit_lights(
                written / "signals.xml", self._scenario, self._own_lights, self.settings
            ),
            **self._operating_audit.judge(written, self.step_length, self.time),
            **(audit.judge(written, passes, self.step_length) if audit else {}),
            "tracking_error_mps": None if error is None else round(error, 4),
        }


def traffic_metrics(plant: Plant, written: Path, settings: Settings) -> Metrics:
    """Trips, totals and collisions, from the files that a plant has `written` by its close."""

    def who(vehicle: str, vehicle_type: str) -> Traveller:
        vehicle_class = plant.vehicle_classes.get(vehicle_type, "passenger")
        people = settings.people_in(vehicle_class, plant.riders.mean(vehicle))
        return Traveller(is_cav(vehicle, vehicle_class, settings), vehicle_class, people)

    counted = counted_part(plant.begin, settings.warmup, plant.time)
    return {
        **trip_metrics(written / "tripinfo.xml", who, plant.discarded, counted),
        **sumo_totals(written / "statistics.xml"),
        **collision_metrics(written / "collisions.xml", plant.vehicle_classes),
    }
