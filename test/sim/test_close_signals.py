"""Passes at two lights so close that a CAV cannot halt between them, judged by SUMO's records."""

from statistics import fmean

import pytest
from sim_towns import changed, records, town

from traffic_milp import api
from traffic_milp.control.cycle import MilpController
from traffic_milp.loop import InProcess, make_controllers, run
from traffic_milp.sim.results.pass_log import read_passes
from traffic_milp.simulation import Simulation

HARM = ("collisions", "teleports", "red_entries", "emergency_stops", "emergency_braking")
MAIN_AT_A = 3


def close_pair(folder, joined=False, **changes):
    """A main road through A and B, whose centres are 25 m apart, each with a side road."""
    places = {"W": (-150, 0), "E": (175, 0), "An": (0, 150), "As": (0, -150)}
    places |= {"Bn": (25, 150), "Bs": (25, -150)}
    nodes = "".join(f'<node id="{n}" x="{x}" y="{y}"/>' for n, (x, y) in places.items())
    for name, x in (("A", 0), ("B", 25)):
        signal = "A" if joined else name
        nodes += f'<node id="{name}" x="{x}" y="0" type="traffic_light" tl="{signal}"/>'
    roads = ("W A", "A B", "B E", "An A", "A As", "Bs B", "B Bn")
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in map(str.split, roads))
    flows = (("main", "WA", "BE", 6), ("a", "AnA", "AAs", 7), ("b", "BsB", "BBn", 8))
    routes = "".join(
        f'<flow id="{n}" from="{a}" to="{b}" end="3600" period="{period}" departSpeed="max"/>'
        for n, a, b, period in flows
    )
    config = '<end value="60"/><step-length value="0.5"/>'
    ours = {"controller": "decentralized", "cav_share": 1, "cav_passes": True, "trace": False}
    return changed(town(folder, nodes, edges, routes=routes, config=config), **{**ours, **changes})


def assert_safe(metrics):
    assert {name: metrics[name] for name in HARM} == dict.fromkeys(HARM, 0)
    assert metrics["least_pet_s"] >= 1.0


def main_road_losses(settings):
    trips = records(settings, "tripinfo.xml", "tripinfo")
    return [float(trip["timeLoss"]) for trip in trips if trip["id"].startswith("main")]


@pytest.mark.parametrize("joined", [False, True])
def test_a_cav_passes_both_lights(tmp_path, joined):
    settings = close_pair(tmp_path, joined)
    assert_safe(run(settings)["metrics"])
    held = [each for each in read_passes(tmp_path / "run") if each.vehicle.startswith("main")]
    assert len(held) >= 2 * 8
    assert fmean(main_road_losses(settings)) < 2.5


def test_a_cav_that_does_not_hear_the_second_grant_leaves_the_first_unused(tmp_path):
    settings, inside_on_red = close_pair(tmp_path), set()

    def note(snapshot, _):
        state = snapshot.signals["A"]
        if state.lights[MAIN_AT_A] == "r" and state.ages[MAIN_AT_A] > 2:
            inside_on_red.update(car.id for car in snapshot.vehicles if car.lane[:2] == ":A")

    with Simulation(settings) as simulation:
        controllers = make_controllers(simulation.network, settings, simulation.afterwards)
        transport = InProcess(simulation, simulation.network, settings, controllers, note)
        hear = transport.fleet.hear
        transport.fleet.hear = lambda grant: grant.signal == "B" or hear(grant)
        simulation.run(transport)
    assert_safe(simulation.summary["metrics"])
    granted = {(each.signal, each.link) for each in read_passes(tmp_path / "run")}
    assert ("A", MAIN_AT_A) in granted
    assert {name.partition(".")[0] for name in inside_on_red} == {"a"}


class DiesAtB(MilpController):
    """B's falls silent for good once it has asked for the third pass on the main road."""

    asked = 0

    def decide(self, snapshot, announcements=()):
        if self.asked >= 3:
            return api.Decision()
        decision = super().decide(snapshot, announcements)
        self.asked += sum(p.signal == "B" and p.vehicle[:4] == "main" for p in decision.passes)
        return decision


def test_the_second_controller_may_die_between_the_two_grants(tmp_path):
    settings = close_pair(tmp_path, controller=f"{__name__}:DiesAtB", duration=90)
    summary = run(settings)
    assert_safe(summary["metrics"])
    assert summary["signal_fallbacks"] == 1
    trips = records(settings, "tripinfo.xml", "tripinfo")
    assert sum(t["id"].startswith("main") and float(t["arrival"]) > 0 for t in trips) > 4
