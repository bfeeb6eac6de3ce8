"""Gurobi beside HiGHS, its licence's limits, and models written to files."""

import json
import os
import subprocess
import sys

import gurobipy
import highspy
import numpy as np
import pytest
from hypothesis import given
from small_junction import PROVEN, car, junction, problem_at, resting, seeded, signals, traffic

from traffic_milp.cli.main import main
from traffic_milp.errors import InputError
from traffic_milp.milp.export import export_if_due, write_model
from traffic_milp.milp.formulations import formulate
from traffic_milp.milp.model import Model
from traffic_milp.milp.solvers.choose import limits_for, make_solver
from traffic_milp.settings import Settings

every_formulation = pytest.mark.parametrize("formulation", ["fast", "exact", "paper"])
VEHICLES = (car(0, 45.0, 10.0, cav=True, lane=1), car(0, 80.0, 9.0), car(2, 9.0, 3.0))


def run_command(folder, *flags, **environment):
    command = [sys.executable, "-m", "traffic_milp", "run", "--out", str(folder)]
    done = subprocess.run(
        [*command, *flags], env={**os.environ, **environment}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "summary.json").read_text()), done.stderr


@every_formulation
@seeded(8)
@given(signals(), traffic(most=3))
def test_gurobi_and_highs_agree_on_the_optimum(formulation, signal, vehicles):
    problem, settings = problem_at(*signal, vehicles, horizon=5)
    settings = settings.model_copy(update={"formulation": formulation})
    matrix = formulate(problem, settings).model.matrix()
    highs, gurobi = (
        make_solver(Settings(solver=name)).solve(matrix, PROVEN) for name in ("highs", "gurobi")
    )
    assert (highs.solver, gurobi.solver) == ("highs", "gurobi")
    assert highs.is_optimal
    assert gurobi.is_optimal
    assert gurobi.objective == pytest.approx(highs.objective, abs=0.05)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_an_infeasible_model_has_no_solution(solver):
    model = Model()
    model.require("impossible", model.binary("x", [0, 0], 1, start=0).sum(axis=0).equals(0.5))
    assert make_solver(Settings(solver=solver)).solve(model.matrix(), PROVEN) is None


def test_models_too_large_for_the_bundled_licence_go_to_highs(tmp_path):
    flags = ("--formulation", "paper", "--controller", "centralized", "--solver", "gurobi")
    brief = ("--duration", "5", "--horizon", "5", "--free-node-limit", "1")
    summary, errors = run_command(tmp_path, *flags, *brief)
    if "gurobi" in summary["solvers"]:
        pytest.skip("this machine has a licence without a size limit")
    assert summary["solvers"]["highs:too_large_for_gurobi"] > 1
    assert errors.count("larger than Gurobi's licence allows") == 1


def test_without_a_valid_licence_highs_carries_on(tmp_path):
    licence = tmp_path / "gurobi.lic"
    licence.write_text("EXPIRATION=2020-01-01\n")
    flags = ("--duration", "15", "--solver", "gurobi")
    summary, errors = run_command(tmp_path / "run", *flags, GRB_LICENSE_FILE=str(licence))
    assert summary["solvers"].keys() == {"highs:no_gurobi_licence"}
    assert errors.count("expired or is not valid") == 1


def test_a_missing_gurobipy_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "traffic_milp.milp.solvers.gurobi", raising=False)
    with pytest.raises(InputError, match=r"traffic_milp\[gurobi\]"):
        make_solver(Settings(solver="gurobi"))


def test_the_gap_of_paper_shrinks_with_its_objective():
    weights = {"mip_gap": 100, "horizon": 9, "progress_weight": 1, "terminal_weight": 15}
    assert limits_for(Settings(formulation="exact", **weights)).gap == 100
    assert limits_for(Settings(formulation="paper", **weights)).gap == 25


def test_the_clock_limits_a_solve_only_in_real_time():
    assert limits_for(Settings(formulation="paper", free_node_limit=7)).nodes == 7
    assert limits_for(Settings()).seconds is None
    assert 0 < limits_for(Settings(realtime=True, deadline=0.5)).seconds < 0.5


@every_formulation
@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_a_written_model_reads_back_to_the_same_optimum(formulation, ending, tmp_path):
    case = problem_at(junction(), resting("GgrG"), VEHICLES, horizon=5, formulation=formulation)
    model, path = formulate(*case).model, tmp_path / f"my modèl.{ending}"
    optimum = make_solver(Settings()).solve(model.matrix(), PROVEN).objective
    write_model(model, path)

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, abs=0.05)
    assert highs.getLp().row_names_ == model.row_names()
    assert {"motion_0_3", "speed_0_5"} <= {*model.row_names(), *highs.getLp().col_names_}
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0.0, "Threads": 1}) as environment:
        other = gurobipy.read(str(path), environment)
        other.optimize()
        assert np.isclose(other.ObjVal, optimum, atol=0.05)


def test_any_signal_id_gives_its_own_file_inside_the_folder(tmp_path):
    options = {"out": str(tmp_path), "export_step": 3, "horizon": 2}
    case = problem_at(junction(), resting("GgrG"), VEHICLES, **options)
    names = ("../up", ".._up", "a/b", "a_b", "a#b", "-1", "Köln", "x" * 400, "x" * 401)
    for name in names:
        for step in (2, 3, 4):
            export_if_due(*case, name, step)
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(written) == len(names)
    assert {(path.parent.name, path.name[:7]) for path in written} == {("models", "000003-")}


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.mps or \.lp"):
        write_model(Model(), tmp_path / "model.txt")


def test_a_run_writes_the_steps_asked_for(tmp_path):
    flags = ("--export-step", "12", "--export-count", "2", "--export-format", "lp")
    words = ["run", "--controller", "centralized", "--duration", "15", "--out", str(tmp_path)]
    assert main([*words, *flags]) == 0
    written = sorted(path.name for path in (tmp_path / "models").iterdir())
    assert written == [
        f"0000{step}-ctc{kind}.lp" for step in (12, 13) for kind in ("-schedule", "")
    ]
