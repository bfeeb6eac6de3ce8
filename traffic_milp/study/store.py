"""The runs under a sweep's folder, each named after everything that decides its result."""

import json
import re
import shutil
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.config import INPUTS, files, read_config
from traffic_milp.sim.results.trace import FILE_NAME as TRACE
from traffic_milp.sim.xml_files import check_files
from traffic_milp.simulation import Summary
from traffic_milp.study.grid import NOT_FOR_SWEEPS
from traffic_milp.study.runs import read_summary

_IRRELEVANT = {"trace", *NOT_FOR_SWEEPS}


class RunStore:
    """`root`/runs. A run appears there all at once, so an interrupted one leaves nothing."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._scenarios: dict[tuple[str, tuple[str, ...]], str] = {}

    def folder(self, settings: Settings) -> Path:
        # Defaults are left out, so that a release with a new setting finds the runs of an old one.
        chosen = settings.model_dump(mode="json", exclude=_IRRELEVANT, exclude_defaults=True)
        identity = [chosen, self._inputs(settings)]
        digest = sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]
        words = f"{Path(settings.scenario).stem[:30]} {settings.controller[:30]} {settings.seed}"
        return self.root / "runs" / "-".join([*re.findall(r"[A-Za-z0-9]+", words), digest])

    def finished(self, settings: Settings) -> Summary | None:
        """The summary of a whole run with these settings, if there is one."""
        folder = self.folder(settings)
        try:
            summary = read_summary(folder)
        except InputError:
            return None
        lacks_trace = settings.trace and not (folder / TRACE).exists()
        is_whole = summary["completed"] and not lacks_trace
        return summary if is_whole and _agree(settings, summary["settings"]) else None

    def keep(self, settings: Settings, contents: Mapping[str, bytes]) -> None:
        """Put a run's files in their folder."""
        folder = self.folder(settings)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".arriving-", dir=folder.parent) as scratch:
            arriving = Path(scratch) / "run"
            arriving.mkdir()
            for name, content in contents.items():
                (arriving / name).parent.mkdir(parents=True, exist_ok=True)
                (arriving / name).write_bytes(content)
            self.discard(settings)  # Another sweep may have finished the same run meanwhile.
            arriving.rename(folder)

    def discard(self, settings: Settings) -> None:
        shutil.rmtree(self.folder(settings), ignore_errors=True)

    def _inputs(self, settings: Settings) -> str:
        """A digest of the scenario's files, so that an edited network is run again."""
        key = (settings.scenario, settings.sumo_options)
        if settings.scenario and key not in self._scenarios:
            config = Path(settings.scenario)
            options = read_config(config, settings.sumo_options).options
            named = check_files(path for option in INPUTS for path in files(options, option))
            digest = sha256()
            for path in (config, *named):
                digest.update(path.read_bytes())
            self._scenarios[key] = digest.hexdigest()
        return self._scenarios.get(key, "")


def _agree(settings: Settings, stored: Mapping[str, object]) -> bool:
    """They do not if a default has changed since."""
    wanted = settings.model_dump(mode="json", exclude=_IRRELEVANT)
    return all(stored.get(name, value) == value for name, value in wanted.items())
