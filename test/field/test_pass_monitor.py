"""The cabinet grants only safe passes, and a CAV uses only one that it can keep to."""

import math
import random
from dataclasses import replace
from itertools import combinations

import pytest

from traffic_milp import api
from traffic_milp.field.cabinet import Cabinet
from traffic_milp.field.on_board import OnBoardController
from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.passes import Pass, Sighting

SOUTHBOUND, WESTBOUND, RIGHT_TURN = 1, 4, 0
ALL_RED = "r" * 12
CAV = Sighting("cav", "C", SOUTHBOUND, 45.0, 32.0, 0.0, 15.0, 2.6, 4.5, 15.0, 15.0)


@pytest.fixture(scope="module")
def network():
    return api.read_network(all_red=1)


@pytest.fixture
def cabinet(network):
    return Cabinet(network.signals["C"], 0.0, geometry=PassGeometry(network))


def green(link):
    return ALL_RED[:link] + "G" + ALL_RED[link + 1 :]


def step(cabinet, now, lights=ALL_RED, *requests, seen=()):
    cabinet.passes.watch(now, seen)
    if lights:
        cabinet.receive(SignalCommand("C", 0, now, now + 1, (lights,)), now)
    for request in requests:
        cabinet.passes.ask(request)
    cabinet.show(now)
    return cabinet.grant_passes(now)


def wish(link, opens, closes, vehicle="cav"):
    return Pass(vehicle, "C", link, opens, closes)


def test_a_pass_waits_for_its_foes_yellow_and_all_red(cabinet):
    step(cabinet, 0, green(WESTBOUND))
    assert not step(cabinet, 6, green(WESTBOUND), wish(SOUTHBOUND, 15, 17))
    early, in_time = wish(SOUTHBOUND, 10.9, 13), wish(SOUTHBOUND, 11, 13)
    assert step(cabinet, 7, ALL_RED, early, in_time) == [in_time]
    assert cabinet.rejected == {"pass_foe_not_clear": 2}


def test_foes_are_held_to_the_end_and_longer_while_it_is_seen_inside(cabinet):
    assert step(cabinet, 0, ALL_RED, wish(SOUTHBOUND, 2, 4))
    inside = replace(CAV, distance=-10.0, speed=0.0)
    for now in range(1, 30):
        foe = wish(WESTBOUND, now, now + 2) if now > 5 else wish(WESTBOUND, now - 1, 3.9)
        assert not step(cabinet, now, green(WESTBOUND), foe, seen=[inside] if now > 2 else [])
        assert cabinet.lights == ALL_RED
    step(cabinet, 30, green(WESTBOUND))
    assert cabinet.lights == green(WESTBOUND)


def test_no_pass_crosses_somebody_who_waits(cabinet):
    cabinet.passes.awaited = {WESTBOUND}
    beside = wish(RIGHT_TURN, 1, 3)
    assert step(cabinet, 0, ALL_RED, wish(SOUTHBOUND, 1, 3), beside) == [beside]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (wish(SOUTHBOUND, math.nan, 3), "non_finite"),
        (wish(-1, 1, 3), "impossible"),
        (wish(12, 1, 3), "impossible"),
        (wish(SOUTHBOUND, 3, 3), "malformed"),
        (wish(SOUTHBOUND, 3, 300), "malformed"),
        (wish(SOUTHBOUND, -1, 3), "late"),
        (wish(SOUTHBOUND, 60, 63), "far_future"),
    ],
)
def test_a_bad_request_is_counted(cabinet, bad, reason):
    assert not step(cabinet, 0, ALL_RED, bad)
    assert cabinet.rejected == {f"pass_{reason}": 1}


def test_a_cabinet_on_its_local_plan_or_without_passes_grants_none(cabinet, network):
    assert not step(cabinet, 0, "", wish(RIGHT_TURN, 1, 3))
    assert not step(Cabinet(network.signals["C"], 0.0), 0, ALL_RED, wish(RIGHT_TURN, 1, 3))


