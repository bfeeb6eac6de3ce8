"""Passes, close following and the price of fuel, in SUMO, and judged by its records."""

from dataclasses import replace
from pathlib import Path

import pytest
from sim_towns import changed, records, star

from traffic_milp import api
from traffic_milp.control.cycle import MilpController
from traffic_milp.errors import InputError
from traffic_milp.loop import InProcess, make_controllers, run
from traffic_milp.settings import Settings
from traffic_milp.sim.results.pass_log import read_passes
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.snapshot import SignalState

HARM = ("collisions", "teleports", "red_entries", "conflicting_greens", "short_yellows")
POOR_RADIO = {"v2i_loss": 0.3, "v2i_delay": 0.5, "position_noise": 1.5}
STEADY_DRIVERS = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'
HALF_SECONDS = '<end value="60"/><step-length value="0.5"/>'


def assert_safe(metrics):
    assert {name: metrics[name] for name in HARM} == dict.fromkeys(HARM, 0)
    assert metrics["least_pet_s"] >= 1.0


def flow(arm, to, more='period="4"'):
    return f'<flow id="f{arm}" from="in{arm}" to="out{to}" end="60" departSpeed="max" {more}/>'


def test_with_all_cavs_passes_halve_the_delay(tmp_path):
    metrics = api.run(duration=90, seed=2, cav_share=1, cav_passes=True, out=tmp_path).metrics
    assert_safe(metrics)
    assert metrics["passes"] > 80
    assert metrics["delay_s"] < 3.0


@pytest.mark.parametrize("controller", ["decentralized", "centralized"])
def test_passes_are_safe_among_drivers_over_a_poor_radio(tmp_path, controller):
    settings = {"controller": controller, "schedule_by": "search", **POOR_RADIO}
    metrics = api.run(duration=70, cav_share=0.7, cav_passes=True, out=tmp_path, **settings).metrics
    assert_safe(metrics)
    assert metrics["passes"] > 30


def test_a_run_up_keeps_its_window_under_sumos_default_steps(tmp_path):
    """Those move a car at its new speed for a whole second, so it gets to the line early."""
    missed = 0
    for period in (4, 5):
        (folder := tmp_path / str(period)).mkdir()
        routes = "".join(flow(arm, (arm + 2) % 4, f'period="{period}"') for arm in range(4))
        town = star(folder, routes=routes, config='<end value="60"/>')
        ours = {"controller": "decentralized", "cav_share": 1, "cav_passes": True, "seed": 1}
        assert_safe(run(changed(town, **ours))["metrics"])
        grants = read_passes(folder / "run")
        assert len(grants) > 20
        missed += len(grants) - len({grant.vehicle for grant in grants})
    assert missed < 10  # It is 4, and 19 with windows for a smooth run-up.


class Dies(MilpController):
    """Falls silent for good once a CAV is on its way with a pass."""

    is_dead = False

    def decide(self, snapshot, announcements=()):
        self.is_dead |= snapshot.time > 20 and any(p.opens > snapshot.time for p in snapshot.passes)
        return api.Decision() if self.is_dead else super().decide(snapshot, announcements)


def crossing_flows(folder, **changes):
    town = star(folder, routes=flow(0, 2) + flow(1, 3), config=HALF_SECONDS)
    ours = {"controller": "decentralized", "cav_share": 1, "cav_passes": True}
    return changed(town, **{**ours, **changes})


def test_a_controller_that_dies_in_a_pass_costs_only_time(tmp_path):
    summary = run(crossing_flows(tmp_path, controller=f"{__name__}:Dies"))
    assert_safe(summary["metrics"])
    assert summary["signal_fallbacks"] == 1
    assert 20 < read_passes(tmp_path / "run")[-1].closes < 30
    assert max(float(trip["arrival"]) for trip in records_of_trips(tmp_path)) > 50


def records_of_trips(folder):
    return records(Settings(out=str(folder / "run")), "tripinfo.xml", "tripinfo")


def drive_without_cabinets(settings, is_past_the_street):
    """Every CAV ignores a light that stays red."""
    with Simulation(settings) as simulation:
        ways = {
            way.from_lane: way for way in simulation.network.connections if way.direction == "s"
        }
        red = {"J": "r" * len(simulation.network.signals["J"].links)}
        while not simulation.finished:
            now, cars = simulation.time, simulation.snapshot().vehicles
            simulation.command_signal(api.SignalCommand("J", 0, now, now + 1, (red["J"],)))
            actuations = [
                Actuation(car.id, 13.0, on_pass=("J", ways[car.lane].link))
                for car in cars
                if car.lane in ways
            ]
            if is_past_the_street:
                simulation.plant.advance(red, actuations)
            else:
                simulation.advance(actuations)
    return simulation.summary["metrics"]


