"""`traffic-milp bench`, on a run too short to time."""

import json

import pytest

from traffic_milp.cli.main import main
from traffic_milp.settings import Settings
from traffic_milp.study.bench import spread_sample
from traffic_milp.study.bench_recording import problems_of, record


def test_the_bench_sets_the_formulations_side_by_side(tmp_path, capsys):
    flags = ["--duration", "14", "--horizon", "4", "--snapshots", "2", "--time-limit", "600"]
    assert main(["bench", "--out", str(tmp_path), *flags]) == 0
    figures = json.loads((tmp_path / "bench.json").read_text())
    fast, exact, paper = figures["formulations"].values()
    assert fast["rows"] < exact["rows"] < paper["rows"]
    assert fast["solved_share"] == exact["solved_share"] == paper["solved_share"] == 1.0
    for gap in figures["fast_below_exact"].values():
        assert gap["compared"] == gap["proven"] == 2
        assert gap["least"] > -0.01
    assert "times quicker than paper" in capsys.readouterr().out


def test_the_problems_are_those_that_the_run_solved(tmp_path):
    recording = record(Settings(duration=20, out=str(tmp_path)))
    outcomes = recording.summary["outcomes"]
    assert len(problems_of(recording)) == sum(outcomes.values()) - outcomes["search"] > 0


def test_a_sample_is_spread_evenly_and_repeats_nothing():
    assert spread_sample(range(100), 4) == [12, 37, 62, 87]
    assert spread_sample(range(3), 10) == [0, 1, 2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--snapshots", "0"], "--snapshots"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--controller", "actuated"], "decentralized or centralized"),
        (["--cav-share", "0", "--duration", "3"], "commanded no CAV"),
    ],
)
def test_a_bench_that_cannot_run_says_why(flags, cause, tmp_path, capsys):
    assert main(["bench", "--out", str(tmp_path), *flags]) == 2
    assert cause in capsys.readouterr().err
