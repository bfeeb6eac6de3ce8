"""What CAV commands save on the arterial, beside SUMO's speed advice on its best fixed plan.

python benchmarks/gliding.py [--loads 0.6 1] [--cav-share 0.5] [--fuel-weight 0.1] [--jobs 2]

The best fixed plan is the cycle with the least delay on these same seeds. The GLOSA device goes
into the same vehicles that are CAVs, and has each range in turn. Every figure is from SUMO's
tripinfo.xml, and counts all vehicles. The same command resumes an interrupted benchmark.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from xml.etree import ElementTree

import arterial

from traffic_milp import api
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.cavs import is_cav

GLOSA_RANGES = (100, 400)
"""Metres: SUMO's default, and a whole block."""
COLUMNS = {
    "Fuel, g/km": ".1f",
    "Fuel of a finished trip, g": ".1f",
    "Stops": ".2f",
    "Delay, s": ".1f",
    "Drivers' delay, s": ".1f",
    "CAVs' delay, s": ".1f",
    "Collisions": ".0f",
}


def figures(result, cavs):
    trips = list(ElementTree.parse(result.folder / "tripinfo.xml").iter("tripinfo"))
    grams = sum(float(each.get("fuel_abs")) for t in trips for each in t.iter("emissions")) / 1000
    kilometres = sum(max(float(trip.get("routeLength")), 0.0) for trip in trips) / 1000
    delays = {t.get("id"): float(t.get("timeLoss")) + float(t.get("departDelay")) for t in trips}
    return [
        grams / kilometres,
        result.metrics["fuel_g"],
        fmean(int(trip.get("waitingCount")) for trip in trips),
        fmean(delays.values()),
        fmean([delay for name, delay in delays.items() if name not in cavs] or [0.0]),
        fmean([delay for name, delay in delays.items() if name in cavs] or [0.0]),
        result.metrics["collisions"],
    ]


def measure(scenario, demand, folder, glosa_range, settings):
    saved = folder / "figures.json"
    if not saved.exists():
        draw = Settings(seed=settings["seed"], cav_share=settings["cav_share"])
        names = (vehicle.get("id") for vehicle in ElementTree.parse(demand).iter("vehicle"))
        cavs = {name for name in names if is_cav(name, "passenger", draw)}
        options = ["--route-files", str(demand)]
        if glosa_range:
            options += ["--device.glosa.explicit", ",".join(sorted(cavs))]
            options += ["--device.glosa.range", str(glosa_range)]
        common = {"trace": False, "overwrite": True, "sumo_options": options}
        result = api.run(scenario, out=folder / "run", **common, **settings)
        saved.write_text(json.dumps(figures(result, cavs)))
    return json.loads(saved.read_text())


def combined(jobs):
    """Means over the seeds, but all the collisions."""
    *means, collisions = zip(*(job.result() for job in jobs), strict=True)
    return [*map(fmean, means), sum(collisions)]


def print_row(load, label, values):
    cells = (format(value, kind) for value, kind in zip(values, COLUMNS.values(), strict=True))
    print(f"| {load:g} | {label} | {' | '.join(cells)} |", flush=True)


def compare(pool, root, load, given):
    def start(label, scenario, glosa_range=0, **settings):
        jobs = []
        for seed in given.seeds:
            here = root / f"load{load:g}-seed{seed}"
            folder = here / f"{label}-cavs{given.cav_share:g}-fuel{given.fuel_weight:g}"
            chosen = {"seed": seed, "cav_share": given.cav_share, **settings}
            job = (root / scenario, here / "demand.rou.xml", folder, glosa_range, chosen)
            jobs.append(pool.submit(measure, *job))
        return jobs

    def fixed(cycle, metres=0):
        label, scenario = f"fixed{cycle}-glosa{metres}", f"cycle{cycle}/fixed.sumocfg"
        return start(label, scenario, metres, controller="native")

    pairs, fuel = f"cycle{given.cycles[0]}/pairs.sumocfg", {"fuel_weight": given.fuel_weight}
    plans = {cycle: fixed(cycle) for cycle in given.cycles}
    free = start("uncommanded", pairs, cav_commands=False, **fuel)
    commanded = start("commanded", pairs, **fuel)
    best = min(plans, key=lambda cycle: combined(plans[cycle])[[*COLUMNS].index("Delay, s")])
    advised = {metres: fixed(best, metres) for metres in GLOSA_RANGES}
    print_row(load, f"Best fixed plan, {best} s", combined(plans[best]))
    for metres, jobs in advised.items():
        print_row(load, f"The same with GLOSA from {metres} m", combined(jobs))
    before, after = combined(free), combined(commanded)
    print_row(load, "ITCs, `--no-cav-commands`", before)
    print_row(load, "ITCs", after)
    changes = (f"{b / a - 1:+.1%}" if a else "" for a, b in zip(before, after, strict=True))
    print(f"| {load:g} | What the commands change | {' | '.join(changes)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    arterial.add_arguments(parser)
    parser.add_argument("--loads", type=float, nargs="+", default=[0.6, 1.0])
    parser.add_argument("--cycles", type=int, nargs="+", default=[75, 90, 110])
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--cav-share", type=float, default=0.5)
    parser.add_argument("--fuel-weight", type=float, default=0.1)
    parser.add_argument("--out", type=Path, default=Path("runs/gliding"))
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    root = arterial.write_study(given)
    print(f"| Load | Lights and CAVs | {' | '.join(COLUMNS)} |")
    with ProcessPoolExecutor(given.jobs) as pool:
        for load in given.loads:
            compare(pool, root, load, given)


if __name__ == "__main__":
    main()
