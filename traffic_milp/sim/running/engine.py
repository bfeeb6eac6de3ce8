"""Starting and stopping SUMO: libsumo in this process, or sumo-gui through traci."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from pathlib import Path
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.config import write_config
from traffic_milp.sim.inputs.demand import read_sources
from traffic_milp.sim.inputs.scenario import Scenario
from traffic_milp.sim.running.baselines import baseline_programs
from traffic_milp.sim.running.cavs import is_cav
from traffic_milp.sim.tools import binary, first_errors, run_tool
from traffic_milp.sim.xml_files import node, write_xml

_in_use = threading.Lock()


class Engine:
    """A running SUMO, which writes its files into `workspace`. `api` is libsumo or traci."""

    def __init__(self, scenario: Scenario, settings: Settings, workspace: Path) -> None:
        config = _write_run_config(scenario, settings, workspace)
        self._log = workspace / "sumo.log"
        self.api: Any = _gui_api() if settings.gui else import_module("libsumo")
        self._failures = (self.api.TraCIException, self.api.FatalTraCIError)
        if not _in_use.acquire(blocking=False):
            raise InputError("SUMO runs one simulation at a time in a process; use processes")
        command = [binary("sumo"), "-c", str(config)]
        try:
            with self.explained(), redirect_stdout(StringIO()):
                if settings.gui:
                    command = [binary("sumo-gui"), *command[1:], "--start", "--quit-on-end"]
                self.api.start(command)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a failure of SUMO, such as a route that it cannot drive, into one line."""
        try:
            yield
        except self._failures as error:
            logged = (
                first_errors(self._log.read_text(errors="replace")) if self._log.exists() else ""
            )
            raise InputError(f"SUMO stopped: {logged or ' '.join(str(error).split())}") from None

    def close(self) -> None:
        try:
            with suppress(*self._failures):
                self.api.close()
        finally:
            _in_use.release()


def _gui_api() -> Any:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("--gui needs a screen, and DISPLAY is not set")
    run_tool("sumo-gui", "--version")
    return import_module("traci")


def _write_run_config(scenario: Scenario, settings: Settings, workspace: Path) -> Path:
    programs = baseline_programs(scenario, settings, workspace)
    additions = [program.to_xml("traffic-milp") for program in programs]
    if scenario.layouts:
        additions.append(node("timedEvent", {"type": "SaveTLSStates", "dest": "signals.xml"}))
    write_xml(workspace / "run.add.xml", "additional", additions)
    options = {**scenario.options, "seed": str(settings.seed)}
    options["end"] = "-1" if scenario.end is None else str(scenario.end)
    options["additional-files"] = f"{options.get('additional-files', '')},run.add.xml".lstrip(",")
    if settings.gui:
        options.setdefault("delay", "100")
    if settings.controller == "glosa":
        equipped = ",".join(
            vehicle
            for source in read_sources(scenario.demand_files, scenario.begin, scenario.end)
            for vehicle in source.vehicle_ids()
            if is_cav(vehicle, source.vehicle_class, settings)
        )
        if equipped:
            options["device.glosa.explicit"] = equipped
    write_config(workspace / "run.sumocfg", options)
    return workspace / "run.sumocfg"
