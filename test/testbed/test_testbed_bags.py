"""A real lockstep graph is recorded once; its bag is then replayed, cut, damaged and viewed."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from graph_tools import Launch, Probe, free_domain
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability
from rosbags.rosbag2 import Reader, Writer

from traffic_milp.cli.main import main
from traffic_milp.ros import topics
from traffic_milp.ros.bags.reader import Bag
from traffic_milp.ros.nodes.recorder_readiness import Readiness
from traffic_milp.settings import Settings

SECONDS = 20
DECISIONS = 5 * SECONDS


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a run é")
    settings = {"duration": SECONDS, "inflow": 0.4, "cav_share": 0.8, "itc_processes": 1}
    with Launch(out=folder, record=True, markers=True, v2i_loss=0.1, **settings) as launch:
        assert launch.wait() == 0
    return folder


def figures(output, label):
    row = next(line for line in output.splitlines() if label in line)
    return [int(number) for number in re.findall(r"\d+", row)]


def messages(run, topic):
    with AnyReader([run / "bag"]) as reader:
        connections = [each for each in reader.connections if each.topic == topic]
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(connections)]


def rewritten(run, folder, topic, change):
    """A copy in sqlite3, rosbag2's other storage, with one topic's messages changed or dropped."""
    with AnyReader([run / "bag"]) as reader, Writer(folder, version=9) as writer:
        types = reader.typestore
        copies = {
            each.id: writer.add_connection(each.topic, each.msgtype, typestore=types)
            for each in reader.connections
        }
        for connection, stamp, data in reader.messages():
            if connection.topic == topic:
                message = reader.deserialize(data, connection.msgtype)
                if change(message) == "drop":
                    continue
                data = types.serialize_cdr(message, connection.msgtype)
            writer.write(copies[connection.id], stamp, data)
    return str(folder)


def test_a_bag_that_has_lost_its_timing_sheets_is_not_replayed_without(run, tmp_path, capsys):
    assert (
        main(["replay", rewritten(run, tmp_path / "bag", "/timing_sheets", lambda _: "drop")]) == 2
    )
    assert "lacks the /timing_sheets" in capsys.readouterr().err


def test_a_replay_without_ros_or_the_runs_folder_reproduces_every_decision(run, tmp_path):
    bag = shutil.copytree(run / "bag", tmp_path / "elsewhere")
    without_ros = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['rclpy', 'std_msgs', 'traffic_milp.msg']))\n"
        "from traffic_milp.cli.main import main\n"
        "sys.exit(main())"
    )
    output = subprocess.check_output([sys.executable, "-c", without_ros, "replay", bag], text=True)
    assert figures(output, "Decisions reproduced") == [DECISIONS, DECISIONS]
    same, recorded = figures(output, "Same CAVs commanded")
    assert same == recorded > 0


def test_another_controller_is_compared_and_its_differences_are_no_error(run, capsys):
    assert main(["replay", str(run), "--controller", "max-pressure"]) == 0
    output = capsys.readouterr().out
    assert figures(output, "Decisions reproduced")[0] < DECISIONS
    assert figures(output, "Same CAVs commanded")[0] == 0
    same, lights = figures(output, "Same lights")
    assert 0 < same < lights == 12 * DECISIONS


def test_one_changed_decision_is_found_and_fails_the_replay(run, tmp_path, capsys):
    def change(batch):
        if (batch.step, batch.controller) == (7, "E"):
            batch.commands[0].expires += 1e-9

    assert main(["replay", rewritten(run, tmp_path / "b", "/signal_commands", change)]) == 1
    output = capsys.readouterr().out
    assert figures(output, "Decisions reproduced") == [DECISIONS - 1, DECISIONS]
    assert "First difference: step 7, controller E" in output


def test_a_difference_from_an_older_release_is_shown_but_is_no_error(run, tmp_path, capsys):
    def change(message):
        message.settings = "horizon: 3"  # and no word of its release, as from 0.1.0

    assert main(["replay", rewritten(run, tmp_path / "b", "/run", change)]) == 0
    output = capsys.readouterr().out
    assert figures(output, "Decisions reproduced")[0] < DECISIONS
    assert "Release 0.1.0 recorded the bag" in output


def test_a_missing_snapshot_is_counted(run, tmp_path, capsys):
    bag = rewritten(run, tmp_path / "b", "/signals", lambda m: m.step == 3 and "drop")
    main(["replay", bag, "--controller", "max-pressure"])
    assert figures(capsys.readouterr().out, "missing from the bag") == [1]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("controller: someone_elses:Code", "name that one or another with --controller"),
        ("controller: actuated", "name one with --controller"),
        ("format_version: 2", "format_version 2"),
        ("[", "unreadable settings"),
    ],
)
def test_recorded_settings_that_cannot_be_used(run, tmp_path, capsys, settings, complaint):
    bag = rewritten(run, tmp_path / "b", "/run", lambda m: setattr(m, "settings", settings))
    assert main(["replay", bag]) == 2
    assert complaint in capsys.readouterr().err


def test_every_topic_has_messages_its_latching_and_the_type_hash_of_dds(run):
    with Reader(run / "bag") as reader:
        recorded = {each.topic: each for each in reader.connections}
    for topic in (each for each in vars(topics).values() if isinstance(each, topics.Topic)):
        # Only runs with an external plant, or with passes, have these.
        of_passes = (topics.PASS_REQUESTS, topics.PASSES, topics.PASS_ACTUATION)
        if topic in (topics.LIGHTS, topics.LOCAL_PLANS, *of_passes):
            continue
        connection = recorded[topic.name]
        [qos] = connection.ext.offered_qos_profiles
        assert connection.msgcount > 0
        assert (qos.durability == QosDurability.TRANSIENT_LOCAL) == topic.latched
    for connection in recorded.values():
        description = Path(sys.prefix, "share", f"{connection.msgtype}.json")
        if description.exists() or not connection.msgtype.startswith("tf2_msgs"):
            hashes = json.loads(description.read_text())["type_hashes"]
            assert {"type_name": connection.msgtype, "hash_string": connection.digest} in hashes


def test_a_viewer_gets_roads_lights_vehicles_plans_and_tf(run):
    [roads] = messages(run, "/markers/roads")
    assert len(roads.markers[0].points) >= 6 * 72
    for topic, kind in (("lights", "red"), ("vehicles", "cav"), ("plans", "plans/")):
        markers = [m for array in messages(run, f"/markers/{topic}") for m in array.markers]
        assert any(m.ns.startswith(kind) and m.action == m.ADD for m in markers)
        assert {m.header.frame_id for m in markers} == {"map"}
    [fixed] = messages(run, "/tf_static")
    places = {t.child_frame_id: t.transform.translation for t in fixed.transforms}
    assert (places["signal/E"].x, places["lab"].x) == (pytest.approx(100, abs=1), 0)
    frame = messages(run, "/tf")[-1].transforms[0]
    snapshot = next(m for m in messages(run, "/vehicles") if m.header.stamp == frame.header.stamp)
    cav = next(v for v in snapshot.vehicles if f"vehicle/{v.id}" == frame.child_frame_id)
    assert (frame.transform.translation.x, frame.transform.translation.y) == (cav.x, cav.y)


def test_the_plant_waits_until_the_recorder_hears_a_late_markers_node(tmp_path):
    settings = {"controller": "fixed", "duration": 20, "record": True, "markers": True}
    with (
        Launch(out=tmp_path, watchdog=0, **settings) as launch,
        Probe(launch.domain, topics.SIGNALS) as probe,
    ):
        probe.wait_until(lambda: "markers" in launch.processes())
        markers = launch.processes()["markers"]
        markers.suspend()
        try:
            probe.wait_until(lambda: (tmp_path / "bag").exists() and probe.step >= 0)
            with pytest.raises(TimeoutError):
                probe.wait_until(lambda: probe.step > 0, seconds=2)
        finally:
            markers.resume()
        assert launch.wait() == 0
    assert messages(tmp_path, "/markers/vehicles")


def test_a_file_cut_at_any_byte_gives_a_prefix_of_its_messages(run, tmp_path):
    whole = (run / "bag/bag.mcap").read_bytes()
    steps = [message.step for message in messages(run, "/vehicles")]
    found = []
    for size in range(len(whole) - 1, 100, -len(whole) // 12):
        (tmp_path / "bag.mcap").write_bytes(whole[:size])
        with Bag(tmp_path) as bag:
            found.append([message.step for _, message in bag.messages(["/vehicles"])])
    assert found[0] == steps
    assert all(some == steps[: len(some)] for some in found)


def test_what_is_no_bag_gets_one_line(run, tmp_path, capsys):
    whole = (run / "bag/bag.mcap").read_bytes()
    files = {"empty.mcap": b"", "text.txt": b"hello", "stub.mcap": whole[:12]}
    files["holed.mcap"] = whole[:200] + bytes(2000) + whole[2200:]
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for name in (*files, "missing", "."):
        assert main(["replay", str(tmp_path / name), "--controller", "max-pressure"]) == 2
        assert str(tmp_path / name) in capsys.readouterr().err.splitlines()[-1]


def test_the_recorder_is_not_ready_before_it_has_heard_the_on_board_process(run):
    with Probe(free_domain()) as probe:
        readiness = Readiness(probe.node, Settings())
        for topic in set(readiness.evidence) - {topics.DIAGNOSTICS}:
            for message in messages(run, topic.name):
                if getattr(message, "step", 0) == 0:
                    readiness.note(topic, message)
        reports = {
            each.status[0].name: each for each in messages(run, "/diagnostics") if each.status
        }
        assert not readiness.note(topics.DIAGNOSTICS, reports["sumo_bridge"])
        assert readiness.note(topics.DIAGNOSTICS, reports["onboard"])
