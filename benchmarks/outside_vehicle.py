"""A copy of the example vehicle laps on late odometry, which at last falls a second behind.

python benchmarks/outside_vehicle.py [name:=value ...]

Besides the settings it takes seconds:=300, lag:=0.4 and frame:=lab. The run is in real time, and
is judged from the vehicle's own odometry in the bag, and from SUMO's signals.xml.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from graph_tools import Launch, Probe, harm, read_summary
from rclpy.parameter import Parameter
from rclpy.parameter_client import AsyncParameterClient
from recorded_runs import bag_messages, run_and_print
from v2x_decoding import Lights
from vehicle_track import judge_track

from traffic_milp.field.outside.geometry import Lab, Pose, nose_length
from traffic_milp.field.outside.roads import Roads
from traffic_milp.ros import topics
from traffic_milp.ros.launching.arguments import launch_settings
from traffic_milp.ros.messages.planar import heading_of
from traffic_milp.ros.nodes import example_vehicle
from traffic_milp.ros.nodes.example_start import example_options
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.scenario import read_network

LAPS = "car=Wend_W," + ",".join(["W_C,C_N,N_W,W_S,S_C,C_E,E_N,N_W"] * 12)
"""Left turns, right turns and lane changes round three blocks of the paper's network."""
TOO_LATE = 1.0
BRISK = 5.0
"""Metres a second. The odometry falls behind once the vehicle is this fast."""


@contextmanager
def copied_vehicle(domain: int, parameters: dict[str, Any]) -> Iterator[None]:
    """Call it with a `Probe` open, which has put the graph's DDS settings in the environment."""
    words = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}
    with TemporaryDirectory() as folder:
        copy = shutil.copy(example_vehicle.__file__, folder)
        vehicle = subprocess.Popen([sys.executable, copy, "--ros-args", *words], env=environment)
        try:
            yield
        finally:
            vehicle.terminate()
            vehicle.wait()


def driver_says(probe: Probe) -> tuple[str, dict[str, str]]:
    reports = (s for each in reversed(probe.heard[topics.DIAGNOSTICS]) for s in each.status)
    latest = next((report for report in reports if report.name == "driver_car"), None)
    return (latest.message, {v.key: v.value for v in latest.values}) if latest else ("", {})


def measure(
    out: Path, seconds: float = 300, lag: float = 0.4, frame: str = "lab", **given: Any
) -> dict[str, Any]:
    sim_time = given.pop("use_sim_time", False)
    seconds, lag = float(seconds), float(lag)
    given = {"outside_vehicles": LAPS, "seed": 101, "itc_processes": 1, **given}
    given |= {"out": str(out), "record": True, "example_vehicles": False, "duration": seconds + 600}
    settings = launch_settings("testbed", given)
    options = vars(example_options("car", Roads(read_network(settings)), settings))
    options |= {"lag": lag, "frame": frame, "use_sim_time": sim_time}
    is_refused = lag > settings.odometry_max_age or frame != "lab"

    def is_brisk() -> bool:
        return float(driver_says(probe)[1].get("speed", 0)) * settings.lab_scale > BRISK

    def complains() -> bool:
        return driver_says(probe)[0].startswith("odometry")

    with (
        Launch("testbed", use_sim_time=sim_time, **given) as launch,
        Probe(launch.domain, topics.SIGNALS, topics.DIAGNOSTICS) as probe,
        copied_vehicle(launch.domain, options),
    ):
        client = AsyncParameterClient(probe.node, "example_vehicle")
        probe.wait_until(lambda: probe.step >= seconds, seconds + 300)
        probe.wait_until(lambda: is_brisk() or is_refused or probe.step > seconds + 120)
        lapped_until, age = probe.step, driver_says(probe)[1].get("odometry_age")
        probe.wait_until(client.services_are_ready)
        probe.wait_until(client.set_parameters([Parameter("lag", value=TOO_LATE)]).done)
        probe.wait_until(complains)
        probe.wait_for_step(probe.step + 4)
        probe.wait_until(complains)
        reason = driver_says(probe)[0]
    return {
        "seconds": lapped_until,
        "odometry's age, s": age,
        **judge(out, settings, lapped_until, str(sim_time).lower() == "true"),
        "why it braked": reason,
        **harm(summary := read_summary(out)),
        "missed deadlines": summary["missed_deadlines"],
    }


def judge(folder: Path, settings: Settings, until: float, has_sim_time: bool) -> dict[str, Any]:
    ticks: dict[float, float] = {}
    stamps, poses, lab = [], [], Lab.of(settings)
    for topic, received, message in bag_messages(folder, "/tick", "/car/odom"):
        if topic == "/tick":
            ticks[message.time] = received  # a waiting plant repeats its first
            continue
        pose, stamp = message.pose.pose, message.header.stamp
        place, speed = complex(pose.position.x, pose.position.y), message.twist.twist.linear.x
        rear_axle = lab.to_map(Pose(place, heading_of(pose.orientation), speed))
        stamps.append(stamp.sec + stamp.nanosec * 1e-9)
        poses.append(rear_axle.ahead(nose_length(settings)))
    times = stamps if has_sim_time else np.interp(stamps, [*ticks.values()], [*ticks])
    network, waypoints = read_network(settings), settings.waypoints["car"]
    route = Roads(network).route_through(waypoints[0], waypoints)
    track = [(time, pose.place) for time, pose in zip(times, poses, strict=True) if time <= until]
    return {
        **judge_track(track, route, network, Lights(folder / "signals.xml")),
        "top speed after that, m/s": round(max(pose.speed for pose in poses[len(track) :]), 1),
        "last speed, m/s": round(poses[-1].speed, 1),
    }


if __name__ == "__main__":
    run_and_print(measure)
