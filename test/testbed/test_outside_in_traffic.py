"""An outside vehicle in SUMO's traffic, on a simulated clock."""

import math

import numpy as np
import pytest
from proving_ground import drive_outside

from traffic_milp.field.outside.geometry import pose_on
from traffic_milp.field.outside.roads import Roads
from traffic_milp.settings.load import make_settings
from traffic_milp.sim.running.mirror import Mirror
from traffic_milp.simulation import Simulation
from traffic_milp.world.snapshot import Vehicle

ROUTE = "car=Wend_W,W_C,C_N,N_Nend"


@pytest.fixture
def simulation_of(tmp_path):
    defaults = {"out": str(tmp_path), "trace": False, "outside_vehicles": [ROUTE]}
    return lambda **settings: Simulation(make_settings({**defaults, **settings}))


def harm(simulation):
    names = ("collisions", "teleports", "emergency_stops")
    return sum(simulation.summary["metrics"][name] for name in names)


def test_it_crosses_two_junctions_in_mixed_traffic_under_the_itcs(simulation_of):
    with simulation_of(duration=70, inflow=0.4, example_lag=0.4) as simulation:
        moments = [moment for moment in drive_outside(simulation) if moment.car]
    assert all(moment.car.lane == moment.truth.lane for moment in moments)
    commanded_on = {m.car.lane.rpartition("_")[0] for m in moments if m.state == "commanded"}
    assert {"Wend_W", "W_C", "C_N"} <= commanded_on
    assert {v.is_cav for m in moments for v in m.snapshot.vehicles} == {True, False}
    assert max(math.dist((m.car.x, m.car.y), (m.truth.x, m.truth.y)) for m in moments) < 2
    assert all(m.car.speed == pytest.approx(m.truth.speed, abs=0.01) for m in moments)
    assert harm(simulation) == 0


def test_it_waits_at_a_red_with_simulated_traffic_queued_behind_it(simulation_of):
    with simulation_of(controller="fixed", duration=60) as simulation:
        moments = [moment for moment in drive_outside(simulation) if moment.car]
    turn = next(c for c in simulation.network.connections if c.from_lane == "Wend_W_1")
    line = simulation.network.lanes[turn.from_lane].length
    at_red = [m for m in moments if m.snapshot.signals["W"].lights[turn.link] == "r"]
    waiting = [m for m in at_red if m.car.lane == turn.from_lane and m.car.speed < 0.1]
    last = waiting[-1]
    assert 0.5 < line - last.car.position < 2
    behind = [v for v in last.snapshot.vehicles if v.lane == turn.from_lane and v.id != "car"]
    assert 2.4 < last.car.position - last.car.length - max(v.position for v in behind) < 4
    assert harm(simulation) == 0


def test_without_odometry_its_proxy_brakes_and_stays_an_obstacle(simulation_of):
    with simulation_of(controller="fixed", duration=25) as simulation:
        moments = list(drive_outside(simulation, lambda link, t: link == "odometry" and t > 5))
    assert moments[5].car.speed > 8
    assert (moments[-1].car.speed, moments[-1].state) == (0, "no odometry")
    assert moments[-1].car.position < 60
    assert harm(simulation) == 0


def test_the_proxy_follows_a_vehicle_that_is_carried_about(simulation_of):
    def at(lane, position, *route):
        return Vehicle("car", True, lane, position, 0.0, route)

    places = [
        (at("Wend_W_0", 20, "Wend_W", "W_S"), "Wend_W_0"),
        (at(":C_10_0", 9, "C_E"), ":C_10_0"),
        (at("", 0), None),
        (at("N_C_2", 30), "N_C_2"),
        (at("N_C_2", math.nan), "N_C_2"),
        (at("no such lane", 5), "N_C_2"),
        (at("N_Nend_1", 86, "N_Nend"), None),
    ]
    with simulation_of(controller="fixed", inflow=0, cav_share=0, duration=20) as simulation:
        mirror = Mirror(simulation.plant.api, simulation.network, simulation.settings)
        for report, lane in places:
            mirror.hear(report, 0.0)
            mirror.update(0.0)
            simulation.advance()
            seen = [(each.lane, each.is_cav) for each in simulation.snapshot().vehicles]
            assert seen == ([(lane, True)] if lane else [])
    assert mirror.rejected == {"report": 2}


def test_the_proxy_keeps_lane_route_and_heading_where_its_route_crosses_itself(simulation_of):
    route = ("Wend_W", "W_C", "C_N", "N_W", "W_S", "S_C", "C_N", "N_W", "W_Wend")
    with simulation_of(controller="fixed", inflow=0, duration=5000) as simulation:
        mirror = Mirror(simulation.plant.api, simulation.network, simulation.settings)
        roads = Roads(simulation.network)
        for leg, edge in enumerate(route[:-1]):
            lane = roads.edges[edge][roads.serving(roads.edges[edge][0], route[leg:])]
            way = roads.way(lane, 0.0, route[leg : leg + 2], math.inf)
            for part, _ in way.lanes[:-1]:
                ahead = route[leg + part.internal :]
                for position in np.arange(0.4, part.length, 0.4 if part.internal else 7.0):
                    heading = pose_on(part, position).heading
                    mirror.hear(
                        Vehicle("car", True, part.id, position, 1, ahead, heading=heading), 0
                    )
                    mirror.update(0.0)
                    simulation.advance()
                    [car] = simulation.snapshot().vehicles
                    assert (car.lane, car.route[:3]) == (part.id, ahead[:3])
                    assert car.position == pytest.approx(position, abs=0.1)
                    assert math.cos(car.heading - heading) == pytest.approx(1)
    assert simulation.summary["metrics"]["vehicles"] == 2


def test_a_proxy_does_not_appear_on_top_of_a_simulated_vehicle(simulation_of):
    with simulation_of(controller="fixed", duration=20) as simulation:
        mirror = Mirror(simulation.plant.api, simulation.network, simulation.settings)
        while not (vehicles := simulation.snapshot().vehicles):
            simulation.advance()
        mirror.hear(Vehicle("car", True, vehicles[0].lane, vehicles[0].position + 8, 0, ()), 0.0)
        has_appeared = []
        for _ in range(20):
            mirror.update(0.0)
            simulation.advance()
            has_appeared.append(any(each.id == "car" for each in simulation.snapshot().vehicles))
    assert (has_appeared[0], has_appeared[-1]) == (False, True)
    assert harm(simulation) == 0
