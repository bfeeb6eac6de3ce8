"""The graph on the wall clock, against lockstep on the same demand. Needs idle cores.

python benchmarks/ros_realtime.py [name:=value ...]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from graph_tools import PATIENCE, Launch, harm, read_summary, trips

from traffic_milp.loop import run
from traffic_milp.settings.load import make_settings


def main(folder: Path, settings: dict[str, str]) -> None:
    """With realtime:=false it shows whether the graph's trips are those of `traffic-milp run`."""
    reference = run(make_settings({**settings, "realtime": False, "out": str(folder / "run")}))
    with Launch(out=folder / "graph", **settings) as graph:
        if graph.wait(float(settings["duration"]) + PATIENCE):
            sys.exit(graph.output)
    summary = read_summary(folder / "graph")
    delay, lockstep_delay = summary["metrics"]["delay_s"], reference["metrics"]["delay_s"]
    print(
        f"delay {delay:.2f} s, lockstep {lockstep_delay:.2f} s: {delay / lockstep_delay - 1:+.1%}"
    )
    print("identical trips:", trips(folder / "graph") == trips(folder / "run"))
    for name in ("missed_deadlines", "missed_actuations", "plant_overruns", "signal_fallbacks"):
        print(f"{name}: {summary.get(name, 0)}")
    print(f"decision_ms: {summary['decision_ms']}, wall_s: {summary['wall_s']}, {harm(summary)}")


if __name__ == "__main__":
    given = dict(argument.split(":=", 1) for argument in sys.argv[1:])
    with TemporaryDirectory() as scratch:
        main(Path(scratch), {"realtime": "true", "duration": "600", "seed": "101", **given})