@pytest.mark.parametrize("seed", range(10))
def test_no_requests_give_two_conflicting_rights_of_way(cabinet, network, seed):
    dice, links, geometry = random.Random(seed), network.signals["C"].links, PassGeometry(network)
    granted, shown, lights = [], [], ALL_RED
    for now in (half / 2 for half in range(600)):
        if dice.random() < 0.1:
            phase = dice.choice(network.signals["C"].phases)
            lights = dice.choice(["".join(dice.choice((x, "r")) for x in phase), ALL_RED, ""])
        starts = [now + dice.choice([dice.uniform(-1, 6), dice.uniform(-99, 99)]) for _ in "abc"]
        requests = [
            wish(dice.randint(-1, 12), start, start + dice.uniform(-1, 4), f"v{dice.random()}")
            for start in starts[: dice.choice([0, 0, 1, 3])]
        ]
        granted += step(cabinet, now, lights, *requests)
        shown.append((now, cabinet.lights))
    assert len(granted) > 30
    assert len({state for _, state in shown}) > 10
    for one, other in combinations(sorted(granted, key=lambda each: each.opens), 2):
        if other.link in links[one.link].foes:
            intergreen = geometry.timing("C", one.link).intergreens[other.link]
            assert other.opens >= one.closes + max(intergreen, 0.0) - 1e-5
    for each in granted:
        for now, state in shown:
            for foe, wait in geometry.timing("C", each.link).intergreens.items():
                assert state[foe] == "r" or not each.opens - 1.5 + 1e-5 < now < each.closes + wait


def drive(grant, start=CAV, foes=()):
    """The time at the line, or None if it leaves the red to its own driving while it can stop."""
    cav, me = OnBoardController("cav"), start
    cav.pilot.hear(grant)
    for now in (half / 2 for half in range(40)):
        actuation = cav.actuate(now, 0.5, [me, *foes])
        if not actuation.on_pass:
            assert me.can_stop
            return None
        moved = (me.speed + actuation.speed) / 4
        if moved >= me.distance:
            return now + 0.5 * me.distance / moved
        me = replace(me, distance=me.distance - moved, speed=actuation.speed)
    raise AssertionError("it never got there")


@pytest.mark.parametrize("opens", [0.0, 3.3, 4.0, 7.0])
def test_a_cav_crosses_just_after_its_window_opens(opens):
    assert 0 <= drive(wish(SOUTHBOUND, opens, max(opens, 3) + 3)) - max(opens, 3.0) + 1e-6 < 0.4


def test_a_cav_stops_without_a_grant_that_it_can_keep_to():
    window = wish(SOUTHBOUND, 2, 5.5)
    assert drive(window) is not None
    assert drive(replace(window, closes=4.9)) is None
    assert drive(replace(window, link=WESTBOUND)) is None
    assert drive(replace(window, vehicle="another")) is None
    assert drive(window, replace(CAV, leader_gap=50.0, follows_across=True)) is None
    stuck = replace(CAV, vehicle="stuck", link=WESTBOUND, distance=-9.0, speed=0.0)
    assert drive(window, foes=[stuck]) is None


def test_a_foe_turns_green_once_the_cav_is_past_its_way_and_not_if_that_is_late(cabinet, network):
    timing = PassGeometry(network).timing("C", SOUTHBOUND)
    assert timing.before_green[WESTBOUND] == 0.0 < 1.0 < timing.hold
    on_time = replace(CAV, distance=-22.0, clearance=timing.clearance)
    assert step(cabinet, 0, ALL_RED, wish(SOUTHBOUND, 2, 4))
    for now, seen, shown in (
        (3.5, on_time, ALL_RED),
        (4.0, replace(on_time, speed=6.0), ALL_RED),
        (4.5, on_time, green(WESTBOUND)),
    ):
        step(cabinet, now, green(WESTBOUND), seen=[seen])
        assert cabinet.lights == shown


def test_at_close_lights_a_cav_needs_both_windows_and_halts_for_one_that_it_loses():
    first, second = wish(SOUTHBOUND, 2, 5.5), Pass("cav", "S", SOUTHBOUND, 4, 8)

    def actuation(cav, now, me):
        return cav.actuate(now, 0.5, [me, replace(me, signal="S", distance=me.distance + 20.0)])

    def hearing(*grants):
        cav = OnBoardController("cav")
        for grant in grants:
            cav.pilot.hear(grant)
        return cav

    for grants in ([first], [second], [first, replace(second, closes=6)]):
        assert not actuation(hearing(*grants), 0, CAV).on_pass
    assert not actuation(hearing(first, replace(second, opens=8, closes=12)), 0, CAV).on_pass
    cav = hearing(first, second)
    assert actuation(cav, 0, CAV) == Actuation("cav", 15.0, on_pass=("C", SOUTHBOUND))
    # Too late for the second window, and too near the first line to stop.
    late = actuation(cav, 5, replace(CAV, distance=9.0))
    assert late.on_pass == ("C", SOUTHBOUND)
    assert late.speed < 14.0
