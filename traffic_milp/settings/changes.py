"""Settings that differ for one controller, from the start of a run or from a later step."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.control import TUNABLE, ControlSettings
from traffic_milp.settings.formulation import FormulationSettings
from traffic_milp.settings.load import make_settings, suggest

_SHARED = {
    # The plant reads these too.
    *("controller", "min_green", "longest_red", "hdv_routes"),
    # Neighbours must agree on these, or two of them would command one CAV.
    *("sensing_range", "control_zone"),
    *("export_step", "export_count", "export_format"),
}
PER_CONTROLLER = {*ControlSettings.model_fields, *FormulationSettings.model_fields} - _SHARED
"""The settings in which a run's controllers may differ."""

_DEFAULTS = Settings()
_FORM = re.compile(r"(\d{1,10}):(.+):(\w+)=([^:]*)")


class Change(NamedTuple):
    """From its answer to snapshot `step` on, `controller` uses this value."""

    step: int
    controller: str
    name: str
    value: str

    def __str__(self) -> str:
        return f"{self.step}:{self.controller}:{self.name}={self.value}"


def as_text(value: object) -> str:
    """A setting's value, as a change holds it."""
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def changes_to(step: int, controller: str, before: Settings, after: Settings) -> list[Change]:
    """Those that take a controller from one set of settings to another."""
    values = ((name, getattr(after, name)) for name in sorted(PER_CONTROLLER))
    return [
        Change(step, controller, name, as_text(value))
        for name, value in values
        if value != getattr(before, name)
    ]


def read_changes(texts: Iterable[str]) -> list[Change]:
    """Checked, and in the order in which they act."""
    return sorted(map(_read_change, texts), key=lambda change: change.step)


def changed(settings: Settings, changes: Iterable[Change]) -> Settings:
    values: dict[str, object] = {}
    for _, _, name, text in changes:
        is_list = isinstance(getattr(settings, name), tuple)
        values[name] = tuple(filter(None, text.split(","))) if is_list else text
    return make_settings({**settings.model_dump(), **values}) if values else settings


def starting_settings(settings: Settings, controller: str) -> Settings:
    """What that controller is made with."""
    changes = read_changes(settings.setting_changes)
    return changed(settings, (c for c in changes if c.step == 0 and c.controller == controller))


def _read_change(text: str) -> Change:
    match = _FORM.fullmatch(text)
    if match is None:
        raise InputError(f"setting_changes: {text!r:.60} is not STEP:CONTROLLER:NAME=VALUE")
    change = Change(int(match[1]), match[2], match[3], match[4])
    if change.name not in Settings.model_fields:
        hint = suggest(change.name, PER_CONTROLLER)
        raise InputError(f"setting_changes: unknown setting {change.name!r}{hint}")
    if change.name not in PER_CONTROLLER:
        raise InputError(f"setting_changes: {change.name} has one value for the whole run")
    if change.step and change.name not in TUNABLE:
        raise InputError(f"setting_changes: {change.name} cannot change after step 0")
    changed(_DEFAULTS, [change])
    return change
