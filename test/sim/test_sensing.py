"""Control from loops and connected vehicles, in SUMO."""

from dataclasses import astuple
from itertools import groupby
from pathlib import Path

import pytest
from sim_towns import changed, records, star, town

from traffic_milp import api
from traffic_milp.control.cycle import MilpController
from traffic_milp.control.estimation.unseen.learning import Penetration, Rate, TurnShares
from traffic_milp.errors import InputError
from traffic_milp.field.sensing import Sensing
from traffic_milp.loop import run
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.sim.results.trace import read_trace
from traffic_milp.study.incidents import faults_text
from traffic_milp.study.runs import figures
from traffic_milp.world.network import Connection

OWN_LOOPS = "".join(
    f'<inductionLoop id="own{arm}{name}" lane="in{arm}_0" pos="{pos}" file="NUL"/>'
    for arm in range(4)
    for name, pos in (("near", -3), ("far", -70))
)


def crossroads(folder, end=200, more="", options=(), additional="", **changes):
    flows = "".join(
        f'<flow id="secret{arm}" from="in{arm}" to="out{arm + 2}" end="{end}" '
        f'probability="{rate}" departSpeed="max"/>'
        for arm, rate in ((0, 0.15), (1, 0.08))
    )
    config = f'<end value="{end}"/>'
    built = star(folder, *options, routes=flows + more, additional=additional, config=config)
    ours = {"controller": "decentralized", "cav_share": 0, "schedule_by": "search"}
    return changed(built, **{**ours, **changes})


def snapshots_of(settings):
    seen = []
    run(settings, observer=lambda snapshot, _: seen.append(snapshot))
    return seen


def test_loops_give_pulses_and_occupancy_and_nothing_else_reaches_the_controller(tmp_path):
    settings = crossroads(tmp_path, 100, sensing="loops", cav_share=0.5)
    seen = snapshots_of(settings)
    assert "secret" not in repr(seen)
    assert not any(each.vehicles for each in seen)
    assert {len(astuple(reading)) for each in seen for reading in each.loops.values()} == {2}
    trips = [t for t in records(settings, "tripinfo.xml", "tripinfo") if t["id"][6] == "0"]
    pulses = sum(each.loops["in0_0.stop"].pulses for each in seen)
    assert 5 < sum(float(trip["arrival"]) > 0 for trip in trips) <= pulses <= len(trips)


def test_only_connected_vehicles_report_and_the_others_leave_no_trace_in_a_decision(tmp_path):
    settings = crossroads(tmp_path, 100, sensing="connected", cav_share=0.2, connected_share=0.3)
    decided = []
    run(settings, observer=lambda snapshot, decisions: decided.append((snapshot, decisions["J"])))
    reported = {each.id: each.is_cav for snapshot, _ in decided for each in snapshot.vehicles}
    everybody = [each for r in read_trace(tmp_path / "run") for each in r.get("entered", ())]
    assert {each["id"] for each in everybody if each["is_cav"]} <= reported.keys()
    assert sum(reported.values()) < len(reported) < 0.8 * len(everybody)
    assert not any(snapshot.loops for snapshot, _ in decided)
    # SUMO has ended. The same decisions follow from the snapshots alone.
    again = MilpController(read_network(settings), ["J"], settings)
    for snapshot, decision in decided:
        answer = again.decide(snapshot)
        assert (answer.signals, answer.cavs) == (decision.signals, decision.cavs)


@pytest.mark.parametrize(
    "changes",
    [
        {"sensing": "loops"},
        {"sensing": "loops", "loops": ["own*"]},
        {"sensing": "connected", "connected_share": 0.6},
        {"sensing": "loops+connected", "cav_share": 0.3},
    ],
)
def test_each_kind_of_sensing_beats_fixed_lights(tmp_path, changes):
    settings = crossroads(tmp_path, additional=OWN_LOOPS, **changes)
    summary = run(settings)
    fixed = run(changed(settings, controller="fixed", fixed_green=20))
    assert summary["metrics"]["delay_s"] < 0.8 * fixed["metrics"]["delay_s"]
    assert summary["metrics"]["collisions"] == summary["metrics"]["short_yellows"] == 0
    assert summary["failed_loops"] == {}


@pytest.mark.parametrize("cav_share", [0, 0.1])
def test_with_too_few_connected_the_trips_are_those_of_the_local_plan(tmp_path, cav_share):
    settings = crossroads(tmp_path, 100, sensing="connected", cav_share=cav_share)
    summary, trips = run(settings), records(settings, "tripinfo.xml", "tripinfo")
    assert (summary["handed_over_s"], summary["outcomes"]) == ({"J": 100}, {"local_plan": 100})
    assert not faults_text([figures(summary)])
    run(changed(settings, controller="fixed"))
    assert trips == records(settings, "tripinfo.xml", "tripinfo")


