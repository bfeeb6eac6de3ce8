"""Memory and step time of the lockstep graph, for each tenth of 20,000 simulated seconds.

CPU time and memory hardly depend on what else the machine is doing; wall time does.

python benchmarks/ros_endurance.py [name:=value ...]
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from graph_tools import Launch, Probe, harm, read_summary

from traffic_milp.ros import topics

PARTS = 10


def cpu_seconds(graph: Launch) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in graph.processes().values())


def main(folder: Path, duration: int, settings: dict[str, str]) -> None:
    part = duration // PARTS
    # The run goes on a little, so that its processes are still there for the last row.
    with (
        Launch(out=folder, duration=duration + 100, **settings) as graph,
        Probe(graph.domain, topics.SIGNALS) as probe,
    ):
        probe.wait_for_step(1)
        print("step, wall ms/step, CPU ms/step, MB of", ", ".join(sorted(graph.processes())))
        for end in range(part, duration + 1, part):
            wall, cpu = time.monotonic(), cpu_seconds(graph)
            while probe.step < end:
                probe.wait_for_step(probe.step + 1)
                del probe.heard[topics.SIGNALS][:-1]
            times = [time.monotonic() - wall, cpu_seconds(graph) - cpu]
            memory = [each.memory_info().rss / 1e6 for _, each in sorted(graph.processes().items())]
            figures = [*(seconds / part * 1000 for seconds in times), *memory]
            print(f"{end:6}", *(f"{figure:7.1f}" for figure in figures), flush=True)
    print(harm(read_summary(folder)))


if __name__ == "__main__":
    given = {"seed": "101", **dict(argument.split(":=", 1) for argument in sys.argv[1:])}
    with TemporaryDirectory() as scratch:
        main(Path(scratch), int(given.pop("duration", "20000")), given)
