"""A digest of the code that decides a run's result, so that a sweep can tell when it changes."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from importlib import metadata
from pathlib import Path

from traffic_milp.control.factory import SUMO_PROGRAMS, load_factory

_PACKAGE = Path(__file__).parents[1]
_NOT_IN_A_RUN = ("cli", "msg", "ros", "srv", "study")
_NOT_IN_A_BASELINE = ("control", "milp")
_LIBRARIES = ("libsumo", "highspy")
_IMPORTED = re.compile(rb"^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+(.+))", re.MULTILINE)


def code_digest(controller: str) -> str:
    """Of this package as it is on disk now, a user's own controller, SUMO and the solver."""
    unused = (*_NOT_IN_A_RUN, *(_NOT_IN_A_BASELINE if controller in SUMO_PROGRAMS else ()))
    sources = [p for p in _PACKAGE.rglob("*.py") if p.relative_to(_PACKAGE).parts[0] not in unused]
    digest = sha256()
    for path in (*sorted(sources), *sorted(_users_sources(controller))):
        with suppress(FileNotFoundError):  # such as an editor's lock, which links to nothing
            digest.update(path.read_bytes())
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            digest.update(metadata.version(library).encode())
    return digest.hexdigest()[:8]


def _users_sources(controller: str) -> set[Path]:
    """A controller's whole package, or its module with those that it imports from its folder."""
    if ":" not in controller:
        return set()
    load_factory(controller)
    module = controller.partition(":")[0]
    if folders := getattr(sys.modules[module.partition(".")[0]], "__path__", None):
        return {path for folder in folders for path in Path(folder).rglob("*.py")}
    pending = [Path(file)] if (file := getattr(sys.modules[module], "__file__", None)) else []
    found: set[Path] = set()
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imported_neighbours(path)
    return found


def _imported_neighbours(module: Path) -> Iterator[Path]:
    for statement in _IMPORTED.finditer(module.read_bytes()):
        for name in re.findall(rb"\w+", statement[1] or statement[2]):
            if (path := module.with_name(f"{name.decode()}.py")).is_file():
                yield path
