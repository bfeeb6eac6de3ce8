"""SUMO's programs, from the eclipse-sumo wheel."""

import os
import subprocess
from pathlib import Path

import sumo

from traffic_milp.errors import InputError


def binary(name: str) -> str:
    return str(Path(sumo.SUMO_HOME, "bin", name))


def run_tool(name: str, *arguments: str | Path, cwd: Path | None = None) -> str:
    """What sumo, netconvert or netgenerate prints when run to its end. Its errors become ours."""
    done = subprocess.run(
        [binary(name), *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "SUMO_HOME": sumo.SUMO_HOME},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise InputError(f"{name}: {first_errors(done.stderr) or f'exit code {done.returncode}'}")
    return done.stdout


def first_errors(log: str) -> str:
    """The start of the errors in SUMO's output, as one line."""
    _, _, errors = log.partition("Error: ")
    text = errors.replace("Error: ", "").replace("Quitting (on error).", "")
    return " ".join(text.split())[:400]
