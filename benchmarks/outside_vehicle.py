"""The example vehicle in real time, judged from the run's bag.

python benchmarks/outside_vehicle.py [name:=value ...]
"""

import sys
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from graph_tools import Launch, harm, read_summary

from traffic_milp.ros.bags.reader import Bag
from traffic_milp.ros.bags.recording import recorded_network, recorded_periods
from traffic_milp.world.network import RED
from traffic_milp.world.snapshot import STANDSTILL

NEAR_THE_LINE = 30.0


def seconds_of(folder: Path, name: str) -> Iterator[dict[str, Any]]:
    with Bag(folder) as bag:
        network = recorded_network(bag)
        turns = {lane: c for c in network.connections for lane in (c.from_lane, *c.via)}
        for period in recorded_periods(bag, network):
            commanded = {c.vehicle for each in period.decisions.values() for c in each.cavs}
            for car in (each for each in period.snapshot.vehicles if each.id == name):
                lane, turn = network.lanes[car.lane], turns.get(car.lane)
                is_red = turn and period.snapshot.signals[turn.signal].lights[turn.link] == RED
                is_held = car.speed < STANDSTILL and lane.length - car.position < NEAR_THE_LINE
                yield {
                    "inside": turn.signal if turn and lane.internal else "",
                    "red": bool(is_red),
                    "waits_at": turn.signal if turn and is_red and is_held else "",
                    "commanded": name in commanded,
                }


def judge(folder: Path, name: str = "car") -> dict[str, Any]:
    seconds = list(seconds_of(folder, name))
    entries = [(a, b) for a, b in pairwise(seconds) if b["inside"] and not a["inside"]]
    waits = groupby(second["waits_at"] for second in seconds)
    return {
        "junctions crossed": [after["inside"] for _, after in entries],
        "entered on red": sum(before["red"] and after["red"] for before, after in entries),
        "seconds standing at a red": [(signal, len(list(run))) for signal, run in waits if signal],
        "seconds commanded": f"{sum(each['commanded'] for each in seconds)} of {len(seconds)}",
        **harm(read_summary(folder)),
    }


def main() -> None:
    given = dict(word.split(":=", 1) for word in sys.argv[1:])
    with TemporaryDirectory() as scratch:
        settings = {"out": scratch, "record": True, **given}
        with Launch("testbed", **settings) as launch:
            if launch.wait():
                sys.exit(launch.output)
        for label, value in judge(Path(settings["out"])).items():
            print(f"{label:<28}{value}")


if __name__ == "__main__":
    main()
