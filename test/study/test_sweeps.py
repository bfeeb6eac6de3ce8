"""`sweep` and `resco`, on real runs of a few seconds."""

import csv
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, stdev
from xml.etree import ElementTree

import psutil
import pytest
from distributed import LocalCluster

from traffic_milp.cli.main import main
from traffic_milp.settings import Settings
from traffic_milp.study import resco
from traffic_milp.study.store import RunStore
from traffic_milp.study.tables import Tables

needs_resco = pytest.mark.skipif(not find_spec("sumo_rl"), reason="needs the sumo-rl wheel")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def sweep(text, *flags, name="grid"):
    Path(f"{name}.yaml").write_text(text)
    return main(["sweep", f"{name}.yaml", "--out", "out", *flags])


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stamps():
    return {path: path.stat().st_mtime_ns for path in Path("out/runs").glob("*/summary.json")}


def test_a_sweep_gives_its_runs_and_means_and_another_grid_shares_them():
    assert sweep("{controller: fixed, duration: 40, seed: [1, 2], label: '=A1 <b> $x'}") == 0
    runs, (means,) = rows("out/grid/runs.csv"), rows("out/grid/means.csv")
    summaries = [json.loads(Path("out", row["folder"], "summary.json").read_text()) for row in runs]
    delays = [summary["metrics"]["delay_s"] for summary in summaries]
    assert [float(row["delay_s"]) for row in runs] == delays
    assert [summary["folder"] for summary in summaries] == [f"out/{r['folder']}" for r in runs]
    assert float(means["delay_s"]) == pytest.approx(mean(delays), abs=1e-3)
    assert float(means["delay_s_ci95"]) == pytest.approx(12.706 * stdev(delays) / 2**0.5, rel=1e-3)
    assert means["series"] == "'=A1 <b> $x"
    assert "=A1 <b> $x" in ElementTree.parse("out/grid/figure.svg").getroot().itertext()

    before = stamps()
    assert sweep("{seed: 2, duration: 40.0, controller: fixed, inflow: 0.72}", name="other") == 0
    assert stamps() == before
    assert rows("out/other/runs.csv")[0]["folder"] == runs[1]["folder"]

    assert main(["sweep", "other.yaml", "--out", "out", "--trace"]) == 0
    assert Path("out", runs[1]["folder"], "trace.jsonl.gz").exists()
    assert main(["report", "out", "--out", "sweeps.html"]) == 0


def test_a_crash_loses_no_other_run_and_is_redone():
    Path("flaky.py").write_text(
        "import os\n"
        "from traffic_milp import api\n"
        "class Idle:\n"
        "    def __init__(self, network, signals, settings):\n"
        "        if settings.seed == 1 and not os.path.exists('mended'):\n"
        "            os.kill(os.getpid(), 9)\n"
        "    def decide(self, snapshot, announcements=()):\n"
        "        return api.Decision()\n"
    )
    grid = "{controller: 'flaky:Idle', duration: 5, seed: [1, 2]}"
    assert sweep(grid) == 1
    found = [(row["status"], row["error"]) for row in rows("out/grid/runs.csv")]
    assert found == [("failed", "ended by signal 9"), ("finished", "")]
    assert [(row["seeds"], row["missing"]) for row in rows("out/grid/means.csv")] == [("1", "1")]
    before = stamps()
    Path("mended").touch()
    assert sweep(grid) == 0
    assert len(stamps()) == 2
    assert before.items() <= stamps().items()


def test_an_interrupted_sweep_keeps_what_finished_and_leaves_no_process():
    Path("grid.yaml").write_text("{controller: fixed, duration: [5, 100000]}")
    command = [sys.executable, "-m", "traffic_milp", "sweep", "grid.yaml", "--out", "out"]
    with subprocess.Popen([*command, "--jobs", "1"], stderr=subprocess.PIPE, text=True) as process:
        assert "finished" in process.stderr.readline()
        while not (children := psutil.Process(process.pid).children()):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 130
    assert not any(child.is_running() for child in children)
    assert [row["status"] for row in rows("out/grid/runs.csv")] == ["finished", "not run"]
    assert len(list(Path("out/runs").iterdir())) == 1


def test_a_dask_cluster_gives_what_a_local_run_gives():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        grid = "{controller: fixed, duration: 30, seed: [1, 2]}"
        assert sweep(grid, "--dask", cluster.scheduler_address) == 0
        assert any("attempt_run" in str(each.key) for each in cluster.scheduler.transition_log)
    assert main(["run", "--controller", "fixed", "--duration", "30", "--out", "local"]) == 0
    local = json.loads(Path("local/summary.json").read_text())["metrics"]
    assert float(rows("out/grid/runs.csv")[0]["delay_s"]) == local["delay_s"]


def test_a_users_own_table_is_not_replaced(capsys):
    Path("out/grid").mkdir(parents=True)
    Path("out/grid/runs.csv").write_text("mine")
    assert sweep("controller: fixed") == 2
    assert "not a sweep's" in capsys.readouterr().err
    assert Path("out/grid/runs.csv").read_text() == "mine"


def test_an_edited_scenario_is_another_run():
    assert main(["run", "--controller", "fixed", "--duration", "5", "--out", "made"]) == 0
    settings = Settings(scenario=str(next(Path("made/scenario").glob("*.sumocfg"))))
    before = RunStore(Path("out")).folder(settings)
    assert RunStore(Path("out")).folder(settings) == before
    with next(Path("made/scenario").glob("*.rou.xml")).open("a") as routes:
        routes.write("<!-- edited -->")
    assert RunStore(Path("out")).folder(settings) != before


