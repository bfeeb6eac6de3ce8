"""The testbed's nodes over real DDS. What is asserted holds however slow the machine is."""

import math
import re

import pytest

pytest.importorskip("rclpy")

import yaml
from geometry_msgs.msg import PoseStamped, Quaternion
from graph_tools import Launch, Probe, free_domain, read_summary
from outside_vehicle import measure
from rosbags.rosbag2 import Reader

from traffic_milp.cli.main import main
from traffic_milp.ros import testbed_topics, topics
from traffic_milp.ros.bags.reader import Bag
from traffic_milp.ros.installation import shared_file
from traffic_milp.ros.launching.arguments import launch_settings
from traffic_milp.ros.launching.graph import describe_graph
from traffic_milp.ros.messages import markers
from traffic_milp.ros.messages.planar import heading_of, quaternion
from traffic_milp.world.snapshot import Vehicle

CAR = testbed_topics.VehicleTopics.of("car")


def flushed_steps(folder):
    if not (folder / "bag/bag.mcap").exists() or not (folder / "bag/bag.mcap").stat().st_size:
        return set()
    with Bag(folder) as bag:
        return {message.step for _, message in bag.messages(["/vehicles"])}


def test_a_model_scale_vehicle_drives_and_the_bag_outlives_a_killed_recorder(tmp_path, capsys):
    out = tmp_path / "run"
    lab = {"lab_scale": 10, "lab_x": -150, "lab_yaw": math.pi / 2}
    light = {"controller": "max-pressure", "itc_processes": 1, "inflow": 0, "watchdog": 0}
    with (
        Launch("testbed", out=out, record=True, duration=600, **lab, **light) as launch,
        Probe(launch.domain, topics.VEHICLES, CAR.odometry, CAR.velocity) as probe,
    ):

        def cars():
            return [car for message in probe.heard[topics.VEHICLES] for car in message.vehicles]

        probe.wait_until(lambda: any(car.position > 11 for car in cars()))
        probe.wait_until(lambda: probe.heard[CAR.odometry] and probe.heard[CAR.velocity])
        probe.wait_until(lambda: len(flushed_steps(out)) > 2)
        before = flushed_steps(out)
        launch.processes()["recorder"].kill()
        probe.wait_until((out / "bag/part2/part2.mcap").exists)

    assert (cars()[0].id, cars()[0].is_cav, cars()[0].lane) == ("car", True, "Wend_W_1")
    odometry = probe.heard[CAR.odometry][0].pose.pose
    assert heading_of(odometry.orientation) == pytest.approx(-math.pi / 2, abs=0.01)
    assert odometry.position.x == pytest.approx(-0.48, abs=0.01)
    assert max(each.twist.linear.x for each in probe.heard[CAR.velocity]) <= 1.5
    assert read_summary(out)["rejected_outside_reports"] == {}

    assert not (out / "bag/metadata.yaml").exists()
    assert flushed_steps(out) >= before
    assert main(["replay", str(out)]) == 0
    assert main(["replay", str(out), "--recover", str(tmp_path / "whole")]) == 0
    with Reader(tmp_path / "whole") as reader:
        assert reader.topics["/vehicles"].msgcount >= len(before)
        assert reader.topics["/car/odom"].msgtype == "nav_msgs/msg/Odometry"
    assert main(["replay", str(out), "--recover", str(tmp_path / "whole")]) == 2
    assert "name a new folder" in capsys.readouterr().err


