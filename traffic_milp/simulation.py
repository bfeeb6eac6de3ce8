"""The street side of a run, which the one-process loop and the ROS bridge share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from types import TracebackType
from typing import Any

from traffic_milp.control.factory import SUMO_PROGRAMS, load_factory
from traffic_milp.errors import InputError
from traffic_milp.field.cabinet import Cabinet
from traffic_milp.milp.solvers.choose import make_solver
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.scenario import read_scenario, warn_of_surprises
from traffic_milp.sim.results.audit import audit_lights
from traffic_milp.sim.results.decision_log import DecisionLog
from traffic_milp.sim.results.folder import check_folder, claim_folder, collect_files, write_summary
from traffic_milp.sim.results.metrics import Metrics, sumo_totals, trip_metrics
from traffic_milp.sim.results.trace import TraceWriter
from traffic_milp.sim.running.cavs import is_cav
from traffic_milp.sim.running.plant import Plant
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import CavCommand, Effort, SignalCommand
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot

Summary = dict[str, Any]


class Simulation:
    """A scenario in SUMO, its signal heads, and the run's folder.

    Use it in a `with` block. However the block ends, SUMO's files are whole and `summary` is
    written. `folder` is for a caller that has already claimed one.
    """

    def __init__(self, settings: Settings, folder: Path | None = None) -> None:
        self.settings = settings
        self.summary: Summary = {}
        self.notes: dict[str, Any] = {}
        """More entries for the summary, from the carrier."""
        # Whatever can be refused is refused before an earlier run is cleared away.
        if settings.controller not in SUMO_PROGRAMS:
            load_factory(settings.controller)
            make_solver(settings)
        if folder is None:
            check_folder(settings)
        with ExitStack() as undo:
            # SUMO works here, not in the user's folder: it reads a colon in an output path as a
            # socket, and a comma as a list.
            self._workspace = Path(undo.enter_context(TemporaryDirectory(prefix="traffic-milp-")))
            self._scenario = read_scenario(settings, self._workspace)
            self._running = undo.enter_context(ExitStack())
            self.plant = Plant(self._scenario, settings, self._workspace)
            self._running.callback(self.plant.close)
            self.folder = folder or claim_folder(settings)
            self._decisions = DecisionLog(self.folder / "decisions.csv")
            self.network = self._scenario.network
            self._trace = TraceWriter(self.folder, self.network) if settings.trace else None
            if self._trace:
                self._running.callback(self._trace.close)
            self._cleanup = undo.pop_all()
        warn_of_surprises(self._scenario, settings)
        self.begin, self.end = self.plant.time, self._scenario.end
        self.step_length = self._scenario.step_length
        self.steps_per_period = round(CONTROL_PERIOD / self.step_length)
        commanded = {} if settings.controller in SUMO_PROGRAMS else self.network.signals
        self.heads = {
            name: Cabinet(signal, self.begin, self.plant.lights_at_start[name])
            for name, signal in commanded.items()
        }
        self._misaddressed: Counter[str] = Counter()
        self._steps = 0
        self._started = perf_counter()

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

    @property
    def rejected(self) -> Counter[str]:
        """Signal commands that were not taken, by reason."""
        return sum((head.rejected for head in self.heads.values()), self._misaddressed.copy())

    def snapshot(self) -> Snapshot:
        states = {name: head.state(self.time) for name, head in self.heads.items()}
        snapshot = self.plant.snapshot(self.step, states)
        if self._trace:
            self._trace.add_snapshot(snapshot)
        return snapshot

    def command_signal(self, command: SignalCommand) -> bool:
        """Hand a command to its signal head, which may reject it."""
        if command.signal not in self.heads:
            self._misaddressed["unknown_id"] += 1
            return False
        return self.heads[command.signal].receive(command, self.time)

    def advance(self, actuations: Iterable[Actuation] = ()) -> None:
        """One step of `step_length`. A CAV without an actuation drives itself."""
        if self._trace and not self._trace.has(self.step):
            self.snapshot()
        lights = {name: head.show(self.time) for name, head in self.heads.items()}
        self.plant.advance(lights, actuations)
        self._steps += 1

    def log_decisions(self, step: int, efforts: Mapping[str, Effort]) -> None:
        """Add the controllers' answers to snapshot `step` to decisions.csv."""
        self._decisions.add(step, self.begin + step * CONTROL_PERIOD, efforts)

    def log_plans(self, commands: Iterable[CavCommand]) -> None:
        """Add what the CAVs were told to the trace."""
        if self._trace:
            self._trace.add_plans(commands)

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with self._cleanup:
            completed = error is None and self.finished
            self._running.close()
            decisions = self._decisions.close()
            collect_files(self._workspace, self.folder)
            # A SUMO that died leaves cut-off files, and its own error says more than theirs.
            with suppress(InputError) if error else nullcontext():
                results = {"metrics": self._metrics(), **decisions, **self._account(completed)}
                self.summary = write_summary(self.folder, results, self.settings)

    def _account(self, completed: bool) -> dict[str, Any]:
        return {
            "completed": completed,
            "begin_s": self.begin,
            "simulated_s": round(self.time - self.begin, 3),
            "wall_s": round(perf_counter() - self._started, 3),
            "emission_classes": sorted(set(self.plant.emission_classes.values())),
            "uncontrolled_signals": dict(self._scenario.uncontrolled),
            "signal_fallbacks": sum(head.fallbacks for head in self.heads.values()),
            "rejected_signal_commands": dict(self.rejected),
            **self.notes,
        }

    def _metrics(self) -> Metrics:
        def is_cav_trip(vehicle: str, vehicle_type: str) -> bool:
            vehicle_class = self.plant.vehicle_classes.get(vehicle_type, "passenger")
            return is_cav(vehicle, vehicle_class, self.settings)

        error = self.plant.actuators.tracking_error
        return {
            **trip_metrics(self.folder / "tripinfo.xml", is_cav_trip, self.plant.discarded),
            **sumo_totals(self.folder / "statistics.xml"),
            **audit_lights(
                self.folder / "signals.xml", self._scenario, self.plant.own_lights, self.settings
            ),
            "tracking_error_mps": None if error is None else round(error, 4),
        }