def test_a_run_outlives_a_new_setting_but_not_a_new_default():
    class WithNewSetting(Settings):
        novelty: int = 1

    class WithNewDefault(Settings):
        min_green: float = 4.0

    assert sweep("{controller: fixed, duration: 5}") == 0
    (summary,) = [json.loads(path.read_text()) for path in stamps()]
    given = {name: summary["settings"][name] for name in ("controller", "duration", "trace")}
    assert RunStore(Path("out")).finished(WithNewSetting(**given)) == summary
    assert RunStore(Path("out")).finished(WithNewDefault(**given)) is None


@needs_resco
def test_resco_follows_the_protocol_without_importing_sumo_rl(capsys):
    choice = ["--scenarios", "cologne1", "--columns", "native", "--seeds", "1"]
    assert main(["resco", *choice, "--duration", "30", "--out", "out"]) == 0
    (summary,) = [json.loads(path.read_text()) for path in stamps()]
    settings = summary["settings"]
    assert (settings["yellow"], settings["all_red"], settings["cav_share"]) == (3, 0, 0)
    assert " ".join(settings["sumo_options"]) == (
        "--time-to-teleport -1 --default.departspeed 0 --default.departlane first"
    )
    (row,) = rows("out/resco/comparison.csv")
    assert (row["best_published"], float(row["native"])) == ("26.1", summary["metrics"]["delay_s"])
    assert "Changed from the benchmark's settings: duration" in capsys.readouterr().out
    assert "sumo_rl" not in sys.modules


def test_resco_says_how_to_get_its_files(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "sumo_rl", None)
    assert main(["resco"]) == 2
    assert "pip install --no-deps sumo-rl" in capsys.readouterr().err


@needs_resco
def test_the_worst_seed_is_compared_with_native_on_the_same_seed():
    grid = resco.resco_grid(["cologne1"], ["decentralized", "native"], [1, 2], {})
    delays = [(1, 20.0), (2, 30.0), (1, 25.0), (2, 60.0)]
    runs = [{"seed": seed, "delay_s": delay} for seed, delay in delays]
    (row,) = resco.comparison(grid, Tables("", "", [], runs, []))
    assert (row["decentralized"], row["worst_seed_over_native"]) == (25.0, 0.8)


def test_capacity_is_the_highest_inflow_with_under_a_minute_of_delay():
    grid = "{controller: fixed, fixed_green: 60, duration: 150, inflow: 0.1, capacity: [%s]}"
    assert sweep(grid % "0.05, 0.3, 1, 3, 4") == 0
    summaries = [json.loads(path.read_text()) for path in stamps()]
    delays = {each["settings"]["inflow"]: each["metrics"]["delay_s"] for each in summaries}
    capacity = float(rows("out/grid/means.csv")[0]["capacity_vps"])
    assert delays[capacity] < 60
    assert all(delay >= 60 for inflow, delay in delays.items() if inflow > capacity)
    assert len(delays) < 6
    assert "Capacity (veh/s)" in ElementTree.parse("out/grid/figure.svg").getroot().itertext()
    before = stamps()
    assert sweep(grid % "0.05, 0.3, 1, 3, 4") == 0
    assert stamps() == before
    assert sweep(grid % "1, 9") == 2


def test_incidents_include_those_of_the_capacity_search():
    grid = (
        "{controller: fixed, fixed_green: 60, duration: 60, inflow: 0, capacity: [0, 0.5, 1], %s}"
    )
    assert sweep(grid % "sumo_options: [[--time-to-teleport, '10']]") == 0
    teleports = sum(json.loads(path.read_text())["metrics"]["teleports"] for path in stamps())
    [point] = rows("out/grid/means.csv")
    assert float(point["teleports"]) == 0
    assert int(point["incidents"]) == teleports > 0


WRITES_FILES = """
from itertools import count
from pathlib import Path

class Controller:
    def __init__(self, network, signals, settings):
        for number in count():
            Path(settings.out, f"{number % 500}.txt").touch()
"""


def test_a_killed_sweep_leaves_no_run_and_no_scratch_files(tmp_path):
    Path("writes_files.py").write_text(WRITES_FILES)
    Path("grid.yaml").write_text("{controller: 'writes_files:Controller'}")
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "traffic_milp", "sweep", "grid.yaml"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        while process.poll() is None and not list(scratch.glob("*/run/499.txt")):
            time.sleep(0.05)
        (child,) = psutil.Process(process.pid).children()
        process.kill()
    with suppress(psutil.NoSuchProcess):
        patience = time.monotonic() + 60
        while child.status() != psutil.STATUS_ZOMBIE and time.monotonic() < patience:
            time.sleep(0.05)
        child.kill()  # A run that is still going leaves its files, and so fails the test.
    assert not list(scratch.iterdir())


def test_a_run_that_cannot_be_stored_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("out").mkdir()
    Path("out/runs").touch()
    assert sweep("{controller: fixed, duration: 5}") == 2
    Path("out/runs").unlink()
    (kept,) = Path().glob("traffic-milp-unsaved-*")
    kept.rename("out/runs")
    before = stamps()
    assert sweep("{controller: fixed, duration: 5}") == 0
    assert stamps() == before != {}


def test_files_in_sumo_options_are_found_from_the_grids_folder():
    Path("study").mkdir()
    car = '<trip id="extra" depart="0" from="N_C" to="C_S"/>'
    Path("study/more.xml").write_text(f"<additional>{car}</additional>")
    grid = "{controller: fixed, duration: 5, inflow: 0, sumo_options: [[], [-a, more.xml]]}"
    assert sweep(grid, name="study/grid") == 0
    assert [row["vehicles"] for row in rows("out/grid/runs.csv")] == ["0", "1"]
