"""SUMO's options: a scenario's own, the user's on top, and those that a run fixes."""

import math
from collections.abc import Mapping, Sequence
from gzip import GzipFile
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from sumolib.miscutils import parseTime

from traffic_milp.errors import InputError
from traffic_milp.sim.tools import run_tool
from traffic_milp.sim.xml_files import check_files, node, open_xml, write_xml

DEFAULTS = {
    "collision.check-junctions": "true",
    # SUMO would teleport the crash away, and with it the delay that it causes.
    "collision.action": "warn",
    "xml-validation": "never",
    "xml-validation.routes": "never",
    "aggregate-warnings": "100",
}
"""A scenario or the user may change these."""

QUIET = {
    "verbose": "false",
    "duration-log.statistics": "false",
    "no-step-log": "true",
    "no-warnings": "true",
}
"""Only the user may change these. Warnings still reach the log."""

FIXED = {
    "tripinfo-output": "tripinfo.xml",
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    "statistic-output": "statistics.xml",
    "error-log": "sumo.log",
    "device.tripinfo.probability": "1",
    "device.emissions.probability": "1",
    "emissions.volumetric-fuel": "false",
    "human-readable-time": "false",
    "random": "false",
}
"""The metrics rest on these."""

DROPPED = (
    "output-prefix",
    "output-suffix",
    "output.format",
    "personinfo-output",
    "remote-port",
    "num-clients",
    "demo",
    "game",
)
"""These would move the run's files, or take the simulation out of our hands."""


def read_config(path: Path, extra: Sequence[str], scratch: Path) -> dict[str, str]:
    """Every option under its full name, with absolute paths. SUMO itself does the reading."""
    check_files([path])
    with open_xml(path) as file:
        _, root = next(ElementTree.iterparse(file, ["start"]))
        if isinstance(file, GzipFile):
            raise InputError(f"SUMO cannot read a packed .sumocfg; unpack {path}")
    if root.tag in ("net", "routes", "additional"):
        raise InputError(f"{path} holds <{root.tag}>; give the .sumocfg that names it")
    if "," in str(path.absolute().parent):
        raise InputError(f"SUMO reads the comma in {path.absolute().parent} as a list; rename it")
    own = _resolve(["-c", str(path.absolute())], scratch)
    added = _resolve(extra, scratch) if extra else {}
    if "seed" in added:
        raise InputError("give --seed before the --, so that it also picks the CAVs")
    for name in added.keys() & {*FIXED, *DROPPED}:
        raise InputError(f"SUMO's --{name} cannot be changed: the run's metrics depend on it")
    options = {**DEFAULTS, **own, **QUIET, **added, **FIXED}
    if "additional-files" in own.keys() & added.keys():
        options["additional-files"] = f"{own['additional-files']},{added['additional-files']}"
    if "net-file" not in options:
        raise InputError(f"{path} names no net-file")
    if options.get("mesosim") == "true":
        raise InputError(f"{path} asks for mesosim, which has no lanes or speeds to control")
    return {name: value for name, value in options.items() if name not in DROPPED}


def write_config(path: Path, options: Mapping[str, str]) -> None:
    write_xml(path, "configuration", [node(name, {"value": options[name]}) for name in options])


def files(options: Mapping[str, str], name: str) -> list[Path]:
    return [Path(unquote(part)) for part in options.get(name, "").split(",") if part]


def seconds(text: str, what: str) -> float:
    """A time as SUMO writes it: seconds, or [days:]hours:minutes:seconds."""
    try:
        value = float(parseTime(text))
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} is {text!r}, which is not a time")
    return value


def _resolve(arguments: Sequence[str], scratch: Path) -> dict[str, str]:
    saved = scratch / "resolved.sumocfg"
    saved.unlink(missing_ok=True)
    run_tool("sumo", *arguments, "--save-configuration", saved)
    if not saved.exists():
        raise InputError(f"SUMO does not run a simulation with {' '.join(arguments)}")
    options = ElementTree.parse(saved).iterfind(".//*[@value]")
    return {option.tag: option.attrib["value"] for option in options}
