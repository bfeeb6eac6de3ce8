"""Scenarios as shipped, under their own lights and under the ITCs.

python benchmarks/public_scenarios.py city.sumocfg ... [--out runs/public] [--jobs 2]

Delay is the mean over the seeds, and counts are their totals, all from SUMO's own outputs.
The same command resumes an interrupted benchmark.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path
from statistics import fmean

from traffic_milp.errors import InputError
from traffic_milp.settings.load import make_settings
from traffic_milp.study.runs import figures
from traffic_milp.study.store import RunStore
from traffic_milp.study.sweep import execute_runs
from traffic_milp.study.workers import local_workers

COUNTS = {
    "loaded": "Loaded",
    "vehicles": "Due",
    "discarded": "Discarded",
    "collisions": "Collisions",
    "emergency_braking": "Emergency brakings",
    "emergency_stops": "Emergency stops",
    "teleports": "Teleports",
}
INCIDENT = re.compile(r"(?:collision with|emergency braking).*?lane[ =]'([^']+)'")


def series(scenario, args):
    """The runs of each row. Under its own lights nobody is commanded, so one share is enough."""
    rows = {"own lights": ("native", 0.0)}
    rows |= {f"ITCs, {share:.0%} CAVs": ("decentralized", share) for share in args.cav_shares}
    common = {"scenario": str(scenario.absolute()), "duration": args.duration, "trace": False}
    return {
        label: [
            make_settings({**common, "controller": controller, "cav_share": share, "seed": seed})
            for seed in args.seeds
        ]
        for label, (controller, share) in rows.items()
    }


def cells(summaries):
    runs = [figures(summary) for summary in summaries]
    decisions = sum(sum(summary["outcomes"].values()) for summary in summaries)
    fallbacks = sum(run["fallbacks"] for run in runs)
    return [
        f"{fmean(run['delay_s'] or 0.0 for run in runs):.1f}",
        *(str(sum(run[name] for run in runs)) for name in COUNTS),
        f"{fallbacks / decisions:.2%}" if decisions else "-",
    ]


def worst_lanes(folders):
    logs = ((folder / "sumo.log").read_text(errors="replace") for folder in folders)
    lanes = Counter(lane for log in logs for lane in INCIDENT.findall(log))
    return ", ".join(f"{lane} ({count})" for lane, count in lanes.most_common(3))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="+", type=Path, metavar="FILE.sumocfg")
    parser.add_argument("--out", type=Path, default=Path("runs/public"))
    parser.add_argument("--duration", type=float, default=600)
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--cav-shares", type=float, nargs="+", default=[0.0, 0.3])
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()

    store = RunStore(args.out)
    rows = {
        (scenario, label): runs
        for scenario in args.scenarios
        for label, runs in series(scenario, args).items()
    }
    missing = [each for runs in rows.values() for each in runs if not store.finished(each)]
    with local_workers(args.jobs) as workers:
        for done, (settings, error) in enumerate(execute_runs(missing, store, workers), start=1):
            outcome = error or "finished"
            print(f"[{done}/{len(missing)}] {store.folder(settings)} {outcome}", file=sys.stderr)

    titles = ["Scenario", "Lights", "Delay, s", *COUNTS.values(), "Fallbacks", "Most incidents on"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    failed = False
    for (scenario, label), runs in rows.items():
        summaries = [store.finished(each) for each in runs]
        failed |= not all(summaries)
        lanes = map(store.folder, runs)
        row = [*cells(summaries), worst_lanes(lanes)] if all(summaries) else ["failed"]
        print("|", " | ".join([scenario.absolute().parent.name, label, *row]), "|")
    return int(failed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(str(error))
