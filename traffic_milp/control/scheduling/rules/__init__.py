"""The rules. Each file here is one: its `apply(draft)` shapes one signal's data, and no more.

A rule only adds: a later time, a weight, a gap, a call. So their order does not matter.
"""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.errors import InputError


@cache
def all_rules() -> dict[str, Callable[[Draft], None]]:
    names = sorted(module.name for module in iter_modules(__path__))
    return {name: import_module(f"{__name__}.{name}").apply for name in names}


def check_rule_names(names: Iterable[str]) -> None:
    if unknown := sorted(set(names) - all_rules().keys()):
        raise InputError(f"rules_off: {unknown[0]!r} is not one of {', '.join(all_rules())}")


def apply_rules(draft: Draft) -> None:
    for name, apply in all_rules().items():
        if name not in draft.settings.rules_off:
            apply(draft)
