"""A run's folder: claiming it, and what goes into it."""

import json
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from platform import python_version
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.release import VERSION
from traffic_milp.settings import Settings
from traffic_milp.settings.load import dump_settings

FORMAT_VERSION = 1
SUMO_FILES = ("tripinfo.xml", "statistics.xml", "signals.xml", "crossings.xml", "sumo.log")
_MARKER = "settings.yaml"
_HEADING = "# A traffic-milp run. Repeat it with: traffic-milp run --config settings.yaml\n"
_RUN_FILES = (
    *SUMO_FILES,
    "summary.json",
    "decisions.csv",
    "passes.csv",
    "trace.jsonl.gz",
    "report.html",
    "bench.json",
)
_RUN_FOLDERS = ("scenario", "bag", "models")
_LIBRARIES = ("eclipse-sumo", "libsumo", "highspy", "gurobipy", "numpy")


def check_folder(settings: Settings) -> None:
    """Refuse, without changing anything, a folder that holds what a run would replace."""
    if not settings.out:
        return
    folder = Path(settings.out).expanduser()
    try:
        taken = [name for name in (_MARKER, *_RUN_FILES, *_RUN_FOLDERS) if (folder / name).exists()]
        is_run = _MARKER in taken and (folder / _MARKER).read_bytes().startswith(_HEADING.encode())
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}") from None
    if taken and not is_run:
        raise InputError(f"{folder} holds a {taken[0]} that is not a run's; choose another --out")
    if taken and not settings.overwrite:
        raise InputError(f"{folder} holds an earlier run; choose another --out, or add --overwrite")


def claim_folder(settings: Settings) -> Path:
    """Make the folder, clear an earlier run from it if asked to, and save the settings."""
    check_folder(settings)
    folder = Path(settings.out or "runs").expanduser()
    scenario = Path(settings.scenario).expanduser().resolve() if settings.scenario else None
    repeatable = settings.model_copy(
        update={"out": "", "overwrite": False, "scenario": str(scenario or "")}
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not settings.out:
            folder = _new_folder(folder, settings.controller)
        elif settings.overwrite:
            _clear(folder, keep=scenario)
        # Created exclusively, so that of two runs started at once only one gets the folder.
        with (folder / _MARKER).open("x", encoding="utf-8") as file:
            file.write(_HEADING + dump_settings(repeatable))
    except OSError as error:
        raise InputError(f"cannot write a run to {folder}: {error.strerror}") from None
    return folder


def collect_files(workspace: Path, folder: Path) -> None:
    """Move SUMO's output, and the scenario if it was generated, into the run's folder."""
    for name in (*SUMO_FILES, "scenario"):
        if (workspace / name).exists():
            shutil.move(workspace / name, folder / name)


def write_summary(folder: Path, results: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    summary = {
        "format_version": FORMAT_VERSION,
        **results,
        "folder": str(folder),
        "settings": settings.model_dump(mode="json"),
        "versions": _versions(),
    }
    partial = folder / "summary.json.part"
    partial.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    partial.replace(folder / "summary.json")
    return summary


def _new_folder(parent: Path, controller: str) -> Path:
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{re.sub(r'[^A-Za-z0-9]+', '-', controller)[:40]}"
    attempts = count(2)
    folder = parent / stem
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = parent / f"{stem}-{next(attempts)}"
        else:
            return folder


def _clear(folder: Path, keep: Path | None) -> None:
    for name in _RUN_FOLDERS:
        holds_input = keep is not None and keep.is_relative_to((folder / name).resolve())
        if (folder / name).is_dir() and not holds_input:
            shutil.rmtree(folder / name)
    for name in (*_RUN_FILES, _MARKER):
        (folder / name).unlink(missing_ok=True)


def _versions() -> dict[str, str]:
    versions = {"python": python_version(), "traffic_milp": VERSION}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