def longest_red(settings, link):
    lights = [each["state"][link] for each in records(settings, "signals.xml", "tlsState")]
    return max(len(list(seconds)) for light, seconds in groupby(lights) if light == "r")


def with_faults(monkeypatch, faults):
    make = Sensing.__init__

    def make_with_faults(self, network, settings):
        make(self, network, settings)
        self.faults = faults

    monkeypatch.setattr(Sensing, "__init__", make_with_faults)


@pytest.mark.parametrize("loop", ["in0_0.stop", "in0_0.advance"])
@pytest.mark.parametrize("fault", ["dead", "stuck", "miscounting"])
def test_a_failed_loop_is_noticed_and_worked_around(tmp_path, monkeypatch, caplog, loop, fault):
    with_faults(monkeypatch, {loop: fault})
    summary = run(crossroads(tmp_path, 300, sensing="loops"))
    assert summary["failed_loops"] == {loop: fault}
    assert f"loop {loop!r} seems {fault}" in caplog.text
    assert summary["metrics"]["delay_s"] < 20


@pytest.mark.parametrize("controller", ["decentralized", "max-pressure", "biased-max-pressure"])
def test_nobody_unseen_waits_past_the_longest_red(tmp_path, monkeypatch, controller):
    with_faults(monkeypatch, {"in1_0.stop": "dead", "in1_0.advance": "dead"})
    settings = crossroads(tmp_path, sensing="loops", longest_red=40, controller=controller)
    run(settings)
    (way,) = (
        w
        for w in read_network(settings).connections
        if w.via and "in1" in w.from_lane and w.direction == "s"
    )
    # Max pressure turns to a link only once it is overdue.
    assert longest_red(settings, way.link) <= (40 if controller == "decentralized" else 50)


def test_pedestrians_press_a_button(tmp_path):
    walk = '<walk from="in0" to="out0" arrivalPos="15"/>'
    people = f'<personFlow id="p" end="4" period="1" departPos="-10">{walk}</personFlow>'
    options = ("--sidewalks.guess", "--crossings.guess")
    settings = crossroads(tmp_path, 90, people, options, sensing="loops")
    assert max(max(each.signals["J"].pedestrians) for each in snapshots_of(settings)) == 1
    assert all(float(each["duration"]) > 0 for each in records(settings, "tripinfo.xml", "walk"))


