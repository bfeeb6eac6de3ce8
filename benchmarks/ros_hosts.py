"""The bridge on one host and the ITCs on another, in real time, with the link cut for a while.

The hosts are network namespaces that reach nothing else. Needs root and iproute2.

python benchmarks/ros_hosts.py [--duration 120] [--cut 30]
"""

import argparse
import csv
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from graph_tools import PATIENCE, Launch, harm, read_summary

STREET, OFFICE, SWITCH = (f"traffic-milp-{os.getpid()}-{n}" for n in ("street", "office", "switch"))
# Shared memory would carry messages between namespaces, past the cut.
UDP_ONLY = ("env", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4", "TRAFFIC_MILP_DDS=network")
DEFAULT_DDS = ("env", "-u", "FASTDDS_DEFAULT_PROFILES_FILE", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET")
WAIT_FOR_STEP = """
import sys, graph_tools
with graph_tools.Probe(0, graph_tools.topics.SIGNALS) as probe:
    probe.wait_for_step(int(sys.argv[1]))
    print(probe.step)
"""


def ip(host: str, command: str) -> None:
    subprocess.run(["ip", "-n", host, *command.split()], check=True)


def on(host: str) -> list[str]:
    return ["ip", "netns", "exec", host, *DEFAULT_DDS, *UDP_ONLY]


@contextmanager
def two_hosts() -> Iterator[None]:
    with ExitStack() as undo:
        for host in (SWITCH, STREET, OFFICE):
            subprocess.run(["ip", "netns", "add", host], check=True)
            undo.callback(subprocess.run, ["ip", "netns", "delete", host])
            ip(host, "link set lo up")
        ip(SWITCH, "link add switch up type bridge mcast_snooping 0")
        for number, host in enumerate((STREET, OFFICE), 1):
            ip(SWITCH, f"link add port{number} type veth peer name eth0 netns {host}")
            ip(SWITCH, f"link set port{number} master switch up")
            ip(host, f"address add 192.0.2.{number}/24 dev eth0")
            ip(host, "link set eth0 up")
            ip(host, "route add 224.0.0.0/4 dev eth0")
        yield


def wait_for_step(step: int) -> int:
    """Gives the step that the street has in fact reached."""
    command = [*on(STREET), sys.executable, "-c", WAIT_FOR_STEP, str(step)]
    return int(subprocess.check_output(command, cwd=Path(__file__).parent))


def run_with_a_cut(folder: Path, duration: int, cut: float, **settings: object) -> dict[str, Any]:
    """The run's summary, with `silent_steps`: those that some ITC did not answer."""
    both = {"domain": 0, "dds": "network", "duration": duration, **settings}
    with (
        two_hosts(),
        Launch(prefix=on(OFFICE), nodes="itc_*", **both),
        Launch(prefix=on(STREET), nodes="sumo_bridge,onboard", out=folder, **both) as street,
    ):
        wait_for_step(3)
        ip(SWITCH, "link set port2 nomaster")
        time.sleep(cut)
        ip(SWITCH, "link set port2 master switch")
        if exit_code := street.wait(duration + PATIENCE):
            raise RuntimeError(f"the street's launch exited with {exit_code}")
    with (folder / "decisions.csv").open() as file:
        answers = Counter(int(row["step"]) for row in csv.DictReader(file))
    silent = [step for step in range(duration) if answers[step] < max(answers.values())]
    return {**read_summary(folder), "silent_steps": silent}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=int, default=120)
    parser.add_argument("--cut", type=float, default=30)
    args = parser.parse_args()
    with TemporaryDirectory() as scratch:
        result = run_with_a_cut(Path(scratch), args.duration, args.cut, realtime=True, seed=101)
    print(f"completed: {result['completed']}, {harm(result)}")
    print(f"a cut of {args.cut:g} s left {len(result['silent_steps'])} steps without answers")
    print(f"signal fallbacks: {result['signal_fallbacks']}, steps: {result['silent_steps']}")
