"""Stops, speed signs, and the limits and stop lines of single vehicle classes, as sensed."""

import pytest
from sim_towns import changed, program, star, town

from traffic_milp.field.radio import Uplink
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.simulation import Simulation
from traffic_milp.world.snapshot import Stop

GREEN = program(("G" * 12, 999))
ONE_ROAD = '<node id="a" x="0" y="0"/><node id="b" x="200" y="0"/>'


def snapshots(settings):
    seen = []
    with Simulation(settings) as simulation:
        while not simulation.finished:
            simulation.advance()
            seen.append(simulation.snapshot())
    return simulation.network, seen


def stops_seen(tmp_path, stops):
    bus = f'<vehicle id="bus" depart="0"><route edges="in0 out2"/>{stops}</vehicle>'
    _, seen = snapshots(star(tmp_path, routes=bus, additional=GREEN))
    return {each.time: each.vehicles[0].stop for each in seen if each.vehicles}


def test_a_stop_is_announced_counted_down_and_followed_by_the_next(tmp_path):
    stops = stops_seen(
        tmp_path,
        '<stop lane="in0_0" endPos="40" speed="5"/><stop lane="in0_0" endPos="90" duration="6"/>'
        '<stop lane="out2_0" endPos="30" until="50"/>',
    )
    assert stops[1] == Stop("in0_0", 90, 6)
    standing = [stop for stop in stops.values() if stop and stop.reached]
    assert [stop.dwell for stop in standing if stop.lane == "in0_0"] == [6, 5, 4, 3, 2, 1]
    assert standing[0].position == pytest.approx(90, abs=0.2)
    assert (stops[45].lane, stops[45].reached) == ("out2_0", True)
    assert stops[45].dwell == pytest.approx(5, abs=1)
    assert stops[55] is None


def test_a_wait_for_a_passenger_has_no_end_in_sight(tmp_path):
    stops = stops_seen(tmp_path, '<stop lane="in0_0" endPos="50" triggered="person" parking="0"/>')
    assert stops[40].reached
    assert stops[40].dwell == stops[50].dwell >= 20


def test_a_sign_shows_while_it_differs_and_reaches_the_controllers(tmp_path):
    sign = (
        '<variableSpeedSign id="v" lanes="in0_0"><step time="10" speed="22"/><step time="20"/>'
        "</variableSpeedSign>"
    )
    settings = star(tmp_path, additional=sign)
    network, seen = snapshots(settings)
    assert [seen[time].speed_limits for time in (5, 15, 25)] == [{}, {"in0_0": 22}, {}]
    uplink = Uplink(network, changed(settings, v2i_delay=0.5))
    assert uplink.carry(seen[15]).speed_limits == {"in0_0": 22}


def test_a_lane_has_its_own_stop_offset_or_else_that_of_its_edge(tmp_path):
    edge = (
        '<edge id="e" from="a" to="b" numLanes="2" allow="bus bicycle passenger">'
        '<stopOffset value="12" exceptions="bicycle"/>'
        '<lane index="1"><stopOffset value="4" vClasses="bus"/></lane></edge>'
    )
    lanes = read_network(town(tmp_path, ONE_ROAD, edge)).lanes
    assert lanes["e_0"].stop_offsets == (("bus", 12), ("passenger", 12))
    assert lanes["e_1"].stop_offsets == (("bus", 4),)


def test_a_class_limit_is_the_one_that_sumo_applies(tmp_path):
    (tmp_path / "t.typ.xml").write_text(
        '<types><type id="road" speed="20"><restriction vClass="truck" speed="9"/></type></types>'
    )
    truck = '<vType id="t" vClass="truck" speedDev="0" sigma="0"/>'
    settings = town(
        tmp_path,
        ONE_ROAD,
        '<edge id="e" from="a" to="b" type="road"/>',
        *("-t", "t.typ.xml"),
        routes=truck + '<trip id="a" type="t" depart="0" from="e" to="e"/>',
    )
    network, seen = snapshots(settings)
    assert network.lanes["e_0"].class_limits == (("truck", 9),)
    assert max(vehicle.speed for each in seen for vehicle in each.vehicles) == 9
