"""SPATEM and MAPEM, read back by tshark, which shares no code with the encoder."""

import math
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import sumolib
from v2x_decoding import Lights, decode, find, judge, movements, number, write_pcap

sys.path.append(str(Path(__file__).parents[1] / "sim"))

from sim_towns import changed, star, town

from traffic_milp.errors import InputError
from traffic_milp.field.v2x.earth import Earth
from traffic_milp.field.v2x.roadside import Roadside
from traffic_milp.field.v2x.spatem import advisory_speeds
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
def test_times_come_from_the_cabinet_and_the_plan_and_wrap_at_the_hour(tmp_path):
    roadside = roadside_of(star(tmp_path, edge='speed="10"'))
    north_south, all_red, east_west = "GGgrrrGGgrrr", "r" * 12, "rrrGGgrrrGGg"
    plan = (north_south,) * 9 + (all_red,) * 3 + (east_west,) * 8

    def state(lights, age):
        return [SignalState("J", lights, (age,) * 12)]

    sent = [*roadside.spatems(state(north_south, 1.0), 3595.0)]
    roadside.hear_command(SignalCommand("J", 0, 3595.0, 3598.0, plan))
    roadside.hear_command(SignalCommand("J", 1, 3595.5, 3598.0, ("G",)))
    sent += roadside.spatems(state(north_south, 2.0), 3596.0)
    sent += roadside.spatems(state("yyyrrryyyrrr", 1.0), 3605.0, to_utc=1_798_761_600 - 3660)
    local, planned, clearing = ([*movements(each)] for each in decoded(tmp_path, sent))

    assert (local[0].light, local[0].earliest, local[0].likely) == ("G", 3599, None)
    green, red = planned[1], planned[4]
    assert (green.light, green.earliest, green.likely, green.latest) == ("G", 3599, 3604, None)
    assert (red.light, red.earliest, red.likely) == ("r", 3602, 3607)
    # Green until 8 s from now; or from 11 s on.
    assert (green.speeds, red.speeds) == ([100], [500, 68, 100])
    # 55 s before the end of 2026.
    assert clearing[0].time == 365 * 86400 - 55
    assert clearing[0].earliest == clearing[0].latest == clearing[0].time + 2


@needs_tshark
def test_a_signal_that_sumo_runs_has_lights_and_promises_no_times(tmp_path):
    roadside = roadside_of(star(tmp_path), has_cabinets=False)
    sent = roadside.spatems([SignalState("J", "GgsyrrGgsyrr", (0.0,) * 12)], 7.0)
    said = [*movements(*decoded(tmp_path, sent))]
    assert "".join(each.light for each in said) == "GgsyrrGgsyrr"
    assert {(each.earliest, each.likely) for each in said} == {(None, None)}


@needs_tshark
def test_the_judge_finds_a_cut_message_a_wrong_light_and_a_broken_guarantee(tmp_path):
    [spatem] = roadside_of(star(tmp_path)).spatems([SignalState("J", "Grr" * 4, (1.0,) * 12)], 1.0)
    [whole], malformed = decode(write_pcap(tmp_path / "v2x.pcap", [spatem, spatem[:-9]]))
    assert malformed == 1
    records = (f'<tlsState id="J" time="{t}" state="{s}"/>' for t, s in ((0, "G"), (4, "y")))
    (tmp_path / "signals.xml").write_text(f"<all>{''.join(records)}</all>")
    green = next(movements(whole))
    verdict = judge(
        [green, replace(green, light="g", earliest=4)], Lights(tmp_path / "signals.xml")
    )
    assert (verdict["lights that differ"], verdict["guarantees broken"]) == (1, 1)


@needs_tshark
def test_a_recorded_run_decodes_and_agrees_with_sumos_lights(tmp_path):
    pytest.importorskip("rclpy")
    from v2x_messages import measure

    flows = "".join(
        f'<flow id="{n}" from="in{n}" to="out{(n + 1) % 4}" end="60" period="7"/>' for n in range(4)
    )
    scenario = star(tmp_path, "--sidewalks.guess", "--crossings.guess", routes=flows).scenario
    found = measure(tmp_path / "run", scenario=scenario, duration=60, controller="max-pressure")
    assert found["MAPEMs"] == 1
    assert 58 <= found["SPATEMs"] <= 60
    assert found["guarantees checked"] == found["lights compared"] >= 57 * 16
    faults = ("malformed", "groups not in both", "lights that differ", "guarantees broken")
    assert [found[name] for name in faults] == [0] * 4


@pytest.mark.parametrize(
    ("start", "end", "zones"),
    [
        (0, math.inf, [(139, 300)]),
        (0, 6, [(139, 100)]),
        (10, 15, [(500, 50), (75, 100), (125, 150), (139, 200)]),
        (math.inf, math.inf, []),
    ],
)
def test_an_advisory_speed_meets_the_green_from_the_middle_of_its_zone(start, end, zones):
    assert [(z["speed"], z["distance"]) for z in advisory_speeds(start, end, 13.9)] == zones


@pytest.mark.parametrize("origin", ["52.5", "91,0", "nan,0", "north,east"])
def test_a_bad_origin_is_refused(origin):
    with pytest.raises(InputError, match="LATITUDE,LONGITUDE"):
        make_settings({"v2x_origin": origin})


def test_a_projection_that_cannot_be_read_asks_for_an_origin():
    with pytest.raises(InputError, match="set v2x_origin"):
        Earth(Site(projection="+proj=nonsense"))
