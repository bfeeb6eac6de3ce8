"""The launch files under the real `ros2 launch`, which only a ROS install has."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from graph_tools import PATIENCE, Probe, free_domain, read_summary
from std_srvs.srv import Trigger

from traffic_milp import msg
from traffic_milp.ros import topics

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="pip has no ros2 command")

PARENT = str(Path(__file__).with_name("parent.launch.py"))
REMAPPED = topics.Topic("//traffic/signals", msg.Signals)  # a second slash keeps it absolute


def launch(folder, domain, *words):
    with (folder / "output").open("w") as output:
        return subprocess.Popen(
            ["ros2", "launch", "--noninteractive", *words],
            cwd=folder,
            env={**os.environ, "ROS_DOMAIN_ID": str(domain)},
            stdout=output,
            stderr=subprocess.STDOUT,
        )


def test_two_included_graphs_end_apart_and_a_restart_keeps_what_the_parent_set(tmp_path):
    domain = free_domain()
    parent = launch(tmp_path, domain, PARENT, "duration:=6", "seeds:=2", "rviz:=other.rviz")
    try:
        with Probe(domain, REMAPPED, topics.SIGNAL_COMMANDS, namespace="b") as probe:
            probe.wait_until(lambda: all(probe.heard.values()))
            probe.wait_until((tmp_path / "short/summary.json").exists)
            children = psutil.Process(parent.pid).children()
            next(each for each in children if "__node:=itc_C" in each.cmdline()).kill()
            assert probe.call(Trigger, "plant/resume").success
            probe.wait_until(lambda: probe.heard[topics.SIGNAL_COMMANDS][-1].step > 1)
            assert len(probe.heard[topics.SIGNAL_COMMANDS][-1].commands[0].lights) == 5
        assert parent.wait(PATIENCE) == 0
    finally:
        parent.send_signal(signal.SIGINT)
    assert [read_summary(tmp_path / run)["simulated_s"] for run in ("short", "long")] == [6, 6]
    assert "the parent records all of it" in (tmp_path / "output").read_text()


@pytest.mark.parametrize("file", [(PARENT,), ("traffic_milp", "centralized.launch.py")])
def test_a_misspelt_argument_is_caught(tmp_path, file):
    assert launch(tmp_path, free_domain(), *file, "cav_shar:=1").wait(PATIENCE) == 1
    assert "did you mean 'cav_share'" in (tmp_path / "output").read_text()
