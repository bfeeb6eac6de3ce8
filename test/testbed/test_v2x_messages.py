"""The map, and a recorded run, read back by tshark, which shares no code with the encoder."""

import math
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import sumolib
from v2x_decoding import decode, find, number, read_movements, write_pcap

sys.path.append(str(Path(__file__).parents[1] / "sim"))

from sim_towns import changed, star, town

from traffic_milp.errors import InputError
from traffic_milp.field.v2x.earth import Earth
from traffic_milp.field.v2x.roadside import Roadside
from traffic_milp.settings.load import make_settings
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.sim.inputs.site import read_site
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.site import Site
from traffic_milp.world.snapshot import SignalState

needs_tshark = pytest.mark.skipif(
    not (shutil.which("tshark") or os.environ.get("CI")), reason="apt-get install tshark"
)


def roadside_of(settings, has_cabinets=True):
    network = read_network(settings)
    return Roadside(network, read_site(settings, network), settings, has_cabinets)


def decoded(folder, messages):
    intersections, malformed = decode(write_pcap(folder / "v2x.pcap", messages))
    assert not malformed
    return intersections


def lanes_of(mapem):
    return {next(find(lane, "name")): lane for lane in find(mapem, "GenericLane_element")}


def nodes_of(lane):
    """Metres east and north of the reference point."""
    place = 0j
    for node in find(lane, "NodeXY_element"):
        yield (place := place + complex(number(node, "x"), number(node, "y")) / 100)


@needs_tshark
def test_the_map_has_every_lane_crossing_and_signal_group_where_the_network_has_it(tmp_path):
    settings = star(tmp_path, "--sidewalks.guess", "--crossings.guess", lanes=2)
    network = read_network(settings)
    [mapem] = decoded(tmp_path, roadside_of(changed(settings, v2x_origin="-33.9,151.2")).mapems)
    lanes = lanes_of(mapem)
    names = {number(lane, "laneID"): name for name, lane in lanes.items()}
    ways = {
        (name, names[number(way, "lane")], number(way, "signalGroup") - 1)
        for name, lane in lanes.items()
        for way in find(lane, "Connection_element")
    }
    crossings = {(f":J_c{arm}_0", f":J_c{arm}_0", 16 + arm) for arm in range(4)}
    assert ways == {(c.from_lane, c.to_lane, c.link) for c in network.connections} | crossings
    # The junction is 200 m east and north of the map's origin.
    assert number(mapem, "lat") / 1e7 == pytest.approx(-33.9 + 200 / 110_920, abs=2e-5)
    assert number(mapem, "long") / 1e7 == pytest.approx(151.2 + 200 / 92_490, abs=2e-5)
    stop_line, far_end = nodes_of(lanes["in1_1"])
    assert far_end - stop_line == pytest.approx(network.lanes["in1_1"].length, abs=0.05)
    lefts = [way for way in find(lanes["in1_2"], "maneuver") if way == "40:00"]
    assert len(lefts) == 1


@needs_tshark
def test_a_projected_network_lies_where_sumo_puts_it_and_is_turned_to_true_north(tmp_path):
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="{y}" {kind}/>'
        for name, x, y, kind in (
            ("Kreuzung-ä", 11.9, 60.0, 'type="traffic_light"'),
            ("s", 11.9, 59.99, ""),
            ("n", 11.9, 60.002, ""),
        )
    )
    edges = '<edge id="in" from="s" to="Kreuzung-ä"/><edge id="out" from="Kreuzung-ä" to="n"/>'
    settings = town(tmp_path, nodes, edges, "--proj.utm")
    [mapem] = decoded(tmp_path, roadside_of(settings).mapems)
    net = sumolib.net.readNet(str(tmp_path / "t.net.xml"))
    longitude, latitude = net.convertXY2LonLat(*net.getLane("in_0").getShape()[-1])
    assert (longitude, latitude) == pytest.approx((11.9, 60.0), abs=1e-4)
    assert number(mapem, "lat") == pytest.approx(latitude * 1e7, abs=1)
    assert number(mapem, "long") == pytest.approx(longitude * 1e7, abs=1)
    # Here the grid's north is 2.5 degrees off, which would be 13 m at the end of the lane.
    assert [*nodes_of(lanes_of(mapem)["in_0"])][-1] == pytest.approx(-300j, abs=0.3)
    assert next(find(mapem, "name")) == "Kreuzung-?"


