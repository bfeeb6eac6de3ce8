"""Controllers on the arterial, beside the best of its own plans at each load.

python benchmarks/rush_hour.py [--loads 0.6 1 1.22] [--columns itcs loops ...] [--jobs 2]

The best plan is the one with the least delay on these same seeds, among three kinds on each cycle.
Every figure is from SUMO's own outputs. The same command resumes an interrupted benchmark.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean
from xml.etree import ElementTree

import arterial
import numpy as np

from traffic_milp import api

COLUMNS = {
    "itcs": {},
    "loops": {"sensing": "loops"},
    "own-sequence": {"sequence": "own"},
    "own-sequence-loops": {"sequence": "own", "sensing": "loops"},
    "ctc": {"controller": "centralized"},
    "retimed": {"controller": "retimed"},
    "max-pressure": {"controller": "max-pressure", "longest_red": 180},
    "biased-max-pressure": {"controller": "biased-max-pressure"},
}
PLANS = ("fixed", "coordinated", "free")
WATCHED = 12
"""Metres before each stop line in which halts are timed: those of the first in the queue."""


def halt_detectors(net, folder):
    ways = ElementTree.parse(net).iter("connection")
    lanes = sorted({f"{way.get('from')}_{way.get('fromLane')}" for way in ways if way.get("tl")})
    rows = [
        f'<laneAreaDetector id="{lane}" lane="{lane}" pos="-{WATCHED}" endPos="-0.1" '
        'period="100000" file="halts.xml"/>'
        for lane in lanes
    ]
    arterial.write(folder / "halts.add.xml", "additional", rows)
    return folder / "halts.add.xml"


def measure(scenario, demand, folder, seed, settings):
    """One run's figures."""
    saved = folder / "figures.json"
    if not saved.exists():
        folder.mkdir(parents=True, exist_ok=True)
        detectors = halt_detectors(scenario.with_suffix(".net.xml"), folder)
        options = ["--route-files", str(demand), "--additional-files", str(detectors)]
        common = {"cav_share": 0, "trace": False, "overwrite": True, "sumo_options": options}
        result = api.run(scenario, seed=seed, out=folder / "run", **common, **settings)
        trips = ElementTree.parse(result.folder / "tripinfo.xml").iter("tripinfo")
        delays = [float(trip.get("timeLoss")) + float(trip.get("departDelay")) for trip in trips]
        halts = ElementTree.parse(folder / "halts.xml").iter("interval")
        figures = {
            **result.metrics,
            **result.summary["schedules"],
            **{f"{name}_ms": value for name, value in result.summary["decision_ms"].items()},
            "p95": np.percentile(delays, 95),
            "wait": max(float(each.get("maxHaltingDuration")) for each in halts),
        }
        saved.write_text(json.dumps(figures))
    return json.loads(saved.read_text())


def mean(runs, name):
    return fmean(run[name] for run in runs)


def print_row(load, label, runs):
    cells = [f"{mean(runs, 'delay_s'):.1f}", f"{mean(runs, 'p95'):.0f}"]
    cells += [f"{mean(runs, 'finished'):.0f}", f"{max(run['wait'] for run in runs):.0f}"]
    cells.append(str(sum(run["collisions"] for run in runs)))
    if runs[0]["count"]:
        cells += [f"{mean(runs, 'proven_share'):.1%}", f"{mean(runs, 'gap'):.2%}"]
        cells += [f"{mean(runs, 'mean_ms'):.1f}", f"{mean(runs, 'p99_ms'):.0f}"]
    print(f"| {load:g} | {label} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    arterial.add_arguments(parser)
    parser.add_argument("--loads", type=float, nargs="+", default=[0.6, 1.0, 1.22])
    parser.add_argument("--cycles", type=int, nargs="+", default=[75, 90, 110, 130])
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--columns", nargs="*", choices=COLUMNS, default=["itcs"])
    parser.add_argument("--out", type=Path, default=Path("runs/rush-hour"))
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    root = arterial.write_study(given)
    plans = {
        f"{plan}, {cycle} s": (root / f"cycle{cycle}/{plan}.sumocfg", {"controller": "native"})
        for plan, cycle in product(PLANS, given.cycles)
    }
    cases = dict(plans)
    for name in given.columns:
        program = "coordinated" if "sequence" in COLUMNS[name] else "pairs"
        cases[name] = root / f"cycle{given.cycles[0]}/{program}.sumocfg", COLUMNS[name]

    print("| Load | Lights | Delay, s | 95th percentile, s | Finished | Longest wait, s ", end="")
    print("| Collisions | Proven | Gap | Decision, ms | p99, ms |")
    with ProcessPoolExecutor(given.jobs) as pool:
        for load in given.loads:
            pending = {label: [] for label in cases}
            for seed in given.seeds:
                here = root / f"load{load:g}-seed{seed}"
                for label, (scenario, settings) in cases.items():
                    folder = here / label.replace(", ", "").replace(" ", "")
                    job = (scenario, here / "demand.rou.xml", folder, seed, settings)
                    pending[label].append(pool.submit(measure, *job))
            runs = {label: [each.result() for each in jobs] for label, jobs in pending.items()}
            best = min(plans, key=lambda label: mean(runs[label], "delay_s"))
            for label in (best, *given.columns):
                print_row(load, label, runs[label])


if __name__ == "__main__":
    main()
