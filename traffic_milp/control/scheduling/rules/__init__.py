"""The rules. Each file here is one: its `apply(draft)` shapes one signal's data, and no more."""

from collections.abc import Callable
from functools import cache
from importlib import import_module

from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.control.scheduling.user_rules import SignalProblem
from traffic_milp.errors import InputError
from traffic_milp.plugins import load_callable
from traffic_milp.settings import Settings

RULES = (
    # Who may go, and when.
    "storage",
    "stalled_queue",
    "permissive_turn",
    "red_clearance",
    "pedestrians",
    "priority",
    # What waiting costs. These may count on the first being settled.
    "waiting",
    "trapped_turn",
    "unknown_turn",
    "early_green",
    "expected_arrivals",
    "forecast",
)
"""In the order in which they apply. A user's rules come last."""
_SUCCESSORS = {
    **dict.fromkeys(
        ("spillback", "blocked_traffic", "overflowing_queue", "short_approach"), "storage"
    ),
    **dict.fromkeys(("long_wait", "longest_red"), "waiting"),
    "bus_stop": "",
}
"""The names that 0.2.0 had, each with the rule that it now switches off."""


def check_rules(settings: Settings) -> None:
    if unknown := sorted(set(settings.rules_off) - set(RULES) - _SUCCESSORS.keys()):
        raise InputError(f"rules_off: {unknown[0]!r} is not one of {', '.join(sorted(RULES))}")
    _users_rules(settings.rules)


def apply_rules(draft: Draft) -> None:
    for apply in _rules_on(draft.settings.rules_off):
        apply(draft)
    for apply_own in _users_rules(draft.settings.rules):
        apply_own(SignalProblem(draft))


@cache
def _users_rules(names: tuple[str, ...]) -> list[Callable[[SignalProblem], object]]:
    return [load_callable(name, "rule") for name in names]


@cache
def _rules_on(rules_off: tuple[str, ...]) -> list[Callable[[Draft], None]]:
    off = {_SUCCESSORS.get(name, name) for name in rules_off}
    return [import_module(f"{__name__}.{name}").apply for name in RULES if name not in off]
