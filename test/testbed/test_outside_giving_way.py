"""Junctions without lights, pedestrians, and vehicles of other sizes, judged by SUMO."""

import math
import sys
from pathlib import Path

import pytest
from crossroads_trial import STOP_LINE, YELLOW, Trial
from proving_ground import drive_outside

sys.path.append(str(Path(__file__).parents[1] / "sim"))

from sim_towns import changed, program, star

from traffic_milp.errors import InputError
from traffic_milp.field.outside.driver import DRIVE_PERIOD
from traffic_milp.ros.launching.testbed_checks import check_outside_vehicles
from traffic_milp.settings.load import make_settings
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.simulation import Simulation

CONFIG = '<end value="70"/><step-length value="0.5"/>'
WALKS = ("--sidewalks.guess", "--crossings.guess")


def run(settings, route, **changes):
    settings = changed(settings, outside_vehicles=[f"car={route}"], trace=False, **changes)
    with Simulation(settings) as simulation:
        moments = [moment for moment in drive_outside(simulation) if moment.car]
    metrics = simulation.summary["metrics"]
    assert metrics["collisions"] + metrics["emergency_stops"] + metrics["teleports"] == 0
    return moments


def stream(start, goal, end=30):
    """Too dense to cross."""
    return (
        f'<flow id="{start}" from="{start}" to="{goal}" end="{end}" period="3" departSpeed="max"/>'
    )


def entry_time(moments):
    return next(m.snapshot.time for m in moments if not m.car.lane.startswith("in"))


@pytest.mark.parametrize(
    ("kind", "route", "foes", "waits"),
    [
        ("priority", "in1,out3", ("in0", "out2"), True),
        ("priority", "in0,out2", ("in1", "out3"), False),
        ("priority", "in0,out1", ("in2", "out0"), True),
        ("priority", "in1,out0", ("in2", "out1"), False),
        ("right_before_left", "in2,out0", ("in1", "out3"), True),
        ("right_before_left", "in2,out0", ("in3", "out1"), False),
    ],
)
def test_without_lights_it_waits_for_those_that_go_first_and_for_no_others(
    tmp_path, kind, route, foes, waits
):
    town = star(tmp_path, kind=kind, routes=stream(*foes), config=CONFIG)
    moments = run(town, route, example_lag=0.4)
    assert 40 < entry_time(moments) < 55 if waits else entry_time(moments) < 25


@pytest.mark.parametrize("kind", ["priority_stop", "allway_stop"])
def test_it_halts_at_a_stop_sign_and_gets_its_turn_at_an_all_way_stop(tmp_path, kind):
    others = "".join(stream(f"in{arm}", f"out{(arm + 2) % 4}", end=70) for arm in (0, 2, 3))
    town = star(tmp_path, kind=kind, routes=others if kind == "allway_stop" else "", config=CONFIG)
    moments = run(town, "in1,out3")
    assert min(m.car.speed for m in moments[10:] if m.car.lane == "in1_0") < 1
    assert entry_time(moments) < 45


@pytest.mark.parametrize(
    ("kind", "route"), [("priority", "in1,out3"), ("traffic_light", "in1,out0")]
)
def test_it_gives_way_to_people_on_a_crossing(tmp_path, kind, route):
    edge = route.partition(",")[2]
    people = (
        f'<personFlow id="p" end="25" period="1.5" departPos="10">'
        f'<walk from="{edge}" to="{edge.replace("out", "in")}" arrivalPos="-10"/></personFlow>'
    )
    lights = program(("rrrgggrrrgggGrGr", 99)) if kind == "traffic_light" else ""
    town = star(tmp_path, *WALKS, kind=kind, routes=people, additional=lights, config=CONFIG)
    moments = run(town, route, example_lag=0.4)
    crossing = [(m, p) for m in moments for p in m.people if "_c" in p.lane]
    assert len({person.id for _, person in crossing}) > 10
    assert min(abs(m.front - complex(p.x, p.y)) for m, p in crossing) > 1.5
    assert next(m.snapshot.time for m in moments if m.car.lane.startswith(edge)) > 32


def test_people_on_the_pavement_or_at_a_red_do_not_hold_it(tmp_path):
    people = (
        '<personFlow id="p" end="25" period="2" departPos="-8">'
        '<walk from="in1" to="out1" arrivalPos="10"/></personFlow>'
    )
    lights = program(("rrrgggrrrgggGrGr", 99))
    moments = run(
        star(tmp_path, *WALKS, routes=people, additional=lights, config=CONFIG), "in1,out3"
    )
    assert any(person.speed < 0.1 for person in moments[20].people)
    assert min(m.car.speed for m in moments[8:22]) > 13


def test_sumo_inserts_nobody_where_the_proxy_appears_in_the_same_step(tmp_path):
    other = '<trip id="other" from="in1" to="out3" depart="0" departPos="9" departSpeed="max"/>'
    moments = run(
        star(tmp_path, kind="priority", routes=other, config=CONFIG), "in1,out3", duration=9
    )
    assert [vehicle.id for vehicle in moments[-1].snapshot.vehicles] == ["car", "other"]
    assert moments[-1].car.speed > 10


LORRY = [
    "car.outside_length=10",
    "car.outside_wheelbase=5.5",
    "car.outside_accel=1",
    "car.outside_decel=2",
]


def test_each_vehicle_has_its_own_size_and_limits(tmp_path):
    town = star(tmp_path, kind="priority", lanes=2, config=CONFIG)
    moments = run(town, "in0,out1", vehicle_settings=[*LORRY, "car.outside_max_speed=9"])
    cars = [moment.car for moment in moments]
    assert (cars[0].length, cars[0].accel, cars[0].decel) == (10, 1, 2)
    assert max(car.speed for car in cars) == pytest.approx(9, abs=0.01)
    assert cars[6].speed - cars[3].speed == pytest.approx(3, abs=0.05)
    assert cars[-1].lane.startswith("out1")
    both = make_settings({"outside_vehicles": ["car", "van"], "vehicle_settings": LORRY})
    assert [both.of_vehicle(name).outside_length for name in ("car", "van")] == [10, 5]


@pytest.mark.parametrize("distance", range(6, 70, 9))
def test_weak_brakes_are_never_caught_by_a_yellow(distance):
    trial = Trial(vehicle_settings=LORRY, example_lag=0.4)
    trial.run(40, until=lambda: trial.body.front.real > STOP_LINE - distance)
    trial.next_snapshot = 0
    trial.run(DRIVE_PERIOD)
    trial.lights, trial.changed_at = "yyr", trial.now
    has_crossed = trial.run(YELLOW).body.front.real > STOP_LINE
    trial.lights = "rrG"
    assert has_crossed or trial.run(20).stands_at_the_line()


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("car.length=3", "is not NAME.SETTING=VALUE with one of"),
        ("car.lab_scale=3", "is not NAME.SETTING=VALUE with one of"),
        ("car.outside_length=90", "less than or equal to 20"),
        (f"car.outside_accel={math.nan}", "finite"),
        ("van.outside_length=7", "names none of outside_vehicles"),
    ],
)
def test_a_bad_setting_of_one_vehicle_is_named(entry, complaint):
    with pytest.raises(InputError, match=complaint):
        settings = make_settings({"outside_vehicles": ["car"], "vehicle_settings": [entry]})
        check_outside_vehicles(settings, read_network(settings))
