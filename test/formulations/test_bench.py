"""`traffic-milp bench`, on a run too short to time."""

import csv
import json

import pytest

from traffic_milp.cli.main import main
from traffic_milp.settings import Settings
from traffic_milp.study.bench import spread_sample
from traffic_milp.study.bench_recording import cases_of, record


def test_the_bench_sets_the_formulations_side_by_side(tmp_path, capsys):
    flags = ["--duration", "14", "--horizon", "4", "--snapshots", "4", "--time-limit", "600"]
    assert main(["bench", "--out", str(tmp_path), "--closed-loop", "5", *flags]) == 0
    figures = json.loads((tmp_path / "bench.json").read_text())
    fast, exact, paper = figures["formulations"].values()
    assert fast["rows"] < exact["rows"] < paper["rows"]
    assert fast["checked_share"] == exact["checked_share"] == paper["checked_share"] == 1.0
    assert -1e-6 <= fast["above_bound"] <= 0.21
    assert min(exact["above_bound"], paper["above_bound"]) >= -1e-6
    assert figures["frozen_above_bound"] > 0.21
    assert all(each["loop_delay_s"] >= 0 for each in (fast, exact, paper))
    assert "Lights that never change" in capsys.readouterr().out


def test_the_cases_are_those_that_the_run_solved(tmp_path):
    recording = record(Settings(duration=20, out=str(tmp_path)))
    with (tmp_path / "decisions.csv").open() as file:
        solved = [row for row in csv.DictReader(file) if row["rows"] != "0"]
    costs = [case.schedules[0].proof.cost for case in cases_of(recording)]
    assert costs == pytest.approx([float(row["schedule_objective"]) for row in solved], abs=1e-3)
    assert len(costs) > 10


def test_a_sample_is_spread_evenly_and_repeats_nothing():
    assert spread_sample(range(100), 4) == [12, 37, 62, 87]
    assert spread_sample(range(3), 10) == [0, 1, 2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--snapshots", "0"], "--snapshots"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--closed-loop", "-1"], "--closed-loop"),
        (["--controller", "actuated"], "decentralized or centralized"),
        (["--cav-share", "0", "--duration", "3"], "commanded no CAV"),
    ],
)
def test_a_bench_that_cannot_run_says_why(flags, cause, tmp_path, capsys):
    assert main(["bench", "--out", str(tmp_path), *flags]) == 2
    assert cause in capsys.readouterr().err
