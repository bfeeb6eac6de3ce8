"""Seeded runs with tight bounds, so that a change that makes traffic worse is noticed."""

import csv

import arterial
import gliding
import highspy

from traffic_milp import api
from traffic_milp.study import resco

FAULTS = ("teleports", "conflicting_greens", "short_yellows", "emergency_stops")


def assert_sound(result):
    assert {fault: result.metrics[fault] for fault in FAULTS} == dict.fromkeys(FAULTS, 0)
    outcomes = result.summary["outcomes"]
    fallbacks = sum(count for name, count in outcomes.items() if name.startswith("fallback"))
    assert fallbacks <= 0.005 * sum(outcomes.values())
    assert result.summary["rejected_signal_commands"] == {}


def test_the_papers_network(tmp_path):
    result = api.run(duration=250, seed=1, out=tmp_path, trace=False, export_step=150)
    assert_sound(result)
    assert result.metrics["collisions"] == result.metrics["emergency_braking"] == 0
    assert result.metrics["delay_s"] < 12.0  # It is 11.3 s.
    assert result.summary["schedules"]["proven_share"] > 0.95

    with (tmp_path / "decisions.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["step"] == "150"]
    assert len(rows) == 5
    for row in rows:
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.readModel(str(tmp_path / "models" / f"000150-{row['controller']}-schedule.mps"))
        highs.run()
        bound, cost = float(row["schedule_bound"]), float(row["schedule_objective"])
        assert bound - 0.01 <= highs.getObjectiveValue() <= cost + 0.01


def test_cologne1(tmp_path):
    options = {**resco.PROTOCOL, "sumo_options": resco.SUMO_OPTIONS, "trace": False}
    result = api.run(resco.scenario_path("cologne1"), duration=400, seed=1, out=tmp_path, **options)
    assert_sound(result)
    assert result.metrics["delay_s"] < 23.0  # It is 21.3 s.
    assert result.metrics["collisions"] <= 4  # Turns inside the junction: there are 2.


def test_the_arterial_at_rush_hour(tmp_path):
    arterial.write_plans(tmp_path, arterial.PLACES, 90, 400)
    arterial.write_traffic(tmp_path, len(arterial.PLACES), 1.0, 400, seed=1)
    scenario = tmp_path / "pairs.sumocfg"
    result = api.run(scenario, cav_share=0, seed=1, out=tmp_path / "run", trace=False)
    assert_sound(result)
    assert result.metrics["delay_s"] < 46.5  # It is 43.9 s.
    assert result.summary["schedules"]["proven_share"] > 0.95
    assert result.summary["longest_red_overruns"] == 0


def test_passes_allow_for_a_cav_that_a_queue_keeps_from_its_bay(tmp_path):
    arterial.write_plans(tmp_path, arterial.PLACES[:1], 90, 180)
    arterial.write_traffic(tmp_path, 1, 1.6, 180, seed=1)
    ours = {"cav_share": 1, "cav_passes": True, "schedule_by": "search", "trace": False}
    metrics = api.run(tmp_path / "pairs.sumocfg", out=tmp_path / "run", **ours).metrics
    assert metrics["passes"] > 50
    assert not any(metrics[fault] for fault in (*FAULTS, "collisions", "red_entries"))


def test_gliding_saves_fuel_and_stops_on_the_arterial(tmp_path):
    places = arterial.PLACES[:1]
    arterial.write_plans(tmp_path, places, 90, 300)
    arterial.write_traffic(tmp_path, len(places), 0.8, 300, seed=1)

    def run(**settings):
        common = {"fuel_weight": 0.1, "seed": 1, "trace": False, "overwrite": True}
        result = api.run(tmp_path / "pairs.sumocfg", out=tmp_path / "run", **common, **settings)
        assert_sound(result)
        return dict(zip(gliding.COLUMNS, gliding.figures(result, cavs=()), strict=True))

    free, commanded = run(cav_commands=False), run()
    assert commanded["Fuel, g/km"] < 0.93 * free["Fuel, g/km"]
    assert commanded["Stops"] < 0.7 * free["Stops"]
    assert commanded["Delay, s"] < 1.1 * free["Delay, s"]
    assert commanded["Collisions"] == 0
