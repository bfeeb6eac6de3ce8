"""SUMO under actuations, and what the snapshots show of it."""

import math

import pytest
from sim_towns import changed, program, records, star

from traffic_milp.errors import InputError
from traffic_milp.loop import run
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation

GREEN, RED = program(("G" * 16, 999)), program(("r" * 16, 999), ("G" * 16, 9))
STEADY = '<vType id="t" sigma="0" speedDev="0"/>'
HALF_SECONDS = '<end value="90"/><step-length value="0.5"/>'


def car(name, lane=0, to="out2", position=20):
    return (
        f'<trip id="{name}" type="t" depart="0" from="in0" to="{to}" departLane="{lane}" '
        f'departPos="{position}" departSpeed="10"/>'
    )


def road(tmp_path, cars, lights=GREEN):
    settings = star(tmp_path, lanes=2, routes=STEADY + cars, additional=lights, config=HALF_SECONDS)
    return Simulation(changed(settings, cav_share=1))


def hold(simulation, seconds, *actuations):
    for _ in range(round(seconds / simulation.step_length)):
        simulation.advance(actuations)
    return {vehicle.id: vehicle for vehicle in simulation.snapshot().vehicles}


def test_a_speed_is_met_in_one_step_and_does_not_outlast_it(tmp_path):
    with road(tmp_path, car("a")) as simulation:
        hold(simulation, 0.5)
        own_mode = simulation.plant.api.vehicle.getLaneChangeMode("a")
        assert hold(simulation, 0.5, Actuation("a", 9.0))["a"].speed == 9.0
        assert hold(simulation, 0.5)["a"].speed == pytest.approx(9.0 + 2.6 / 2)
        assert simulation.plant.api.vehicle.getLaneChangeMode("a") == own_mode
    assert simulation.summary["metrics"]["tracking_error_mps"] == 0


def test_sumo_overrules_a_speed_through_a_red_and_the_error_is_reported(tmp_path):
    with road(tmp_path, car("a"), RED) as simulation:
        vehicle = hold(simulation, 40, Actuation("a", 12.0))["a"]
    assert (vehicle.lane, vehicle.speed) == ("in0_0", pytest.approx(0, abs=0.01))
    assert simulation.summary["metrics"]["tracking_error_mps"] > 5


def test_a_lane_order_waits_for_a_gap(tmp_path):
    with road(tmp_path, car("a") + car("b", lane=1)) as simulation:
        order = Actuation("a", 10.0, "in0", 1)
        assert hold(simulation, 4, order, Actuation("b", 10.0, "in0", 1))["a"].lane == "in0_0"
        assert hold(simulation, 6, order, Actuation("b", 2.0, "in0", 1))["a"].lane == "in0_1"
    assert simulation.summary["metrics"]["collisions"] == 0


@pytest.mark.parametrize(("edge", "lane"), [("in1", 1), ("in0", 7), ("nowhere", 1)])
def test_an_order_for_another_edge_or_a_missing_lane_is_ignored(tmp_path, edge, lane):
    with road(tmp_path, car("a")) as simulation:
        actuations = (Actuation("a", 10.0, edge, lane), Actuation("nobody", 1.0))
        assert hold(simulation, 4, *actuations)["a"].lane == "in0_0"


def test_without_a_lane_order_a_cav_still_finds_its_turn_lane(tmp_path):
    with road(tmp_path, car("a", to="out1")) as simulation:
        assert hold(simulation, 30, Actuation("a", 8.0))["a"].lane.startswith("out1")


def test_a_snapshot_has_the_route_ahead_and_a_heading_from_east(tmp_path):
    with road(tmp_path, car("a")) as simulation:
        seen = [hold(simulation, 0.5)["a"] for _ in range(40)]
    routes = {vehicle.lane[:2]: vehicle.route for vehicle in seen}
    assert routes == {"in": ("in0", "out2"), ":J": ("out2",), "ou": ("out2",)}
    assert seen[0].heading == pytest.approx(-math.pi / 2)


def test_a_snapshot_follows_a_change_of_route(tmp_path):
    with road(tmp_path, car("a")) as simulation:
        hold(simulation, 1)
        simulation.plant.api.vehicle.changeTarget("a", "out3")
        assert hold(simulation, 1)["a"].route == ("in0", "out3")


def test_a_second_simulation_in_the_process_is_refused_and_harms_nothing(tmp_path):
    with road(tmp_path, car("a")) as simulation:
        with pytest.raises(InputError, match="one simulation at a time"):
            Simulation(changed(simulation.settings, out=str(tmp_path / "other")))
        assert "a" in hold(simulation, 1)


def test_the_share_picks_motor_vehicles_and_leaves_the_demand_alone(tmp_path):
    flows = '<vType id="bike" vClass="bicycle"/><vType id="bus" vClass="bus"/>' + "".join(
        f'<flow id="{kind}" type="{kind}" begin="0" probability="0.2" from="in{n}" to="out3"/>'
        for n, kind in enumerate(["bike", "bus", "DEFAULT_VEHTYPE"])
    )
    base = star(tmp_path, routes=flows)

    def cavs_and_demand(**changes):
        cavs = set()
        run(
            changed(base, **changes),
            observer=lambda s, _: cavs.update(v.id for v in s.vehicles if v.is_cav),
        )
        trips = records(base, "tripinfo.xml", "tripinfo")
        return cavs, {(trip["id"], trip["vType"], trip["speedFactor"]) for trip in trips}

    some, demand = cavs_and_demand(cav_share=0.4)
    every, same_demand = cavs_and_demand(cav_share=1)
    assert set() < some < every
    assert {name.split(".")[0] for name in every} == {"bus", "DEFAULT_VEHTYPE"}
    assert demand == same_demand == cavs_and_demand(controller="delay-based")[1]


def test_the_scenario_keeps_its_own_times_and_sumo_gets_extra_options(tmp_path):
    times = '<begin value="7:00:00"/><end value="7:00:20"/><step-length value="0.25"/>'
    settings = star(tmp_path, config=times)
    summary = run(changed(settings, sumo_options=["--summary-output", str(tmp_path / "s.xml")]))
    assert (summary["begin_s"], summary["simulated_s"]) == (25200, 20)
    assert (tmp_path / "s.xml").read_text().count("<step ") == 80


def test_without_an_end_it_runs_until_everybody_has_arrived(tmp_path):
    late = '<trip id="a" depart="300" from="in0" to="out2"/>'
    summary = run(star(tmp_path, routes=late, config=""))
    assert summary["metrics"]["finished"] == 1
    assert summary["completed"]
