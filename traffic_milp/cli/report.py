"""`traffic-milp report`: one offline web page of runs or sweeps."""

import argparse
from pathlib import Path

from traffic_milp.cli.display import print_results
from traffic_milp.errors import InputError
from traffic_milp.study.report.content import find_folders, gather, titled_summaries
from traffic_milp.study.report.page import check_target, write_page
from traffic_milp.study.report.replay import WHOLE_RUN


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="The folder of a run or a sweep, or a folder of those.",
    )
    parser.add_argument(
        "--out",
        type=lambda text: Path(text).expanduser(),
        default=Path("report.html"),
        metavar="FILE.html",
        help="Default: %(default)s.",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="Replace that file even if it is not a report."
    )
    for flag, word, default in zip(("--begin", "--end"), ("from", "up to"), WHOLE_RUN, strict=True):
        text = f"Replay {word} this time on the scenario's clock."
        parser.add_argument(flag, type=float, default=default, metavar="S", help=text)


def execute(args: argparse.Namespace) -> int:
    if not args.begin < args.end:
        raise InputError("--begin must be a time before --end")
    runs, sweeps = find_folders(args.folders)
    check_target(args.out, args.overwrite)
    span = (args.begin, args.end)
    content = gather(runs, sweeps, span)
    if span != WHOLE_RUN and not content["networks"]:
        raise InputError("no run has a trace between --begin and --end, on its scenario's clock")
    write_page(content, args.out)
    if measured := {title: s for title, s in titled_summaries(runs).items() if s["metrics"]}:
        print_results(measured)
    print(f"Report: {args.out}")
    return 0
