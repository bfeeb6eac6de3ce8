"""Time per ITC decision, and memory, on grids of several sizes at equal traffic density.

python benchmarks/grid_scaling.py [--sizes 3 10] [--duration 120]
"""

import argparse
import random
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import sumolib

from traffic_milp.loop import run
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.config import write_config
from traffic_milp.sim.tools import run_tool
from traffic_milp.sim.xml_files import node, write_xml

FLOW = 0.12
"""Vehicles a second on every road, in each direction."""
GO_ON = 0.7
"""The chance that a trip goes on past a junction. Short trips fill any grid equally fast."""
WARM_UP = 60
TURN_WEIGHTS = {"s": 3, "l": 1, "r": 1}


def write_grid(folder, size, duration):
    net = folder / "grid.net.xml"
    inner = ",".join(f"{chr(ord('A') + x)}{y}" for x in range(size) for y in range(size))
    run_tool(
        "netgenerate",
        *("--grid", "--grid.number", str(size), "--grid.length", "150", "-L", "2"),
        *("--grid.attach-length", "150", "--no-turnarounds", "--tls.set", inner, "-o", net),
    )
    chance = random.Random(1)
    trips = []
    for edge in sumolib.net.readNet(str(net)).getEdges():
        # An inner road starts as many trips as ended before it, so all carry the same flow.
        rate = FLOW * (1 - GO_ON) if edge.getIncoming() else FLOW
        time = 0.0
        while (time := time + chance.expovariate(rate)) < duration:
            trips.append((time, " ".join(random_walk(edge, chance))))
    vehicles = [
        node(
            "vehicle",
            {"id": number, "depart": f"{time:.2f}", "departLane": "best", "departSpeed": "max"},
            [node("route", {"edges": edges})],
        )
        for number, (time, edges) in enumerate(sorted(trips))
    ]
    write_xml(folder / "grid.rou.xml", "routes", vehicles)
    files = {"net-file": "grid.net.xml", "route-files": "grid.rou.xml", "end": str(duration)}
    write_config(folder / "grid.sumocfg", files)
    return folder / "grid.sumocfg"


def random_walk(edge, chance):
    yield edge.getID()
    while (turns := edge.getOutgoing()) and chance.random() < GO_ON:
        weights = [TURN_WEIGHTS[ways[0].getDirection()] for ways in turns.values()]
        edge = chance.choices(list(turns), weights)[0]
        yield edge.getID()


def measure(size, duration):
    efforts = []

    def observe(snapshot, decisions):
        if snapshot.time >= WARM_UP:
            efforts.append([(d.effort.milliseconds, d.effort.vehicles) for d in decisions.values()])

    with TemporaryDirectory() as name:
        scenario = write_grid(Path(name), size, duration)
        run(Settings(scenario=str(scenario), out=f"{name}/run", trace=False), observer=observe)
    milliseconds, vehicles = map(fmean, zip(*(e for step in efforts for e in step), strict=True))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return milliseconds, vehicles, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[3, 10], choices=range(2, 11))
    parser.add_argument("--duration", type=int, default=120, help=f"Over {WARM_UP} s of warm-up.")
    args = parser.parse_args()
    if args.duration <= WARM_UP:
        parser.error(f"--duration must be over {WARM_UP}")
    print("| Grid | Signals | Vehicles per decision | Decision, ms | Ratio | Peak memory, MB |")
    print("|---|---|---|---|---|---|")
    first = None
    for size in args.sizes:
        # A process each, so that one grid's peak memory does not hide another's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            milliseconds, vehicles, megabytes = pool.submit(measure, size, args.duration).result()
        first = first or milliseconds
        figures = (
            f"{vehicles:.1f} | {milliseconds:.1f} | {milliseconds / first:.2f} | {megabytes:.0f}"
        )
        print(f"| {size} x {size} | {size**2} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
