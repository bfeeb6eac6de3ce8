"""How the ROS graph runs."""

from typing import Literal

from traffic_milp.settings.declare import setting
from traffic_milp.settings.testbed import TestbedSettings


class GraphSettings(TestbedSettings):
    """ROS graph"""

    realtime: bool = setting(False, "Run on the wall clock and wait for nobody.")
    paused: bool = setting(False, "Wait at the first snapshot for plant/resume or plant/step.")
    deadline: float = setting(
        0.8,
        "In real time, how soon a controller answers a snapshot, ready or not.",
        "s",
        (0.01, 0.9),
    )
    watchdog: float | None = setting(
        None,
        "How long a node may be frozen before it is restarted; 0 is for ever. "
        "Unset: 3 s in real time, 20 s in lockstep.",
        "s",
        (0, 3600),
    )
    plant: Literal["sumo", "external"] = setting(
        "sumo", "Who publishes the vehicles and lights: the SUMO bridge, or nodes of your own."
    )
    nodes: str = setting(
        "*", "The nodes to start on this host: names or patterns such as itc_*, with commas."
    )
    itc_processes: int = setting(
        12, "Most processes for this host's ITCs; more ITCs than that share.", within=(1, 90)
    )
    dds: Literal["loopback", "network"] = setting(
        "loopback", "`network` lets other hosts join, and anybody who reaches this one command it."
    )
    record_topics: tuple[str, ...] = setting(
        (), "Topics of your own for the bag. Naming any turns `record` on."
    )
    setting_changes: tuple[str, ...] = setting(
        (),
        "Values that one controller uses from a step on, each as STEP:CONTROLLER:NAME=VALUE. "
        "A parameter that is set on a controller's node is recorded here.",
    )
