"""The public API, through the examples that its page shows."""

import csv
import json
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from traffic_milp import api

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
OWN = "longest_queue:Controller"


@pytest.fixture(scope="module")
def network():
    return api.read_network()


def command(*words):
    """The installed script, which unlike `python -m` does not put the folder on the path itself."""
    script = Path(sys.executable).with_name("traffic-milp")
    subprocess.run([script, *map(str, words)], cwd=EXAMPLES, check=True, timeout=300)


@pytest.fixture(scope="module")
def own_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    command("run", "--controller", OWN, "--duration", 30, "--out", folder)
    return json.loads((folder / "summary.json").read_text())


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in api.__all__ if f"`{name}" not in page] == []
    assert all(hasattr(api, name) for name in api.__all__)


def test_running_a_scenario(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(EXAMPLES / "run_scenario.py")["result"]
    assert result.summary == json.loads((result.folder / "summary.json").read_text())
    ours, actuated = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert ours < actuated == pytest.approx(result.metrics["delay_s"], abs=0.05)


def test_a_snapshot_gets_a_green_and_a_speed_profile(network):
    decision = runpy.run_path(EXAMPLES / "decide_once.py")["decision"]
    (link,) = [way.link for way in network.connections if way.from_lane == "W_C_1"]
    assert "G" in [state[link] for state in decision.signals[0].lights]
    (order,) = decision.cavs
    assert (order.vehicle, len(order.speeds)) == ("ego", 11)
    assert min(order.speeds) == pytest.approx(10)


def test_an_own_controller_runs_the_lights(own_run):
    assert own_run["outcomes"] == {"rule": 5 * 30}
    assert (own_run["signal_fallbacks"], own_run["rejected_signal_commands"]) == (0, {})


def test_an_own_controller_works_in_a_sweep(own_run, tmp_path):
    command("sweep", "hold.yaml", "--duration", 30, "--seed", 1, "--out", tmp_path)
    rows = csv.DictReader((tmp_path / "hold" / "runs.csv").read_text().splitlines())
    delays = {row["controller_options"]: float(row["delay_s"]) for row in rows}
    assert delays["hold=10"] == own_run["metrics"]["delay_s"] != delays["hold=20"]


@pytest.mark.skipif(not find_spec("rclpy"), reason="needs ROS")
def test_an_own_controller_works_in_the_ros_graph(own_run, tmp_path):
    arguments = (f"controller:={OWN}", "duration:=30", "itc_processes:=1", f"out:={tmp_path}")
    command("launch", "decentralized", *arguments)
    assert json.loads((tmp_path / "summary.json").read_text())["metrics"] == own_run["metrics"]
    assert (tmp_path / "trace.jsonl.gz").exists()


@pytest.mark.parametrize(
    ("signals", "settings", "message"),
    [
        ("X", {}, "no signal 'X'"),
        ([], {}, "at least one signal"),
        ("C", {"controller": "fixed"}, "takes no snapshots"),
        ("C", {"horizn": 5}, "did you mean 'horizon'"),
    ],
)
def test_a_wrong_request_names_its_cause(network, signals, settings, message):
    with pytest.raises(api.InputError, match=message):
        api.make_controller(network, signals, **settings)


def test_running_a_class_with_an_option(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(EXAMPLES / "run_own_class.py", run_name="__main__")["result"]
    assert result.summary["settings"]["controller"] == "__main__:<InTurn>"
    assert result.summary["settings"]["controller_options"] == ["green=12"]
    assert capsys.readouterr().out.count("made 60 decisions") == 5
