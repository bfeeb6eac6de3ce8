from dataclasses import replace

import pytest
from crossroads import LIMIT, MAIN_GREEN, car, controller, crossroads, snapshot

TWO = crossroads("A", "B")
GREEN = {"A": (MAIN_GREEN, 30.0), "B": (MAIN_GREEN, 30.0)}


def commanders(cav, network=TWO, lights=GREEN, **settings):
    return [
        command.controller
        for signal in network.signals
        for command in controller(network, (signal,), **settings)
        .decide(snapshot(cav, **lights))
        .cavs
    ]


@pytest.mark.parametrize(
    ("lane", "to_end", "route", "expected"),
    [
        ("main0_0", 90.0, "main0 main1 main2", []),
        ("main0_0", 60.0, "main0 main1 main2", ["A"]),
        ("main0_0", 0.0, "main0 main1 main2", ["A"]),
        (":A0_0", 5.0, "main1 main2", ["A"]),
        ("main1_0", 99.0, "main1 main2", []),
        ("main1_0", 59.0, "main1 main2", ["B"]),
        ("main2_0", 99.0, "main2", []),
    ],
)
def test_a_cav_has_one_controller_or_none(lane, to_end, route, expected):
    assert commanders(car("cav", lane, to_end, LIMIT, route, cav=True), control_zone=60) == expected


def test_overlapping_zones_do_not_give_a_cav_two_controllers():
    cav = car("cav", "main0_0", 10.0, LIMIT, "main0 main1 main2", cav=True)
    assert commanders(cav, control_zone=500, sensing_range=500) == ["A"]


def test_the_last_junction_predicts_a_cav_that_the_next_one_commands():
    gone = car("gone", "main1_0", 90.0, 3.0, "main1 main2", cav=True)
    coming = car("coming", "main0_0", 20.0, LIMIT, "main0 main1 main2", cav=True)
    itc = controller(TWO, ("A",))
    decision = itc.decide(snapshot(gone, coming, **GREEN))
    assert [vehicle.id for vehicle in itc.problem.fleet.vehicles] == ["gone", "coming"]
    assert [command.vehicle for command in decision.cavs] == ["coming"]


def test_no_cav_is_commanded_when_commands_are_off():
    cav = car("cav", "main0_0", 50.0, LIMIT, "main0 main1", cav=True)
    assert commanders(cav, cav_commands=False) == []


@pytest.mark.parametrize(
    ("to_end", "speed", "expected"),
    [(22.0, 0.0, []), (24.0, 0.0, ["A"]), (43.0, LIMIT, []), (45.0, LIMIT, ["A"])],
)
def test_a_cav_in_the_wrong_lane_drives_itself_while_it_has_room_to_swap(to_end, speed, expected):
    assert commanders(car("cav", "main0_0", to_end, speed, "main0 left0", cav=True)) == expected


def test_a_cav_judges_a_permissive_turn_itself():
    signal = replace(TWO.signals["A"], phases=("Ggr", "rrG"))
    network = replace(TWO, signals={"A": signal})
    cav = car("cav", "main0_1", 30.0, LIMIT, "main0 left0", cav=True)
    assert commanders(cav, network, {"A": ("Ggr", 9.0)}) == []
    assert commanders(cav, network, {"A": ("rrG", 9.0)}) == ["A"]


@pytest.mark.parametrize(("has_side_road", "expected"), [(True, []), (False, ["B"])])
def test_a_cav_drives_itself_until_it_is_past_the_last_side_road(has_side_road, expected):
    ways = [replace(way, signal="") if way.signal == "A" else way for way in TWO.connections]
    if has_side_road:
        ways[2] = replace(ways[2], to_lane="main1_0")
    network = replace(TWO, connections=tuple(ways), signals={"B": TWO.signals["B"]})
    before = car("cav", "main0_0", 1.0, 0.0, "main0 main1 main2", cav=True)
    assert commanders(before, network) == expected
    assert commanders(car("cav", "main1_0", 90.0, 5.0, "main1 main2", cav=True), network) == ["B"]


def test_a_cav_that_has_stopped_in_the_junction_drives_itself():
    assert commanders(car("cav", ":A0_0", 5.0, 0.0, "main1 main2", cav=True, waiting=1.0)) == []


def test_the_ctc_follows_a_vehicle_through_two_junctions():
    # B's side road holds its green and yellow for 8 s. The CAV would be there after 6 s.
    fast = {name: replace(lane, speed_limit=20.0) for name, lane in TWO.lanes.items()}
    cav = car("cav", "main0_0", 10.0, 20.0, "main0 main1 main2", cav=True)
    ctc = controller(replace(TWO, lanes=fast), horizon=12)
    decision = ctc.decide(snapshot(cav, A=(MAIN_GREEN, 30.0), B=("rrG", 0.0)))
    assert ctc.problem.stop_lines.distance.tolist() == [10.0, 120.0]
    position = ctc.planned("cav")[0]
    assert position[8] < 120.0 < position[12]
    assert [command.controller for command in decision.cavs] == ["ctc"]
