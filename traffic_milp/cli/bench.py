"""`traffic-milp bench`: the formulations on the same snapshots of one run."""

import argparse
import json
import math
from itertools import count
from pathlib import Path

from rich.box import MARKDOWN
from rich.table import Table

from traffic_milp.cli.display import console, progress_bar
from traffic_milp.cli.flags import add_settings, settings_from
from traffic_milp.control.factory import signals_by_controller
from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.graph import GraphSettings
from traffic_milp.study.bench import FORMULATIONS, Bench, Figures, closed_loop, spread_sample
from traffic_milp.study.bench_memory import peak_megabytes
from traffic_milp.study.bench_recording import cases_of, record

_DURATION = 300.0
_ROWS = (
    ("mean_ms", "A whole decision: mean (ms)", ",.1f"),
    ("median_ms", "  median (ms)", ",.1f"),
    ("max_ms", "  longest (ms)", ",.1f"),
    ("rows", "Its trajectory model: rows", ",.0f"),
    ("columns", "  columns", ",.0f"),
    ("binaries", "  binaries", ",.1f"),
    ("checked_share", "Plans that pass the check", ".0%"),
    ("above_bound", "Its lights above the bound (veh s)", ",.2f"),
    ("loop_delay_s", "Closed loop: delay (s)", ",.2f"),
    ("loop_ms", "  a decision, mean (ms)", ",.1f"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--formulations",
        nargs="+",
        choices=FORMULATIONS,
        default=FORMULATIONS,
        metavar="NAME",
        help="Default: all of %(choices)s.",
    )
    parser.add_argument(
        "--snapshots",
        type=int,
        default=20,
        metavar="N",
        help=f"Decisions taken evenly from a fast run, of {_DURATION:g} s unless --duration is "
        "given. Default: %(default)s.",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=10.0,
        metavar="S",
        help="For each solve of exact or paper. Default: %(default)s.",
    )
    parser.add_argument(
        "--closed-loop",
        type=float,
        default=60.0,
        metavar="S",
        help="Also let each formulation control a run of this length; 0 for none. "
        "Default: %(default)s.",
    )
    add_settings(parser, without=(*GraphSettings.model_fields, "formulation", "free_node_limit"))


def execute(args: argparse.Namespace) -> int:
    settings = _checked_settings(args)
    with progress_bar("recording") as progress:
        recording = record(settings, progress)
    cases = spread_sample(cases_of(recording), args.snapshots)
    if not cases:
        raise InputError("the run commanded no CAV to plan for; raise --cav-share or --duration")
    folder = Path(recording.summary["folder"])
    formulations = [name for name in FORMULATIONS if name in args.formulations]
    done, total = count(1), len(formulations) * len(cases)
    with console(stderr=True).status("solving") as line:
        bench = Bench(
            cases, settings, args.time_limit, lambda: line.update(f"solved {next(done)}/{total}")
        )
        figures = bench.run(formulations)
        for name in formulations if args.closed_loop else ():
            line.update(f"closed loop with {name}")
            seconds = min(args.closed_loop, settings.duration or _DURATION)
            figures["formulations"][name].update(closed_loop(settings, name, seconds, folder))

    network = recording.network
    signals = signals_by_controller(network, settings)[recording.busiest]
    figures["peak_mb"] = peak_megabytes(network, signals, recording.settings, recording.snapshots)
    figures["decision_ms"] = recording.summary["decision_ms"]
    path = folder / "bench.json"
    path.write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")
    _print_table(figures)
    _print_comparisons(figures)
    print(f"Results: {path}")
    return 0


def _checked_settings(args: argparse.Namespace) -> Settings:
    settings = settings_from(args)
    if settings.controller not in ("decentralized", "centralized"):
        raise InputError(
            f"bench needs controller decentralized or centralized, not {settings.controller!r}"
        )
    if args.snapshots < 1:
        raise InputError(f"--snapshots must be at least 1, not {args.snapshots}")
    if not 0 < args.time_limit < math.inf:
        raise InputError(f"--time-limit must be a number of seconds above 0, not {args.time_limit}")
    if args.closed_loop and not 1 <= args.closed_loop < math.inf:
        raise InputError(f"--closed-loop must be 0 or at least 1 second, not {args.closed_loop}")
    duration = settings.duration or _DURATION
    return settings.model_copy(
        update={"formulation": "fast", "realtime": False, "duration": duration}
    )


def _print_table(figures: Figures) -> None:
    table = Table("", box=MARKDOWN)
    for name in figures["formulations"]:
        table.add_column(name, justify="right")
    for key, label, form in _ROWS:
        cells = [row.get(key) for row in figures["formulations"].values()]
        if None not in cells:
            table.add_row(label, *(format(cell, form) for cell in cells))
    console().print(table)
    print(
        f"{figures['snapshots']} snapshots on {figures['solver']}. "
        f"Solves were cut off at {figures['time_limit_s']:g} s."
    )
    if figures["solver"] == "gurobi":
        print("Gurobi's bundled licence forbids publishing these times.")


def _print_comparisons(figures: Figures) -> None:
    print(
        f"The schedule's bound is {figures['bound']:.2f} veh s on average. "
        f"Lights that never change are {figures['frozen_above_bound']:.2f} above it."
    )
    decision = figures["decision_ms"]
    print(f"In the whole run: mean {decision['mean']:.1f} ms, p99 {decision['p99']:.1f} ms.")
    if figures["peak_mb"] is not None:
        print(f"Peak memory of one controller's process, without ROS: {figures['peak_mb']:.0f} MB.")
