"""SUMO's options: a scenario's own, the user's on top, and those that a run fixes.

SUMO is started on the user's own .sumocfg, because it finds some outputs from that file's folder.
Whatever a run changes goes on SUMO's command line.
"""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from gzip import GzipFile
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from sumolib.miscutils import parseTime

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.sim.tools import run_tool
from traffic_milp.sim.xml_files import check_files, node, open_xml, root_element, write_xml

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
    "print-options": "false",
    "duration-log.statistics": "false",
    "no-step-log": "true",
    "no-warnings": "true",
}
"""Only the user may change these. Warnings still reach the log."""

FIXED = {
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    # Everybody, unlike 1, which leaves out the vehicles of a saved state.
    "device.tripinfo.probability": "-1",
    "device.emissions.probability": "1",
    # Drawing lots would change which vehicles get the scenario's own devices.
    "device.emissions.deterministic": "true",
    "emissions.volumetric-fuel": "false",
    "human-readable-time": "false",
    "output.format": "xml",
    "random": "false",
    "remote-port": "0",
    "num-clients": "1",
    "demo": "false",
    "game": "false",
}
"""The metrics rest on these, or they keep the simulation in our hands."""

INPUTS = ("net-file", "route-files", "additional-files", "load-state")
RESULTS = ("tripinfo-output", "personinfo-output", "statistic-output", "error-log")
"""Outputs that a run needs for itself. The user gets a copy."""

_READS_FILES = re.compile(
    r"[-+][nrawgN]|(--|\+)(net|routes|additional|weights|load-state|phemlight-path|astar\..*distances"
    r"|(net|route|additional|weight|gui-settings|edgedata|alternative-net|selection)-files?"
    r"|.*\.input-file|device\.fcd-replay\.files?)"
)
"""The flags of SUMO's inputs, under all their names."""
_MAPS = (".osm", ".osm.xml", ".osm.gz", ".osm.bz2", ".pbf")
_FROM_A_MAP = (
    "is a map, and a run needs a .sumocfg that names a network and its traffic; "
    "make those with SUMO's osmWebWizard.py, or with netconvert and randomTrips.py"
)
_SWITCHES = (
    *("mesosim", "tls.all-off"),
    *(name for name, value in FIXED.items() if value in ("true", "false")),
)
_TRUE = ("true", "1", "yes", "on", "x", "t")
_STREAMS = {"-": "stdout", "STDOUT": "stdout", "STDERR": "stderr"}
_STREAMS |= dict.fromkeys(("nul", "NUL"), os.devnull)
_read_before: dict[tuple[bytes, tuple[str, ...]], dict[str, str]] = {}
"""The options by a file's content and the words after it, since SUMO is slow to start."""


@dataclass(frozen=True)
class Config:
    """A .sumocfg with the user's options on top. Options go by their full names."""

    path: Path
    options: Mapping[str, str]
    """What they ask for, with variables filled in. Inputs and outputs are found from the
    working folder, and the switches that we read are `true` or `false`."""
    overrides: Mapping[str, str]
    """What SUMO is told on top of the file."""


def read_config(path: Path, extra: Sequence[str]) -> Config:
    _check_config(path)
    own = _in_file(path)
    added = _given(extra) if extra else {}
    options = {name: _value(name, text, path.parent) for name, text in own.items()}
    # `+r more.xml` lengthens the file's list where `-r` replaces it.
    lengthened = {"additional-files", *_lengthened(path, extra, added)}
    for name, text in added.items():
        value = _value(name, text, None)
        if name in lengthened and name in options:
            value = added[name] = _joined(options[name], value)
        options[name] = value
    _check_options(path, options, set(added))
    overrides = {
        **{name: value for name, value in DEFAULTS.items() if name not in own},
        **QUIET,
        **added,
        # So that SUMO loads the very files that were checked.
        **{name: options[name] for name in INPUTS if options.get(name)},
        **FIXED,
    }
    if "device.tripinfo.explicit" in options:
        overrides["device.tripinfo.probability"] = "1"
    return Config(path, options, overrides)


def write_config(path: Path, options: Mapping[str, str]) -> None:
    write_xml(path, "configuration", [node(name, {"value": options[name]}) for name in options])


def files(options: Mapping[str, str], name: str) -> list[Path]:
    return [Path(part) for part in options.get(name, "").split(",") if part]


def with_inputs_from(
    folder: Path, words: Sequence[str], fallback: Path = Path()
) -> tuple[str, ...]:
    """SUMO's command line, with the files that it reads found from `folder`, and absolute.

    A file that is only in `fallback`, by default the working folder, is taken from there.
    """

    def locate(name: str) -> str:
        if not name or name.startswith(("/", "~", "$")):
            return name
        found = next(filter(os.path.exists, (folder / name, fallback / name)), folder / name)
        path = os.path.realpath(found)
        return name if "," in path else path  # SUMO would read it as a list.

    located = []
    for before, word in pairwise(("", *words)):
        flag, equals, value = word.partition("=")
        if _READS_FILES.fullmatch(before):
            flag, equals, value = "", "", word
        elif not _READS_FILES.fullmatch(flag):
            located.append(word)
            continue
        located.append(flag + equals + ",".join(locate(each.strip()) for each in value.split(",")))
    return tuple(located)


