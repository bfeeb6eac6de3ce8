"""The declarations as plain data, from which flags, messages and the reference page are made."""

from dataclasses import dataclass
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from traffic_milp.settings import Settings
from traffic_milp.settings.declare import choices_of


@dataclass(frozen=True)
class SettingInfo:
    """One setting. `kind` is bool, int, float, str or tuple."""

    name: str
    group: str
    kind: type
    default: Any
    description: str
    unit: str
    choices: tuple[str, ...]
    within: tuple[float, float] | None
    is_retired: bool

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def default_text(self) -> str | None:
        """As a user would write it; None if the setting is unset by default."""
        if self.default in (None, "", ()):
            return None
        return str(self.default).lower() if self.kind is bool else str(self.default)

    @property
    def expected(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            names = f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"
            return f"a list of {names}" if self.kind is tuple else names
        words = {bool: "true or false", int: "a whole number", float: "a number", tuple: "a list"}
        text = words.get(self.kind, "text")
        if self.within:
            text += f" from {self.within[0]:.10g} to {self.within[1]:.10g} {self.unit}"
        return text.strip()


@cache
def describe_settings() -> tuple[SettingInfo, ...]:
    """Every setting, group by group."""
    return tuple(
        _describe(name, group.__doc__ or "", field)
        for group in reversed(Settings.__bases__)
        for name, field in getattr(group, "model_fields", {}).items()
    )


def _describe(name: str, group: str, field: FieldInfo) -> SettingInfo:
    kind: Any = field.annotation
    if get_origin(kind) in (Union, UnionType):
        kind = get_args(kind)[0]
    bounds = [
        getattr(rule, end) for end in ("ge", "le") for rule in field.metadata if hasattr(rule, end)
    ]
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    is_retired = "retired" in extra
    return SettingInfo(
        name=name,
        group=group,
        kind=str if get_origin(kind) is Literal else get_origin(kind) or kind,
        default=field.default,
        description=f"{'No effect. ' if is_retired else ''}{field.description or ''}",
        unit=str(extra.get("unit", "")),
        choices=choices_of(kind),
        within=(bounds[0], bounds[1]) if bounds else None,
        is_retired=is_retired,
    )