def test_a_short_approach_gets_its_advance_loops_on_the_roads_before_it(tmp_path):
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="{y}" type="{kind}"/>'
        for name, x, y, kind in (
            ("A", -200, 0, "priority"),
            ("B", -25, 0, "priority"),
            ("J", 0, 0, "traffic_light"),
            ("C", 100, 0, "priority"),
            ("D", 0, 100, "priority"),
        )
    )
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in ("AB", "BJ", "JC", "DJ"))
    network = read_network(changed(town(tmp_path, nodes, edges), sensing="loops"))
    placed = {"AB_0.advance", "BJ_0.stop", "DJ_0.advance", "DJ_0.stop"}
    assert {loop.id for loop in network.loops} == placed


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sensing": "loops", "loops": ["nowhere"]}, "no induction loop 'nowhere'"),
        ({"sensing": "loops", "outside_vehicles": ["car"]}, "sensing must be full"),
        ({"occupancy": ["buss=3"]}, "'buss' is not one of SUMO's vehicle classes"),
        ({"occupancy": ["bus=many"]}, "is not CLASS=NUMBER"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        api.run(duration=5, out=tmp_path, **changes)


def test_rates_turn_shares_and_the_connected_share_are_learned():
    rate, penetration = Rate(1.0), Penetration(0.9)
    turns = TurnShares(
        [Connection("a", "b", (), "s", "J", 0), Connection("a", "c", (), "l", "J", 1)]
    )
    for second in range(2000):
        rate.add(second % 5 == 0)
        penetration.note(3, 1.0)
        turns.note([[1], [1], [1], [0], [0, 1]][second % 5])
    assert rate.per_second == pytest.approx(0.2, abs=0.02)
    assert penetration.unseen_per_connected == pytest.approx(3.0, abs=0.05)
    assert (turns.ranked[0].link, turns.of_link[1]) == (1, pytest.approx(0.75, abs=0.02))


@pytest.mark.parametrize("step", [1, 0.25])
@pytest.mark.parametrize("speed", [5, 12])
def test_a_loop_is_covered_for_as_long_as_a_vehicle_takes_to_cross_it(tmp_path, speed, step):
    car = (
        f'<vType id="steady" maxSpeed="{speed}" sigma="0" speedDev="0"/>'
        '<trip id="car" type="steady" depart="0" from="in0" to="out2" departSpeed="max"/>'
    )
    built = star(tmp_path, routes=car, config=f'<end value="32"/><step-length value="{step}"/>')
    seen = snapshots_of(changed(built, sensing="loops", cav_share=0))
    readings = [each.loops["in0_0.advance"] for each in seen]
    assert sum(each.pulses for each in readings) == 1
    assert sum(each.occupancy for each in readings) == pytest.approx((5 + 2) / speed, abs=0.01)


def case(name, folder, **changes):
    scenario = Path(__file__).parents[1] / "cases" / name / "x.sumocfg"
    ours = {"cav_share": 0, "schedule_by": "search", "sensing": "loops", **changes}
    return api.Settings(scenario=str(scenario), out=str(folder / "run"), **ours)


@pytest.mark.parametrize("changes", [{}, {"sensing": "connected", "connected_share": 0.4}], ids=str)
def test_an_unseen_turner_is_out_before_the_next_turn_pulls_up(tmp_path, changes):
    assert run(case("left-turns-unseen", tmp_path, **changes))["metrics"]["collisions"] == 0


def longest_wait(settings):
    run(settings)
    return max(float(t["waitingTime"]) for t in records(settings, "tripinfo.xml", "tripinfo"))


def test_a_queue_that_halts_short_of_the_loop_is_served(tmp_path):
    assert longest_wait(case("short-of-the-loop", tmp_path)) < 90


def test_so_is_one_that_no_loop_in_advance_has_counted(tmp_path):
    loops = "".join(
        f'<inductionLoop id="{arm}{pos}" lane="{arm}C_0" pos="{pos}" length="2" file="NUL"/>'
        for arm, pos in (("N", -4), ("E", -4), ("W", -4), ("E", -60), ("W", -60))
    )
    (tmp_path / "l.xml").write_text(f"<additional>{loops}</additional>")
    options = ["--additional-files", str(tmp_path / "l.xml")]
    settings = case("short-of-the-loop", tmp_path, loops=["*"], sumo_options=options)
    assert longest_wait(settings) < 90


def test_one_who_halts_past_the_loop_is_not_forgotten(tmp_path):
    """A long minimum green of the other road keeps it waiting."""
    loops = "".join(
        f'<inductionLoop id="own{arm}" lane="in{arm}_0" pos="-7.5" file="NUL"/>' for arm in (0, 3)
    )
    routes = "".join(
        f'<trip id="{arm}" depart="{depart}" from="in{arm}" to="out{to}" departSpeed="max"/>'
        for arm, to, depart in ((0, 2, 0), (3, 1, 10))
    )
    built = star(tmp_path, routes=routes, additional=loops, config='<end value="45"/>')
    ours = {"controller": "decentralized", "cav_share": 0, "schedule_by": "search"}
    settings = changed(built, sensing="loops", loops=["own*"], min_green=60, **ours)
    inferred = []
    run(settings, observer=lambda _, decisions: inferred.append(decisions["J"].inference))
    trips = {each["id"]: each for each in records(settings, "tripinfo.xml", "tripinfo")}
    assert float(trips["3"]["waitingTime"]) > 10
    assert [e.probability for e in inferred[-1].estimates if e.lane == "in3_0"] == [1]


def test_a_queue_past_the_advance_loop_is_inferred_in_order_and_gone_when_it_has_left(tmp_path):
    """A long minimum green of the other road lets it grow."""
    routes = (
        '<trip id="other" depart="0" from="in3" to="out1" departSpeed="max"/>'
        '<flow id="queue" begin="10" end="40" number="12" from="in0" to="out2" departSpeed="max"/>'
    )
    built = star(tmp_path, routes=routes, config='<end value="130"/>')
    ours = {"controller": "decentralized", "cav_share": 0, "schedule_by": "search"}
    pulses, places = [], []

    def note(snapshot, decisions):
        pulses.append(snapshot.loops["in0_0.stop"].pulses)
        places.append([e.position for e in decisions["J"].inference.estimates if e.lane == "in0_0"])

    run(changed(built, sensing="loops", min_green=60, **ours), observer=note)
    last = max(second for second, count in enumerate(pulses) if count)
    assert sum(pulses) == 12
    assert max(map(len, places)) > 8
    assert all(each == sorted(each, reverse=True) for each in places)
    assert not places[last + 3]
