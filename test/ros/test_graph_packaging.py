"""The files that describe the package agree, and a missing compiler is named."""

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[2]


def test_ros_and_pip_give_the_same_version():
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert manifest.findtext("version") == metadata.version("traffic_milp")


def test_a_missing_compiler_gets_a_sentence_that_says_what_to_install():
    result = subprocess.run(
        [sys.executable, "setup.py", "--version"],
        cwd=ROOT,
        env={**os.environ, "CXX": "no-such-compiler"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert "install g++" in result.stderr.splitlines()[-1]
