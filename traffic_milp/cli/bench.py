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
from traffic_milp.study.bench import FORMULATIONS, Bench, Figures, rounds, spread_sample
from traffic_milp.study.bench_memory import peak_megabytes
from traffic_milp.study.bench_recording import problems_of, record

_DURATION = 300.0
_ROWS = (
    ("mean_ms", "Build, solve and check: mean (ms)", ",.1f"),
    ("median_ms", "  median (ms)", ",.1f"),
    ("max_ms", "  longest (ms)", ",.1f"),
    ("rows", "Rows, mean", ",.0f"),
    ("columns", "Columns, mean", ",.0f"),
    ("binaries", "Binaries, mean", ",.1f"),
    ("objective", "Objective, median", ",.0f"),
    ("gap", "Absolute gap allowed", ",.1f"),
    ("solved_share", "Solved to the gap", ".0%"),
    ("checked_share", "Plans that pass the check", ".0%"),
)
_OBJECTIVES = {"full": "the full objective", "eq21": "eq. 21 alone"}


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
        help=f"Problems taken evenly from a fast run, of {_DURATION:g} s unless --duration is "
        "given. Default: %(default)s.",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=10.0,
        metavar="S",
        help="For each solve of exact or paper. Default: %(default)s.",
    )
    add_settings(parser, without=(*GraphSettings.model_fields, "formulation", "free_node_limit"))


def execute(args: argparse.Namespace) -> int:
    settings = _checked_settings(args)
    with progress_bar("recording") as progress:
        recording = record(settings, progress)
    problems = spread_sample(problems_of(recording), args.snapshots)
    if not problems:
        raise InputError(
            "the run commanded no CAV, so it had no MILP; raise --cav-share or --duration"
        )
    formulations = [name for name in FORMULATIONS if name in args.formulations]
    done, total = count(1), rounds(formulations) * len(problems)
    with console(stderr=True).status("solving") as line:
        bench = Bench(
            problems, settings, args.time_limit, lambda: line.update(f"solved {next(done)}/{total}")
        )
        figures = bench.run(formulations)

    network = recording.network
    signals = signals_by_controller(network, settings)[recording.busiest]
    figures["peak_mb"] = peak_megabytes(network, signals, recording.settings, recording.snapshots)
    figures["decision_ms"] = recording.summary["decision_ms"]
    path = Path(recording.summary["folder"]) / "bench.json"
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
    duration = settings.duration or _DURATION
    return settings.model_copy(
        update={"formulation": "fast", "realtime": False, "duration": duration}
    )


def _print_table(figures: Figures) -> None:
    table = Table("", box=MARKDOWN)
    for name in figures["formulations"]:
        table.add_column(name, justify="right")
    for key, label, form in _ROWS:
        table.add_row(label, *(format(row[key], form) for row in figures["formulations"].values()))
    console().print(table)
    print(
        f"{figures['snapshots']} snapshots on {figures['solver']}. "
        f"Solves were cut off at {figures['time_limit_s']:g} s."
    )
    if figures["solver"] == "gurobi":
        print("Gurobi's bundled licence forbids publishing these times.")


def _print_comparisons(figures: Figures) -> None:
    if ratio := figures.get("paper_over_fast"):
        print(
            f"fast is {ratio['of_means']:.0f} times quicker than paper by the means, and "
            f"{ratio['median']:.0f} times on the median snapshot."
        )
    for name, gap in figures.get("fast_below_exact", {}).items():
        if gap["compared"]:
            print(
                f"By {_OBJECTIVES[name]}, fast is below exact by {gap['median']:.2%} at the median "
                f"and {gap['p90']:.2%} at p90 ({gap['proven']} of {gap['compared']} optima proven)."
            )
    decision = figures["decision_ms"]
    print(f"A whole decision: mean {decision['mean']:.1f} ms, p99 {decision['p99']:.1f} ms.")
    if figures["peak_mb"] is not None:
        print(f"Peak memory of one controller's process, without ROS: {figures['peak_mb']:.0f} MB.")
