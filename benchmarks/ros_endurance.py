"""Step time and each process's memory in the lockstep graph, for each tenth of two simulated hours.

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
DEFAULTS = {"duration": "7200", "inflow": "0.72", "seed": "101"}
SPARE_STEPS = 100
"""The run could go on for these, so that its processes are still there for the last row."""


def cpu_seconds(graph: Launch) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in graph.processes().values())


def print_row(*cells: object) -> None:
    print(*(f"{c:12.1f}" if isinstance(c, float) else f"{c!s:>12}" for c in cells), flush=True)


def main(folder: Path, duration: int, settings: dict[str, str]) -> None:
    with (
        Launch(out=folder, duration=duration + SPARE_STEPS, **settings) as graph,
        Probe(graph.domain, topics.SIGNALS) as probe,
    ):
        probe.wait_for_step(1)
        processes = dict(sorted(graph.processes().items()))
        print("Milliseconds a step, and each process's resident memory in MB")
        print_row("step", "wall", "CPU", *processes)
        memory = []
        for part in range(1, PARTS + 1):
            start, wall, cpu = probe.step, time.monotonic(), cpu_seconds(graph)
            while probe.step < max(start + 1, duration * part // PARTS):
                probe.wait_for_step(probe.step + 1)
                del probe.heard[topics.SIGNALS][:-1]
            times = (time.monotonic() - wall, cpu_seconds(graph) - cpu)
            memory.append([each.memory_info().rss / 1e6 for each in processes.values()])
            print_row(probe.step, *(t / (probe.step - start) * 1000 for t in times), *memory[-1])
        for label, row in (("after part 1", 0), ("second half", PARTS // 2 - 1)):
            print_row(
                label, "growth", "", *(b - a for a, b in zip(memory[row], memory[-1], strict=True))
            )
    summary = read_summary(folder)
    print(harm(summary), {name: summary["metrics"][name] for name in ("vehicles", "delay_s")})
    print({name: summary[name] for name in ("simulated_s", "signal_fallbacks", "missed_deadlines")})


if __name__ == "__main__":
    given = DEFAULTS | dict(argument.split(":=", 1) for argument in sys.argv[1:])
    with TemporaryDirectory() as scratch:
        main(Path(scratch), int(given.pop("duration")), given)
