"""ROS parameter files, read by the launcher so that it knows what each node would be given."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from traffic_milp.errors import InputError

EVERY_NODE = "/**"
_WILDCARDS = {"*": "/[^/]+", "**": "(/[^/]+)*"}


@dataclass(frozen=True)
class Section:
    """Parameters for the nodes whose full names match `pattern`."""

    pattern: str
    values: Mapping[str, Any]

    @property
    def node(self) -> str | None:
        """The name of the one node that it is for, or None if it ends in a wildcard."""
        last = self.pattern.rpartition("/")[2]
        return None if last in _WILDCARDS else last

    def reaches(self, namespace: str) -> bool:
        parts = filter(None, self.pattern.split("/"))
        pattern = "".join(_WILDCARDS.get(part) or f"/{re.escape(part)}" for part in parts)
        return re.fullmatch(pattern, f"{namespace}/{self.node or '?'}") is not None


def read_sections(path: Path) -> list[Section]:
    """In the file's order. A node may come twice, as in dumps that were put in one file."""
    try:
        loader = yaml.SafeLoader(path.read_bytes())
        sections = list(_sections(loader, loader.get_single_node(), ""))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not YAML: {' '.join(str(error).split())[:200]}") from None
    if not sections:
        raise InputError(
            f"{path} is not a ROS parameter file, which has `ros__parameters` under a node's "
            "name; give a file of plain settings as config:=FILE"
        )
    return sections


def _sections(loader: Any, tree: Any, pattern: str) -> Iterator[Section]:
    for key, branch in tree.value if isinstance(tree, yaml.MappingNode) else ():
        if key.value != "ros__parameters":
            yield from _sections(loader, branch, f"{pattern}/{str(key.value).strip('/')}")
        elif pattern:
            pairs = branch.value if isinstance(branch, yaml.MappingNode) else ()
            values = {str(k.value): loader.construct_object(v, deep=True) for k, v in pairs}
            yield Section(pattern, values)
