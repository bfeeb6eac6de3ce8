"""The bridge on one host and the ITCs on another, in real time, with the link cut for a while.

The hosts are network namespaces that reach nothing else. Needs root and iproute2.

python benchmarks/ros_hosts.py [--duration 120] [--cut 30]
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from graph_tools import PATIENCE, Launch, Probe, harm, read_summary

from traffic_milp.ros import topics

STREET, OFFICE, SWITCH = (f"traffic-milp-{os.getpid()}-{n}" for n in ("street", "office", "switch"))
# Shared memory would carry messages between namespaces, past the cut.
UDP_ONLY = ("env", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4", "TRAFFIC_MILP_DDS=network")
DEFAULT_DDS = ("env", "-u", "FASTDDS_DEFAULT_PROFILES_FILE", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET")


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


def wait_for_control(at_step: int = 0) -> float:
    """Seconds until the street's signals all follow their ITCs, at that step or later."""
    start = time.monotonic()
    command = [*on(STREET), sys.executable, __file__, "--probe", str(at_step)]
    return float(subprocess.check_output(command)) - start


def probe_for_control(at_step: int) -> None:
    """The other half of `wait_for_control`, which runs on the street's host."""
    with Probe(0, topics.SIGNALS) as probe:
        probe.wait_until(lambda: probe.step >= at_step and all(probe.commanded.values()))
        print(time.monotonic())


def run_with_a_cut(
    folder: Path, cut: float, duration: int = 0, **settings: object
) -> dict[str, Any]:
    """The summary, and `regained_s`. With no duration, the run is stopped once control is back."""
    both = {"domain": 0, "dds": "network", "realtime": True, **settings}
    both |= {"duration": duration} if duration else {}
    with (
        two_hosts(),
        Launch(prefix=on(OFFICE), nodes="itc_*", **both),
        Launch(prefix=on(STREET), nodes="sumo_bridge,onboard", out=folder, **both) as street,
    ):
        wait_for_control(at_step=3)
        ip(SWITCH, "link set port2 nomaster")
        time.sleep(cut)
        ip(SWITCH, "link set port2 master switch")
        regained = wait_for_control()
        if duration and (exit_code := street.wait(duration + PATIENCE)):
            raise RuntimeError(f"the street's launch exited with {exit_code}")
    return {**read_summary(folder), "regained_s": regained}


def main(cut: float, duration: int) -> None:
    with TemporaryDirectory() as scratch:
        result = run_with_a_cut(Path(scratch), cut, duration, seed=101)
    print(f"completed: {result['completed']}, {harm(result)}")
    print(f"signal fallbacks: {result['signal_fallbacks']}")
    print(f"control regained {result['regained_s']:.1f} s after a cut of {cut:g} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=int, default=120)
    parser.add_argument("--cut", type=float, default=30)
    parser.add_argument("--probe", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.probe is None:
        main(args.cut, args.duration)
    else:
        probe_for_control(args.probe)