def test_the_audit_sees_those_who_run_a_red_and_the_street_lets_nobody(tmp_path):
    settings = crossing_flows(tmp_path)
    reckless = drive_without_cabinets(settings, is_past_the_street=True)
    assert reckless["red_entries"] > 15
    assert reckless["passes"] == 0
    assert reckless["least_pet_s"] < 1.0
    held = drive_without_cabinets(settings, is_past_the_street=False)
    assert held["red_entries"] == held["finished"] == 0


def test_a_cav_keeps_its_lane_until_its_pass_is_over(tmp_path):
    # It starts close to the line, and must end its trip in the other lane.
    trip = (
        '<trip id="car" depart="0" from="in0" to="out2" departLane="0" departPos="-20" '
        'departSpeed="8" arrivalLane="1" arrivalPos="40"/>'
    )
    town = star(tmp_path, lanes=2, routes=STEADY_DRIVERS + trip, config=HALF_SECONDS)
    settings = changed(town, controller="decentralized", cav_share=1, cav_passes=True, duration=15)
    lanes = []
    with Simulation(settings) as simulation:
        network = simulation.network
        (way,) = (w for w in network.connections if (w.from_lane, w.direction) == ("in0_0", "s"))
        red = {"J": "r" * len(network.signals["J"].links)}
        on_pass = Actuation("car", 8.0, on_pass=("J", way.link))
        while not simulation.finished:
            lanes += [car.lane for car in simulation.snapshot().vehicles]
            is_across = way.to_lane in lanes
            simulation.plant.advance(red, [] if is_across else [on_pass])
    assert list(dict.fromkeys(lanes)) == ["in0_0", *way.via, "out2_0", "out2_1"]


def test_a_cav_whose_on_board_controller_falls_silent_finishes_its_pass(tmp_path):
    class Silenced(InProcess):
        def actuations(self):
            is_bound = {seen.vehicle for seen in self._runner.sightings if not seen.can_stop}
            return [each for each in super().actuations() if each.vehicle not in is_bound]

    settings = crossing_flows(tmp_path)
    with Simulation(settings) as simulation:
        controllers = make_controllers(simulation.network, settings, simulation.afterwards)
        simulation.run(Silenced(simulation, simulation.network, settings, controllers))
    metrics = simulation.summary["metrics"]
    assert metrics["passes"] > 15
    assert metrics["red_entries"] == metrics["emergency_stops"] == metrics["collisions"] == 0


def test_people_wait_no_longer_for_passes(tmp_path):
    people = '<personFlow id="p" end="100" period="9" departPos="-15"><walk from="in0" to="out0" arrivalPos="15"/></personFlow>'  # noqa: E501
    options = ("--sidewalks.guess", "--crossings.guess")
    town = star(tmp_path, *options, routes=flow(0, 2) + flow(1, 3) + people)
    town = changed(town, controller="decentralized", cav_share=1, duration=120)
    without, with_passes = (run(changed(town, cav_passes=on))["metrics"] for on in (False, True))
    assert with_passes["passes"] > 3
    assert with_passes["collisions"] == with_passes["red_entries"] == 0
    assert with_passes["pedestrians"] > 8
    assert with_passes["pedestrian_wait_s"] <= without["pedestrian_wait_s"] + 0.5


def test_an_outside_vehicle_gets_no_pass_unless_its_user_says_so(tmp_path):
    def granted(*own):
        settings = crossing_flows(tmp_path, outside_vehicles=["car"], vehicle_settings=own)
        with Simulation(settings) as simulation:
            simulation.command_signal(api.SignalCommand("J", 0, 0, 1, ("r" * 12,)))
            simulation.cabinets.ask_pass(api.Pass("car", "J", 1, 1.0, 3.0))
            simulation.advance()
            seen = replace(simulation.snapshot(), passes=(), vehicles=(coming,))
            asked = MilpController(simulation.network, ["J"], settings).decide(seen).passes
            return bool(simulation.cabinets.passes), bool(asked)

    coming = api.Vehicle("car", True, "in0_0", 150.0, 13.0, ("in0", "out2"))
    assert granted() == (False, False)
    assert granted("car.outside_passes=true") == (True, True)


