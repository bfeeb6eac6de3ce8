"""Whatever a CAV is told, it brakes as it can and must, and serves its stops."""

from itertools import pairwise

import pytest
from sim_towns import changed, program, records, star

from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation

STEADY = 'sigma="0" speedDev="0"'


def speeds_under(settings, *actuations):
    """Of the vehicle `cav` at each step, and the run's metrics."""
    speeds = []
    with Simulation(changed(settings, cav_share=1)) as simulation:
        while not simulation.finished:
            simulation.advance(actuations)
            speeds += [v.speed for v in simulation.snapshot().vehicles if v.id == "cav"]
    return speeds, simulation.summary["metrics"]


def hardest_braking(speeds, step_length):
    return max(before - after for before, after in pairwise(speeds)) / step_length


def road(tmp_path, routes, step_length=0.5, lanes=1, additional=""):
    green = program(("G" * (8 + 4 * lanes), 999))
    config = (
        f'<end value="80"/><step-length value="{step_length}"/><stop-output value="stops.xml"/>'
    )
    return star(tmp_path, lanes=lanes, routes=routes, additional=green + additional, config=config)


def test_an_order_to_halt_is_followed_with_comfortable_braking(tmp_path):
    car = '<trip id="cav" depart="0" from="in0" to="out2" departSpeed="12"/>'
    speeds, _ = speeds_under(road(tmp_path, car), Actuation("cav", 0.0))
    assert speeds[:7] == pytest.approx([12, 9.75, 7.5, 5.25, 3, 0.75, 0])


def test_a_driver_who_would_dawdle_keeps_a_commanded_speed_exactly(tmp_path):
    car = '<vType id="t" sigma="1"/><trip id="cav" type="t" depart="0" from="in0" to="out2"/>'
    speeds, _ = speeds_under(road(tmp_path, car), Actuation("cav", 7.0))
    assert set(speeds[6:]) == {7.0}


@pytest.mark.parametrize(
    ("step_length", "leader_decel", "emergency_decel", "collisions"),
    [(0.5, 8, 9, False), (1, 8, 9, False), (0.5, 20, 5, True)],
)
def test_it_brakes_as_hard_as_an_uncommanded_one_and_no_harder(
    tmp_path, step_length, leader_decel, emergency_decel, collisions
):
    way = 'depart="0" from="in0" to="out2" departSpeed="max"'
    routes = (
        f'<vType id="abrupt" decel="{leader_decel}" emergencyDecel="{leader_decel}" '
        f'apparentDecel="4.5" {STEADY}/>'
        f'<vType id="car" emergencyDecel="{emergency_decel}" {STEADY}/>'
        f'<trip id="leader" type="abrupt" {way}>'
        '<stop lane="in0_0" endPos="160" duration="5"/></trip>'
        f'<trip id="cav" type="car" {way}/>'
    )
    settings = road(tmp_path, routes, step_length)
    free, free_metrics = speeds_under(settings)
    told, metrics = speeds_under(settings, Actuation("cav", 13.89))
    assert bool(metrics["collisions"]) == bool(free_metrics["collisions"]) == collisions
    assert hardest_braking(told, step_length) == pytest.approx(hardest_braking(free, step_length))
    assert hardest_braking(told, step_length) > 4.5


@pytest.mark.parametrize(
    ("lane", "end", "first_lane"), [("in0_0", 150, 0), ("in0_0", 150, 2), ("out2_0", 15, 0)]
)
def test_no_order_keeps_a_bus_from_its_stop(tmp_path, lane, end, first_lane):
    stop = f'<busStop id="b" lane="{lane}" startPos="{end - 15}" endPos="{end}"/>'
    bus = (
        f'<vType id="bus" vClass="bus" {STEADY}/><trip id="cav" type="bus" depart="0" from="in0" '
        f'to="out2" departLane="{first_lane}"><stop busStop="b" duration="10"/></trip>'
    )
    settings = road(tmp_path, bus, lanes=3, additional=stop)
    speeds_under(settings)
    (free,) = records(changed(settings, out=str(tmp_path)), "stops.xml", "stopinfo")
    speeds_under(settings, Actuation("cav", 13.89, "in0", 2))
    (told,) = records(changed(settings, out=str(tmp_path)), "stops.xml", "stopinfo")
    assert told["lane"] == lane
    assert float(told["ended"]) == pytest.approx(float(free["ended"]), abs=1)