def test_a_vehicles_own_computer_can_start_its_driver_alone(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(free_domain()))
    settings = launch_settings("testbed", {"nodes": "driver_car", "outside_vehicles": "car van"})
    graph = describe_graph(settings.model_copy(update={"example_vehicles": False}))
    assert [process.name for process in graph.processes] == ["driver_car"]


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        ("realtime:=false", "add realtime:=true"),
        ("outside_vehicles:=car", "needs an edge to start on"),
        ("outside_vehicles:=car=W_X", "no edge 'W_X'"),
        ("outside_vehicles:=my-car", "is not NAME"),
        ("rviz:=true", "needs rviz2"),
    ],
)
def test_what_cannot_work_gets_one_line(tmp_path, capsys, monkeypatch, argument, complaint):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["launch", "testbed", argument, f"out:={tmp_path}"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not any(tmp_path.iterdir())


def test_the_rviz_config_shows_each_marker_topic_with_its_durability():
    config = yaml.safe_load(shared_file("config/traffic.rviz").read_text())
    shown = [d["Topic"] for d in config["Visualization Manager"]["Displays"] if "Topic" in d]
    assert {t["Value"]: t["Durability Policy"] == "Transient Local" for t in shown} == {
        topic.name: topic.latched for topic in testbed_topics.MARKERS
    }


def test_a_box_stands_behind_the_front_bumper_and_headings_start_from_east():
    northbound = Vehicle("v", False, "", 0, 0, (), x=10.0, y=20.0, heading=math.pi / 2)
    box = markers.vehicle_markers([northbound], outside=()).markers[-1].pose
    assert (box.position.x, box.position.y) == pytest.approx((10, 17.5))
    assert (box.orientation.z, box.orientation.w) == pytest.approx((0.5**0.5, 0.5**0.5))
    assert heading_of(quaternion(-2.5)) == pytest.approx(-2.5)
    assert math.isnan(heading_of(Quaternion(w=0.0)))


def test_under_use_sim_time_late_odometry_is_timed_and_then_refused(tmp_path):
    light = {"controller": "fixed", "inflow": 0, "watchdog": 0}
    found = measure(tmp_path / "run", seconds=1, use_sim_time=True, **light)
    assert re.fullmatch(r"odometry is [\d.]+ s old", found["why it braked"])
    assert found["on red"] == found["collisions"] == 0


def test_motion_capture_goes_in_and_advice_comes_out(tmp_path):
    van = testbed_topics.VehicleTopics.of("van")
    fleet = {
        "outside_vehicles": "car=Wend_W,W_C van=Send_S,S_C",
        "vehicle_settings": "car.odometry_frame=world car.lab_x=-150 van.outside_length=7",
        "nodes": "sumo_bridge,driver_*,example_van",
    }
    light = {"controller": "fixed", "inflow": 0, "watchdog": 0, "duration": 600}
    with (
        Launch("testbed", out=tmp_path, outside_control="advice", **fleet, **light) as launch,
        Probe(launch.domain, topics.VEHICLES, CAR.path, CAR.next_light, van.velocity) as probe,
    ):
        poses, pose = CAR.pose.publisher(probe.node), PoseStamped()
        pose.header.frame_id, pose.pose.position.y = "world", -4.8
        probe.node.create_timer(0.05, lambda: poses.publish(pose))

        def vans():
            return [v for m in probe.heard[topics.VEHICLES] for v in m.vehicles if v.id == "van"]

        probe.wait_until(lambda: any(each.speed > 1 and each.length == 7 for each in vans()))
        probe.wait_until(lambda: any(each.phase for each in probe.heard[CAR.next_light]))
        probe.wait_until(lambda: any(each.poses for each in probe.heard[CAR.path]))

    ahead = next(each for each in probe.heard[CAR.next_light] if each.phase)
    assert (ahead.signal, ahead.distance) == ("W", pytest.approx(150 - 113.6 - 3.9, abs=1))
    path = next(each for each in probe.heard[CAR.path] if each.poses)
    stamps = [each.header.stamp.sec + each.header.stamp.nanosec * 1e-9 for each in path.poses]
    assert (path.header.frame_id, stamps[-1] - stamps[0]) == ("world", pytest.approx(3))
    assert path.poses[0].pose.position.y == pytest.approx(-4.8)
    assert not probe.heard[van.velocity]
