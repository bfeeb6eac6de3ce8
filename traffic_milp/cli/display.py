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

from traffic_milp.study.runs import figures, rejected_commands

_ROWS = (
    ("delay_s", "Delay, all vehicles (s)"),
    ("person_delay_s", "  by person (s)"),
    ("bus_delay_s", "  of buses (s)"),
    ("tram_delay_s", "  of trams (s)"),
    ("emergency_delay_s", "  of emergency vehicles (s)"),
    ("travel_s", "Travel time (s)"),
    ("wait_s", "Waiting time (s)"),
    ("fuel_g", "Fuel (g)"),
    ("pedestrian_wait_s", "Pedestrians' wait (s)"),
    ("vehicles", "Vehicles"),
    ("unfinished", "  still driving"),
    ("undeparted", "  not yet let in"),
    ("discarded", "  discarded by SUMO"),
    ("collisions", "Collisions"),
    ("pedestrian_collisions", "  with pedestrians"),
    ("cyclist_collisions", "  with cyclists"),
    ("teleports", "Teleports"),
    ("emergency_stops", "Emergency stops"),
    ("emergency_braking", "Emergency brakings"),
    ("conflicting_greens", "Conflicting greens"),
    ("short_yellows", "Short yellows"),
    ("short_all_reds", "Short all-reds"),
    ("short_red_ambers", "Short red-ambers"),
    ("short_head_starts", "Short head starts"),
    ("short_greens", "Short greens"),
    ("yellow_traps", "Yellow traps"),
    ("unprotected_turns", "Unprotected turns"),
    ("phases_out_of_turn", "Phases out of turn"),
    ("split_signal_groups", "Split signal groups"),
    ("long_greens", "Greens over their maximum"),
    ("missed_recalls", "Missed recalls"),
    ("rejected_commands", "Rejected commands"),
    ("signal_fallbacks", "Falls to the local plan"),
    ("handed_over_s", "Handed to the local plan, sum over signals (s)"),
    ("longest_red_overruns", "Overruns of the longest red"),
    ("passes", "Passes used"),
    ("refused_passes", "Passes refused"),
    ("red_entries", "Entries on red without a grant"),
    ("least_pet_s", "Least post-encroachment time (s)"),
    ("tracking_error_mps", "CAV tracking error (m/s)"),
    ("decision_mean_ms", "Decision, mean (ms)"),
    ("decision_p99_ms", "Decision, p99 (ms)"),
)
_UNLESS_ZERO = (
    *("pedestrian_collisions", "cyclist_collisions", "handed_over_s"),
    *("short_red_ambers", "short_head_starts", "short_greens", "yellow_traps", "unprotected_turns"),
    *("rejected_commands", "signal_fallbacks", "longest_red_overruns", "refused_passes"),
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
    columns = [figures(summary) for summary in summaries.values()]
    for name, label in _ROWS:
        values = [column.get(name) for column in columns]
        if any(value if name in _UNLESS_ZERO else value is not None for value in values):
            table.add_row(label, *map(_figure, values))
        if name == "rejected_commands":
            counts = [rejected_commands(summary) for summary in summaries.values()]
            for reason in sorted({reason for count in counts for reason in count}):
                table.add_row(Text(f"  {reason}"), *(str(count[reason]) for count in counts))
    console().print(table)
    if warmups := sorted({summary.get("warmup_s", 0) for summary in summaries.values()} - {0}):
        seconds = " or ".join(f"{each:g}" for each in warmups)
        console().print(f"The first {seconds} s are left out, except from safety and fault counts.")


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.{2 if value < 1 else 1}f}"
