"""The tutorial's own commands, run as a reader runs them."""

import ast
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from graph_tools import PATIENCE, Probe, free_domain, read_summary

from traffic_milp.ros import topics

TUTORIAL = (Path(__file__).parents[2] / "docs/first-vehicle.md").read_text()


@contextmanager
def terminal(folder, commands):
    """A shell with the virtual environment active. The block's end is Ctrl-C."""
    environment = {k: v for k, v in os.environ.items() if not re.match("ROS_[AD]|FAST", k)}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / "terminal.log").open("a") as output:
        shell = subprocess.Popen(
            ["bash", "-ec", commands],
            cwd=folder,
            env={**environment, "VIRTUAL_ENV": sys.prefix, "PATH": path},
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        yield shell
    finally:
        if shell.poll() is None:
            os.killpg(shell.pid, signal.SIGINT)
        shell.wait(PATIENCE)


def test_the_tutorial_drives_a_copied_vehicle_and_shows_its_fault(tmp_path):
    domain = free_domain()
    exports, launch, copy, car, faulty, report = re.findall(r"```sh\n(.*?)```", TUTORIAL, re.S)
    exports = exports.replace("ROS_DOMAIN_ID=42", f"ROS_DOMAIN_ID={domain}")
    [complaint] = re.findall(r"^    (car brakes: .*) [\d.]+ s old$", TUTORIAL, re.M)

    def has_said(words):
        assert graph.poll() is None, (tmp_path / "terminal.log").read_text()
        return words in (tmp_path / "terminal.log").read_text()

    def cars():
        return [v for each in probe.heard[topics.VEHICLES] for v in each.vehicles if v.id == "car"]

    with terminal(tmp_path, exports + launch) as graph, Probe(domain, topics.VEHICLES) as probe:
        with terminal(tmp_path, exports + copy + car):
            probe.wait_until(lambda: has_said("car is driving"))
            probe.wait_until(lambda: any(each.speed > 2 for each in cars()))
        with terminal(tmp_path, exports + faulty):
            probe.wait_until(lambda: has_said(complaint))
    with terminal(tmp_path, report) as shell:
        assert shell.wait(PATIENCE) == 0

    assert (cars()[0].lane, cars()[0].x) == ("Wend_W_1", pytest.approx(-195 + 3.9, abs=0.1))
    assert read_summary(tmp_path / "runs/first-vehicle")["rejected_outside_reports"] == {}
    assert (tmp_path / "first-vehicle.html").exists()
    imports = ast.walk(ast.parse((tmp_path / "my_car.py").read_text()))
    lines = [ast.unparse(n) for n in imports if isinstance(n, ast.Import | ast.ImportFrom)]
    assert "import rclpy" in lines
    assert not any("traffic_milp" in line for line in lines)
