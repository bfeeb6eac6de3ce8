"""The progress bar and the table of results."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

_ROWS = (
    ("metrics", "delay_s", "Delay, all vehicles (s)"),
    ("metrics", "person_delay_s", "  by person (s)"),
    ("metrics", "bus_delay_s", "  of buses (s)"),
    ("metrics", "tram_delay_s", "  of trams (s)"),
    ("metrics", "emergency_delay_s", "  of emergency vehicles (s)"),
    ("metrics", "travel_s", "Travel time (s)"),
    ("metrics", "wait_s", "Waiting time (s)"),
    ("metrics", "fuel_g", "Fuel (g)"),
    ("metrics", "pedestrian_wait_s", "Pedestrians' wait (s)"),
    ("metrics", "vehicles", "Vehicles"),
    ("metrics", "unfinished", "  still driving"),
    ("metrics", "undeparted", "  not yet let in"),
    ("metrics", "discarded", "  discarded by SUMO"),
    ("metrics", "collisions", "Collisions"),
    ("metrics", "teleports", "Teleports"),
    ("metrics", "emergency_stops", "Emergency stops"),
    ("metrics", "emergency_braking", "Emergency brakings"),
    ("metrics", "conflicting_greens", "Conflicting greens"),
    ("metrics", "short_yellows", "Short yellows"),
    ("metrics", "short_all_reds", "Short all-reds"),
    ("metrics", "passes", "Passes used"),
    ("metrics", "red_entries", "Entries on red without a grant"),
    ("metrics", "least_pet_s", "Least post-encroachment time (s)"),
    ("metrics", "tracking_error_mps", "CAV tracking error (m/s)"),
    ("decision_ms", "mean", "Decision, mean (ms)"),
    ("decision_ms", "p99", "Decision, p99 (ms)"),
)


def console(stderr: bool = False) -> Console:
    """A console that prints ids and paths as they are."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float | None], None]]:
    """Gives a function to call with the simulated seconds so far, and their total."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("s"),
        TimeRemainingColumn(),
    )
    screen = console(stderr=True)
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_results(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """The summaries side by side, each under its title."""
    table = Table("")
    for title in summaries:
        table.add_column(Text(title), justify="right")
    for section, name, label in _ROWS:
        values = [summary[section].get(name) for summary in summaries.values()]
        if any(value is not None for value in values):
            table.add_row(label, *map(_figure, values))
    console().print(table)


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.{2 if value < 1 else 1}f}"
