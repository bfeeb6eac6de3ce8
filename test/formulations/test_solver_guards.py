"""What the solvers refuse, and what they must not take on trust."""

import math
from dataclasses import replace

import numpy as np
import pytest
from small_junction import PROVEN, car, junction, problem_at, resting

from traffic_milp import api
from traffic_milp.control.trajectories.solve import solve
from traffic_milp.milp.model import WHOLE, Model
from traffic_milp.milp.paper.warm_started_model import WarmStartedModel
from traffic_milp.milp.solvers import gurobi
from traffic_milp.milp.solvers.choose import make_solver
from traffic_milp.settings import Settings

both = pytest.mark.parametrize("solver", ["highs", "gurobi"])


def knapsack():
    model = Model()
    x = model.binary("x", [0, 0, 0], 1, start=0)
    model.require("room", (x * [2, 3, 4]).sum(axis=0) <= 6)
    model.reward(x * [3, 5, 6])
    return model.matrix()


@both
@pytest.mark.parametrize("field", ["gain", "weights", "row_upper", "lower", "upper"])
def test_a_nan_anywhere_in_a_model_is_refused(solver, field):
    matrix, solver = knapsack(), make_solver(Settings(solver=solver))
    getattr(matrix, field)[-1] = math.nan
    with pytest.raises(api.InputError, match="not finite"):
        solver.solve(matrix, PROVEN)
    with pytest.raises(api.InputError, match="not finite"):
        solver.improve(matrix, 0.0, PROVEN)


def test_out_of_work_and_with_a_start_that_fails_highs_leaves_every_binary_off():
    matrix = replace(knapsack(), start=np.ones(4))
    solution = make_solver(Settings()).solve(matrix, replace(PROVEN, nodes=1, work=1))
    assert solution.values.tolist() == [0, 0, 0, 0]
    assert not solution.is_optimal


def test_a_model_that_highs_does_not_load_is_not_answered_with_the_last_one():
    solver, matrix = make_solver(Settings()), knapsack()
    assert solver.solve(matrix, PROVEN).objective == pytest.approx(9)
    with pytest.raises(api.InputError, match="HiGHS refuses the model"):
        solver.solve(replace(matrix, weights=matrix.weights * 1e30), PROVEN)


@pytest.mark.parametrize("controller", ["decentralized", "max-pressure"])
@pytest.mark.parametrize("field", ["position", "speed", "accel", "headway", "waiting", "length"])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_snapshot_that_is_not_finite_is_refused_by_name(controller, field, value):
    vehicle = replace(car(0, 40.0, 10.0, cav=True, name="odd"), **{field: value})
    deciding = api.make_controller(junction(), "J", controller=controller)
    with pytest.raises(api.InputError, match=f"the {field} of vehicle 'odd' is not finite"):
        deciding.decide(api.Snapshot(0, 0.0, (vehicle,), {"J": resting("GgrG")}))


def test_lights_of_no_age_are_refused():
    with pytest.raises(api.InputError, match="signal 'J' has an age"):
        api.make_controller(junction(), "J").decide(
            api.Snapshot(0, 0.0, (), {"J": resting("GgrG", math.nan)})
        )


def test_gurobi_is_tried_again_once_its_licence_is_back(tmp_path, monkeypatch):
    monkeypatch.setattr(gurobi, "_environment", gurobi._Environment())
    (tmp_path / "gurobi.lic").write_text("EXPIRATION=2020-01-01\n")
    solver = gurobi.Gurobi()
    with monkeypatch.context() as expired:
        expired.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
        assert solver.solve(knapsack(), PROVEN).solver == "highs:no_gurobi_licence"
    names = [solver.solve(knapsack(), PROVEN).solver for _ in range(gurobi.RETRY_AFTER + 1)]
    assert names[-2:] == ["highs:no_gurobi_licence", "gurobi"]


def test_a_nearly_whole_binary_cannot_fake_a_failed_condition():
    model = WarmStartedModel()
    x = model.continuous("x", [-500.0], 500.0)
    model.guess(x, 1.0)
    model.indicator("b", x)
    matrix = model.matrix()
    # x = 0 meets the condition, so b must be 1, even where a solver takes WHOLE for 0.
    terms = matrix.weights * np.array([0.0, 0.0, WHOLE])[matrix.columns]
    assert (np.add.reduceat(terms, matrix.row_starts[:-1]) - matrix.row_upper).max() > 1e-4


def test_slack_that_a_plan_uses_shows_in_its_outcome():
    vehicles = [car(0, 60.0, 10.0, cav=True)]
    problem, settings = problem_at(junction(), resting("GgrG"), vehicles, formulation="fast")
    assert solve(problem, settings, make_solver(settings), PROVEN)[1].outcome == "optimal"
    # After 1 s it has gone 11.3 m at most, and needs 17.6 m to stop.
    hurried = replace(problem, passages=replace(problem.passages, closes=np.ones(1)))
    effort = solve(hurried, settings, make_solver(settings), PROVEN)[1]
    assert (effort.outcome, effort.slack) == ("slack:clear", pytest.approx(31.1, abs=0.1))
