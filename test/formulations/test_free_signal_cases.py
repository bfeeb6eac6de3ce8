"""Small cases whose answer is plain, and the closed loop, for `exact` and `paper`."""

import numpy as np
import pytest
from small_junction import car, junction, problem_at, resting, solved, with_due

from traffic_milp.loop import run
from traffic_milp.settings import Settings

both = pytest.mark.parametrize("formulation", ["exact", "paper"])


def link_lights(plan, link):
    return "".join(second[link] for second in plan.lights["J"])


@both
@pytest.mark.parametrize("cav", [False, True])
def test_a_lone_car_gets_its_green_right_after_yellow_and_all_red(formulation, cav):
    case = problem_at(junction(all_red=1.0), resting("GgrG"), [car(2, 1.0, 0.0, cav=cav)])
    plan = solved(*case, formulation)
    assert link_lights(plan, 0)[:5] == "yyyrr"
    assert link_lights(plan, 2)[:9] == "rrrrGGGGG"
    assert plan.position[0, -1] > 25.0


@both
def test_a_young_green_keeps_its_minimum(formulation):
    plan = solved(
        *problem_at(junction(), resting("GGrr", age=2.0), [car(2, 1.0, 0.0)]), formulation
    )
    assert link_lights(plan, 0)[:3] == "GGG"
    assert link_lights(plan, 2).index("G") == {"exact": 6, "paper": 7}[formulation]


@both
def test_a_link_with_no_clearing_foe_starts_at_once(formulation):
    network = junction(phases=("GGrr", "rGrr", "Grrr", "rrGr"))
    plan = solved(*problem_at(network, resting("rGrr"), [car(0, 1.0, 0.0)]), formulation)
    assert link_lights(plan, 0)[0] == "G"


@both
def test_a_protected_turn_shows_yellow_before_it_must_yield(formulation):
    vehicles = [car(3, 1.0, 0.0), car(3, 8.6, 0.0), car(1, 95.0, 12.0)]
    plan = solved(*problem_at(junction(), resting("GGrr"), vehicles), formulation)
    assert link_lights(plan, 3).index("G") == 3
    assert link_lights(plan, 1)[:3] == "yyy"
    assert "G" not in link_lights(plan, 1)


@both
def test_the_longest_red_overrules_a_platoon(formulation):
    platoon = [car(0, to_line, 15.0) for to_line in (52.0, 74.0, 96.0)]
    vehicles = [*platoon, car(2, 1.0, 0.0)]
    problem, settings = problem_at(junction(), resting("GGrr"), vehicles, horizon=6)
    assert link_lights(solved(problem, settings, formulation), 2)[3] == "r"
    assert link_lights(solved(with_due(problem, {2: 3.0}), settings, formulation), 2)[3] == "G"


@both
def test_a_cav_takes_its_turn_lane_and_slows_for_the_turn(formulation):
    case = problem_at(junction(), resting("GGrr"), [car(1, 70.0, 15.0, cav=True, lane=0)])
    plan = solved(*case, formulation)
    assert plan.lane[0].tolist() == [0] + [1] * 10
    turning = (plan.position[0] > 72.0) & (plan.position[0] < 84.0)
    assert turning.any()
    assert plan.speed[0, turning].max() <= 8.0 + 1e-6


def test_in_paper_an_hdv_changes_lane_only_into_a_gap():
    vehicles = [car(1, 70.0, 3.0, lane=0, name="stray"), car(1, 72.0, 12.0, name="beside")]
    plan = solved(*problem_at(junction(), resting("GGrr"), vehicles, horizon=6), "paper")
    changed = plan.lane[0].tolist().index(1)
    assert changed > 1
    assert np.all((plan.position[1] - 2.0 - plan.position[0])[changed - 1 :] >= 7.5)


def test_in_paper_a_state_ends_at_t_max():
    case = problem_at(junction(), resting("rrGr", age=18.0), [car(2, 95.0, 0.0)], longest_state=20)
    assert "y" in link_lights(solved(*case, "paper"), 2)[:4]


@both
@pytest.mark.parametrize("controller", ["decentralized", "centralized"])
def test_the_closed_loop_is_safe_and_solved(formulation, controller, tmp_path):
    options = {"duration": 12, "inflow": 0.5, "horizon": 5, "free_node_limit": 5}
    summary = run(
        Settings(formulation=formulation, controller=controller, out=str(tmp_path), **options)
    )
    assert summary["outcomes"].keys() <= {"optimal", "feasible", "search"}
    assert summary["solvers"]["highs"] >= 8
    assert summary["rejected_signal_commands"] == {}
    for fault in ("collisions", "conflicting_greens", "short_yellows", "emergency_stops"):
        assert summary["metrics"][fault] == 0