@needs_tshark
def test_the_map_has_what_the_profiles_ask_of_ids_crosswalks_and_connections(tmp_path):
    settings = star(tmp_path, "--sidewalks.guess", "--crossings.guess")
    network = read_network(settings)
    site = read_site(settings, network)
    both_ways = replace(site.crossings[":J_c0_0"], links=(12, 16))
    site = replace(site, crossings={**site.crossings, ":J_c0_0": both_ways})
    [mapem] = decoded(tmp_path, Roadside(network, site, settings, False).mapems)
    assert number(mapem, "region") == 0
    ways = [*find(mapem, "Connection_element")]
    assert [number(way, "connectionID") for way in ways] == [number(w, "signalGroup") for w in ways]
    assert len(ways) == 17
    assert {next(find(way, "maneuver")) for way in ways} == {"80:00", "40:00", "20:00"}
    lanes = lanes_of(mapem)
    for arm in range(4):
        crosswalk = lanes[f":J_c{arm}_0"]
        assert number(crosswalk, "ingressApproach") == number(
            lanes[f"in{arm}_1"], "ingressApproach"
        )
        assert number(crosswalk, "egressApproach") == number(lanes[f"out{arm}_1"], "egressApproach")
    assert all(len([*find(each, "signalGroup")]) == 1 for n, each in lanes.items() if n[0] == ":")


@needs_tshark
def test_a_winding_lane_has_18_nodes_that_keep_to_it(tmp_path):
    bends = [complex(-x, 12 * math.sin(x / 40)) for x in range(280, -1, -4)]
    shape = " ".join(f"{each.real},{each.imag}" for each in bends)
    nodes = '<node id="a" x="-280" y="8"/><node id="J" x="0" y="0" type="traffic_light"/>'
    nodes += '<node id="b" x="50" y="-15"/>'
    edges = f'<edge id="in" from="a" to="J" shape="{shape}"/><edge id="out" from="J" to="b"/>'
    settings = town(tmp_path, nodes, edges)
    [mapem] = decoded(tmp_path, roadside_of(settings).mapems)
    drawn = [(each.real, each.imag) for each in nodes_of(lanes_of(mapem)["in_0"])]
    real = read_network(settings).lanes["in_0"].shape
    assert len(real) > 60
    assert len(drawn) == 18
    shifted = [(x - real[-1][0], y - real[-1][1]) for x, y in real]
    assert max(sumolib.geomhelper.distancePointToPolygon(each, drawn) for each in shifted) < 0.6


@needs_tshark
@pytest.mark.parametrize(("arms", "lanes", "fits"), [(4, 7, True), (8, 5, False)])
def test_large_messages_lose_names_and_speeds_and_then_warn(tmp_path, caplog, arms, lanes, fits):
    roadside = roadside_of(changed(star(tmp_path, arms=arms, lanes=lanes), v2x_origin="1,1"))
    [mapem], links = roadside.mapems, len(roadside.signals["J"].links)
    assert [*find(*decoded(tmp_path, [mapem]), "name")] == ["J"]
    plan = ("r" * links,) * 25 + ("G" * links,)
    roadside.hear_command(SignalCommand("J", 0, 0.0, 2.0, plan))
    [spatem] = roadside.spatems([SignalState("J", plan[0], (9.0,) * links)], 0.0)
    assert any(find(*decoded(tmp_path, [spatem]), "speed")) == fits
    assert (len(mapem) <= 1394, len(spatem) <= 1394) == (fits, fits)
    assert caplog.text.count("GeoNetworking carries 1394") == 2 * (not fits)


@needs_tshark
def test_a_recorded_run_decodes_and_agrees_with_sumos_lights(tmp_path):
    pytest.importorskip("rclpy")
    from v2x_messages import measure

    from traffic_milp.ros.bags.reader import Bag

    flows = "".join(
        f'<flow id="{n}" from="in{n}" to="out{(n + 1) % 4}" end="60" period="7"/>' for n in range(4)
    )
    scenario = star(tmp_path, "--sidewalks.guess", "--crossings.guess", routes=flows).scenario
    controller = {"controller": "clockwork:Clockwork", "cwd": Path(__file__).parent}
    found = measure(tmp_path / "run", scenario=scenario, duration=60, **controller)
    assert found["MAPEMs"] > found["maps"] == 1
    assert 58 <= found["SPATEMs"] <= 60
    assert found["guarantees checked"] > found["lights compared"] >= 57 * 16
    faults = ("malformed", "groups not in both", "lights that differ", "guarantees broken")
    assert [found[name] for name in faults] == [0] * 4
    assert found["lights in fixed time"] >= 15 * 16
    # A command holds one second, so any likely time before the local plan is the forecast's.
    said, _ = read_movements(tmp_path / "run" / "v2x.pcap")
    assert any(each.events[0].likely == 15 and each.time == 5 for each in said)
    with Bag(tmp_path / "run") as bag:
        assert bag.count("/forecasts") >= 60
        [snapshot] = (each for _, each in bag.messages(["/signals"]) if each.step == 5)
    assert 15 in snapshot.signals[0].likely_end_times


@pytest.mark.parametrize("origin", ["52.5", "91,0", "nan,0", "north,east"])
def test_a_bad_origin_is_refused(origin):
    with pytest.raises(InputError, match="LATITUDE,LONGITUDE"):
        make_settings({"v2x_origin": origin})


def test_a_projection_that_cannot_be_read_asks_for_an_origin():
    with pytest.raises(InputError, match="set v2x_origin"):
        Earth(Site(projection="+proj=nonsense"))