def with_inputs_beside(file: Path | None, settings: Settings) -> Settings:
    """An input in a settings file's `sumo_options` is in the working folder, or else beside it."""
    if file is None or not settings.sumo_options:
        return settings
    options = with_inputs_from(Path(), settings.sumo_options, fallback=file.parent)
    return settings.model_copy(update={"sumo_options": options})


def is_output(option: str) -> bool:
    return option.endswith(("-output", "-dump")) or option in RESULTS


def seconds(text: str, what: str) -> float:
    """A time as SUMO writes it: seconds, or [days:]hours:minutes:seconds."""
    try:
        value = float(parseTime(text)) if text.count(":") in (0, 2, 3) else math.nan
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} is {text!r}, which is not a time")
    return value


def _check_config(path: Path) -> None:
    if path.name.lower().endswith(_MAPS):
        raise InputError(f"{path} {_FROM_A_MAP}")
    check_files([path])
    root = root_element(path)
    if root.tag in ("osm", "OpenDRIVE"):
        raise InputError(f"{path} {_FROM_A_MAP}")
    with open_xml(path) as file:
        if isinstance(file, GzipFile):
            raise InputError(f"SUMO cannot read a packed .sumocfg; unpack {path}")
    if root.tag in ("net", "routes", "additional"):
        raise InputError(f"{path} holds <{root.tag}>; give the .sumocfg that names it")
    if "," in str(path.parent):
        raise InputError(f"SUMO reads the comma in {path.parent} as a list; rename it")


def _check_options(path: Path, options: Mapping[str, str], added: set[str]) -> None:
    if "seed" in added:
        raise InputError("give --seed before the --, so that it also picks the CAVs")
    for name in sorted(added & FIXED.keys()):
        if options[name] != FIXED[name] and not name.startswith("tripinfo-output."):
            raise InputError(f"SUMO's --{name} cannot be changed: the run depends on it")
    if "net-file" not in options:
        raise InputError(f"{path} names no net-file; a run needs a .sumocfg that does")
    if options.get("mesosim") == "true":
        raise InputError(f"{path} asks for mesosim, which has no lanes or speeds to control")


def _given(arguments: Sequence[str], cwd: Path | None = None) -> dict[str, str]:
    """The options' texts. SUMO itself reads synonyms, short flags and every form of XML."""
    printed = run_tool("sumo", *arguments, "--save-configuration", "stdout", cwd=cwd)
    saved = re.search(r"<sumoConfiguration.*</sumoConfiguration>", printed, re.DOTALL)
    if not saved:
        raise InputError(f"SUMO does not run a simulation with {' '.join(arguments)}")
    options = ElementTree.fromstring(saved[0]).iterfind(".//*[@value]")
    return {option.tag: option.attrib["value"] for option in options}


def _in_file(path: Path, extra: Sequence[str] = ()) -> dict[str, str]:
    key = (path.read_bytes(), tuple(extra))
    if key not in _read_before:
        # Read from its own folder, the file's paths come back as they were written.
        _read_before[key] = _given([f"--configuration-file={path.name}", *extra], path.parent)
    return _read_before[key]


def _lengthened(path: Path, extra: Sequence[str], added: Mapping[str, str]) -> list[str]:
    if not any(word.startswith("+") for word in extra):
        return []
    both = _in_file(path, extra)
    return [name for name in added if both[name] != added[name]]


def _joined(own: str, added: str) -> str:
    """Somebody used to -a, which replaces the list in plain SUMO, names its files again."""
    again = {os.path.realpath(part) for part in added.split(",")}
    return ",".join([*(p for p in own.split(",") if os.path.realpath(p) not in again), added])


def _value(name: str, text: str, folder: Path | None) -> str:
    """`folder` is that of the file that sets the option, and None for the command line."""
    text = _with_variables(text)
    if name in _SWITCHES:
        return str(text.lower() in _TRUE).lower()
    if name in INPUTS or is_output(name):
        parts = filter(None, (part.strip(" \t\r\n") for part in text.split(",")))
        return ",".join(_located(part, folder) for part in parts)
    return text


def _with_variables(text: str) -> str:
    stamp = "%Y-%m-%d-%H-%M-%S.%f"
    variables = {
        **os.environ,
        "PID": str(os.getpid()),
        "LOCALTIME": f"{datetime.now():{stamp}}",
        "UTC": f"{datetime.now(UTC):{stamp}}",
    }
    text = re.sub("(^|,)~", r"\1${HOME}", text)
    return re.sub(r"\$\{(.+?)\}", lambda name: variables.get(name[1], ""), text)


def _located(name: str, folder: Path | None) -> str:
    name = _STREAMS.get(name, name)
    is_address = name.find(":") > 0
    if folder is None or is_address or name in ("stdout", "stderr"):
        return name
    # In a file, %20 is a blank, unless some % starts no such code.
    return str(folder / (name if re.search("%(?![0-9A-Fa-f])", name) else unquote(name)))
