"""A sweep does not take the runs of other code for its own."""

import shutil
import sys
from pathlib import Path

import pytest

from traffic_milp.cli.main import main
from traffic_milp.settings import Settings
from traffic_milp.study import fingerprint
from traffic_milp.study.fingerprint import code_digest
from traffic_milp.study.store import RunStore

IDLE = """\
import os, {helper}
from traffic_milp import api
class Idle:
    def __init__(self, network, signals, settings):
        pass
    def decide(self, snapshot, announcements=()):
        return api.Decision()
"""


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_an_edited_controller_is_run_again_and_going_back_finds_the_first_run(capsys):
    def sweep(gain):
        Path("gains.py").write_text(f"GAIN = {gain}")
        assert main(["sweep", "grid.yaml", "--out", "out"]) == 0
        return capsys.readouterr().err, Path("out/grid/runs.csv").read_text()

    Path("edited.py").write_text(IDLE.format(helper="gains"))
    Path("grid.yaml").write_text("{controller: 'edited:Idle', duration: 2}")
    _, first_table = sweep(1)
    assert "the code has changed since 1 of 1 runs" in sweep(2)[0]
    assert Path("out/grid/earlier-1/runs.csv").read_text() == first_table
    assert sweep(1) == ("1 of 1 runs are done; --overwrite repeats them\n", first_table)
    assert len(list(Path("out/runs").iterdir())) == 2


@pytest.mark.parametrize(
    ("edited", "outdated"),
    [
        ("simulation.py", {"decentralized", "fixed"}),
        ("milp/model.py", {"decentralized"}),
        ("study/figure.py", set()),
    ],
)
def test_only_code_that_a_run_uses_counts(edited, outdated, monkeypatch):
    before = {name: code_digest(name) for name in ("decentralized", "fixed")}
    ignored = shutil.ignore_patterns("__pycache__", "*.so")
    copy = Path(shutil.copytree(fingerprint._PACKAGE, "elsewhere", ignore=ignored))
    monkeypatch.setattr(fingerprint, "_PACKAGE", copy)
    with (copy / edited).open("a") as file:
        file.write("CHANGED = True\n")
    assert {name for name in before if code_digest(name) != before[name]} == outdated


def test_a_run_made_while_the_code_changed_is_filed_under_the_code_that_made_it():
    store, settings = RunStore(Path("out")), Settings(controller="fixed")
    store.keep(settings, {"output.log": b""}, code="0123abcd")
    assert store.has_adopted
    assert store.folder(settings).name.endswith("-0123abcd")
    assert not RunStore(Path("out")).folder(settings).exists()
