"""No vehicle vanishes from the figures, and nobody waits unseen."""

from xml.etree import ElementTree

import pytest
from sim_towns import changed, program, records, star

from traffic_milp.loop import run
from traffic_milp.sim.tools import run_tool

NS, ALL_RED = "GGgrrrGGgrrr", "r" * 12
FATES = ("finished", "unfinished", "undeparted", "discarded")
SIDE_ROAD = '<flow id="side" begin="0" end="90" period="4" from="in1" to="out3"/>'


def loaded_by_plain_sumo(folder):
    run_tool("sumo", "-c", "t.sumocfg", "--statistic-output", "plain.xml", cwd=folder)
    return int(ElementTree.parse(folder / "plain.xml").find("vehicles").get("loaded"))


@pytest.mark.parametrize("controller", ["decentralized", "max-pressure"])
def test_vehicles_that_depart_too_fast_for_a_red_wait_and_are_served(tmp_path, controller):
    fast = (
        '<flow id="fast" begin="0" end="50" period="10" from="in0" to="out2" departPos="-8" '
        'departSpeed="13"/>'
    )
    settings = star(tmp_path, routes=fast + SIDE_ROAD, config='<end value="150"/>')
    metrics = run(changed(settings, controller=controller, cav_share=0))["metrics"]
    assert metrics["finished"] == metrics["loaded"] == loaded_by_plain_sumo(tmp_path) == 28
    assert metrics["conflicting_greens"] == 0


def test_a_vehicle_that_a_queue_keeps_out_calls_no_light(tmp_path):
    # The right lane fills up at a red, and the left-turners depart in it too.
    routes = (
        '<flow id="ahead" begin="0" end="100" period="1" from="in0" to="out2" departLane="0"/>'
        '<flow id="left" begin="100" end="110" period="1" from="in0" to="out1" departLane="0"/>'
    )
    red = program(("r" * 16, 999), ("G" * 4 + "r" * 12, 9))
    keep_lane = '<vType id="DEFAULT_VEHTYPE" lcSpeedGain="0" lcCooperative="0"/>'
    settings = star(tmp_path, lanes=2, routes=keep_lane + routes, additional=red, config="")
    calls = []
    summary = run(
        changed(settings, duration=120, cav_share=0),
        observer=lambda seen, _: calls.extend(seen.signals["J"].pedestrians),
    )
    assert summary["metrics"]["undeparted"] > 10
    assert not any(calls)


@pytest.mark.parametrize("patience", [0, 10])
@pytest.mark.parametrize("as_flow", [True, False])
def test_a_discarded_vehicle_counts_as_if_it_still_waited(tmp_path, patience, as_flow):
    way = 'from="in0" to="out2"'
    flow = f'<flow id="f" begin="0" end="100" period="1" {way}/>'
    trips = "".join(f'<trip id="f.{n}" depart="{n}" {way}/>' for n in range(100))
    red = program((ALL_RED, 999), (NS, 9))
    settings = star(tmp_path, routes=flow if as_flow else trips, additional=red)
    settings = changed(settings, duration=200)
    patient = run(settings)["metrics"]
    metrics = run(changed(settings, sumo_options=["--max-depart-delay", str(patience)]))["metrics"]
    assert metrics["discarded"] == 100 - len(records(settings, "tripinfo.xml", "tripinfo")) > 70
    assert sum(metrics[fate] for fate in FATES) == metrics["vehicles"] == metrics["loaded"] == 100
    assert metrics["delay_s"] == pytest.approx(patient["delay_s"], abs=0.5)
    assert metrics["cavs"] == patient["cavs"]


def test_what_is_thinned_out_or_not_yet_due_is_not_discarded(tmp_path):
    trips = "".join(f'<trip id="{n}" depart="{n * 5}" from="in0" to="out2"/>' for n in range(80))
    settings = changed(star(tmp_path, routes=trips), duration=300, sumo_options=["--scale", "0.5"])
    metrics = run(settings)["metrics"]
    assert metrics["discarded"] == 0
    assert metrics["vehicles"] == pytest.approx(30, abs=1)
    assert metrics["loaded"] == 80


@pytest.mark.parametrize("options", [(), ("--no-internal-links",)])
@pytest.mark.parametrize(("start", "position", "goal"), [("in0", -20, "out2"), ("out2", 20, "in0")])
def test_people_are_served_where_there_is_no_sidewalk(tmp_path, options, start, position, goal):
    cars = SIDE_ROAD
    walker = (
        f'<person id="p" depart="0" departPos="{position}">'
        f'<walk from="{start}" to="{goal}" arrivalPos="{-position // 4}"/></person>'
    )
    settings = star(tmp_path, *options, routes=cars + walker, config='<end value="80"/>')
    metrics = run(changed(settings, controller="decentralized", cav_share=0))["metrics"]
    (walk,) = records(settings, "tripinfo.xml", "walk")
    assert float(walk["arrival"]) > 0
    assert metrics["pedestrian_wait_s"] <= 25