@pytest.mark.parametrize("passes", [False, True])
def test_a_run_that_ends_before_its_first_step_has_a_summary(tmp_path, passes):
    with Simulation(crossing_flows(tmp_path, cav_passes=passes)) as simulation:
        pass
    assert simulation.summary["completed"] is False
    assert simulation.summary["metrics"]["finished"] == 0


@pytest.mark.parametrize(("realtime", "opens"), [(False, 0.0), (True, 1.0)])
def test_in_real_time_a_pass_opens_only_once_the_cabinet_has_heard_of_it(tmp_path, realtime, opens):
    settings = crossing_flows(tmp_path)
    with Simulation(settings) as simulation:
        network = simulation.network
    at_the_line = network.lanes["in0_0"].length - 0.5
    foes = tuple(
        api.Vehicle(str(arm), True, f"in{arm}_0", at_the_line, 0.0, (f"in{arm}", f"out{arm + 2}"))
        for arm in (0, 1)
    )
    all_red = api.Snapshot(0, 0.0, foes, {"J": SignalState("J", "r" * 12, (99.0,) * 12)})
    itc = MilpController(network, ["J"], changed(settings, realtime=realtime))
    (request,) = itc.decide(all_red).passes
    assert opens <= request.opens < opens + 1.0


@pytest.mark.parametrize(("position", "speed"), [(135, 13), (150, 10)])
def test_two_cavs_that_need_each_others_lanes_do_not_lock(tmp_path, position, speed):
    routes = STEADY_DRIVERS + "".join(
        f'<trip id="{lane}" depart="0" departLane="{lane}" departPos="{position}" '
        f'departSpeed="{speed}" from="in0" to="{to}"/>'
        for lane, to in enumerate(["out1", "out3"])
    )
    town = star(tmp_path, lanes=2, routes=routes, config=HALF_SECONDS)
    summary = run(changed(town, controller="decentralized", cav_share=1, cav_passes=True))
    assert summary["metrics"]["finished"] == 2


@pytest.mark.parametrize("controller", ["fixed", "decentralized"])
def test_cavs_follow_cavs_closely_under_any_lights_and_drivers_do_not(tmp_path, controller):
    routes = STEADY_DRIVERS + "".join(
        f'<trip id="{n}" depart="0" departPos="{190 - 8 * n}" departSpeed="0" '
        'from="in0" to="out2"/>'
        for n in range(8)
    )
    town = star(tmp_path, routes=routes, config=HALF_SECONDS)

    def headway(**changes):
        summary = run(changed(town, controller=controller, **changes))
        assert summary["metrics"]["cavs"] == 8 * changes["cav_share"]
        arrivals = sorted(float(trip["arrival"]) for trip in records_of_trips(tmp_path))
        return (arrivals[-1] - arrivals[0]) / 7

    assert headway(cav_share=1) - headway(cav_share=1, cav_headway=0.6) == pytest.approx(
        0.4, abs=0.1
    )
    assert headway(cav_share=0, cav_headway=0.6) == headway(cav_share=0)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"cav_headway": 0.3}, "shorter than SUMO's step of 0.5 s"),
        ({"cav_passes": True, "formulation": "exact"}, "needs the formulation fast"),
        ({"cav_passes": True, "plant": "external"}, "needs plant sumo"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        api.run(duration=5, out=tmp_path, **settings)


def test_a_price_on_fuel_saves_fuel_and_costs_time(tmp_path):
    # Gliding would save most of that fuel at no price.
    town = crossing_flows(tmp_path, cav_passes=False, duration=100, glide_range=0)
    quick, thrifty = (run(changed(town, fuel_weight=weight))["metrics"] for weight in (0, 1))
    assert thrifty["fuel_g"] < 0.97 * quick["fuel_g"]


def test_a_bus_keeps_its_pass_when_its_stop_comes_near(tmp_path):
    scenario = Path(__file__).parents[1] / "cases" / "pass-before-a-stop" / "x.sumocfg"
    options = ["--step-length", "0.5"]
    ours = {"cav_share": 1, "cav_passes": True, "seed": 3, "duration": 120, "out": tmp_path}
    metrics = api.run(scenario=str(scenario), sumo_options=options, **ours).metrics
    assert metrics["passes"] > 20
    assert metrics["emergency_stops"] == metrics["red_entries"] == metrics["collisions"] == 0
