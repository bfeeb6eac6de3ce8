"""The tutorial's commands, as they are written."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_tutorial_leads_from_a_map_to_a_report(tmp_path):
    commands = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = ["bash", "-e", "-c", "".join(commands)]
    subprocess.run(script, cwd=tmp_path, env={**os.environ, "PATH": path}, check=True)

    town = tmp_path / "runs/town"
    itcs, loops, actuated = (
        json.loads((town / run / "summary.json").read_text())["metrics"]
        for run in ("itcs", "loops", "actuated")
    )
    assert itcs["vehicles"] == loops["vehicles"] == actuated["vehicles"] > 80
    assert itcs["delay_s"] < loops["delay_s"] < actuated["delay_s"]
    assert (town / "report.html").stat().st_size > 50_000
