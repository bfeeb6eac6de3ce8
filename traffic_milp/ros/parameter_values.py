"""Between settings and ROS parameters, which can be neither null nor an empty list."""

import shlex
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.describe import describe_settings

TYPO_LIKENESS = 0.85


def as_parameters(settings: Settings) -> dict[str, Any]:
    """An unset value and an empty list become empty text, which a parameter file can hold."""
    values = settings.model_dump(mode="json")
    if settings.nodes.startswith("*"):  # `ros2 param load` would take it for an alias of YAML
        values["nodes"] = f"/{settings.nodes}"
    return {name: "" if value in (None, []) else value for name, value in values.items()}


def as_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters or launch arguments, ready to be checked. A list may be words in one text."""
    converted = dict(values)
    if str(values.get("nodes")).startswith("/*"):
        converted["nodes"] = values["nodes"].removeprefix("/")
    for info in describe_settings():
        value = values.get(info.name)
        if info.name in values and value in (None, "", "null") and info.default is None:
            converted[info.name] = None
        elif info.kind is tuple and isinstance(value, str):
            try:
                converted[info.name] = shlex.split(value)
            except ValueError as error:
                raise InputError(f"{info.name}: {error}") from None
    return converted


def meant_as(name: str, known: Iterable[str]) -> str | None:
    """The known name of which `name` looks like a misspelling. Others' names are no errors."""
    nearest = get_close_matches(name, list(known), 1, TYPO_LIKENESS)
    return nearest[0] if nearest and nearest[0] != name else None
