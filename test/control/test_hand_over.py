"""A signal that senses too little runs its local plan."""

from dataclasses import replace
from itertools import groupby

import pytest
from crossroads import MAIN_GREEN, car, controller, crossroads, snapshot

from traffic_milp.control.estimation.unseen.loop_health import LoopHealth
from traffic_milp.control.estimation.unseen.sight import Sight
from traffic_milp.world.commands import LOCAL_PLAN
from traffic_milp.world.network import Loop
from traffic_milp.world.snapshot import LoopReading

STUCK, DEAD = LoopReading(0, 1.0), LoopReading(0, 0.0)


def spells(states):
    return [(state, len(list(seconds))) for state, seconds in groupby(states)]


def blind_with_vehicles(times, enough_report=True):
    sight, states = Sight([], enough_report), []
    for second in range(1, 1001):
        sight.update([f"car {at}" for at in times if at <= second < at + 10])
        states.append(sight.is_blind)
    return spells(states)


def blind_with_loops(*loops):
    health = [LoopHealth() for _ in loops]
    sight, states = Sight(health, False), []
    for second in range(1, 1001):
        for each, reading in zip(health, loops, strict=True):
            each.read(reading(second), has_green=True)
        sight.update([])
        states.append(sight.is_blind)
    return spells(states)


def sound(second):
    return LoopReading(1, 0.5) if second % 10 == 0 else DEAD


def test_a_long_silence_blinds_a_signal_and_one_stray_vehicle_does_not_end_that():
    assert blind_with_vehicles([250, 500, 750]) == [(False, 1000)]
    assert blind_with_vehicles([400, 600, 800]) == [(False, 299), (True, 701)]
    assert blind_with_vehicles([400, 450, 700]) == [(False, 299), (True, 400), (False, 301)]
    assert blind_with_vehicles([301, 302, 303, 600, 800])[1] == (True, 60)
    assert blind_with_vehicles(range(0, 1000, 20), enough_report=False) == [(True, 1000)]


def test_so_do_failed_loops_until_half_work_again():
    def dead(_):
        return DEAD

    def stuck_until(end):
        return lambda second: STUCK if second < end else sound(second)

    assert blind_with_loops(sound, dead, dead, dead, stuck_until(2000)) == [(False, 1000)]
    assert blind_with_loops(dead, dead) == [(False, 299), (True, 701)]
    assert blind_with_loops(dead, stuck_until(2000)) == [(False, 59), (True, 941)]
    assert blind_with_loops(lambda _: None) == [(True, 1000)]
    mended = blind_with_loops(*map(stuck_until, (200, 500, 2000, 2000)))
    assert mended == [(False, 39), (True, 460), (False, 501)]


def test_the_ctc_hands_over_only_the_signal_that_is_blind_and_its_cavs():
    network = replace(crossroads("A", "B"), loops=(Loop("at A", "main0_0", 96.0, 2.0),))
    ctc = controller(network, sensing="loops+connected", cav_share=0.1)
    cavs = [car(n, f"main{i}_0", 50, 10, f"main{i} main{i + 1}", True) for i, n in enumerate("ab")]
    seen = snapshot(*cavs, A=(MAIN_GREEN, 9), B=(MAIN_GREEN, 9))
    decision = ctc.decide(replace(seen, loops={"at A": DEAD}))
    assert {c.signal: c.lights == LOCAL_PLAN for c in decision.signals} == {"A": False, "B": True}
    assert [each.vehicle for each in decision.cavs] == ["a"]
    assert [each.signal for each in (*decision.announcements, *decision.valuations)] == ["A", "A"]


@pytest.mark.parametrize(
    ("kind", "changes", "is_local"),
    [
        ("emergency", {}, True),
        ("bus", {"priority": True}, True),
        ("emergency", {"priority": True}, False),
        ("passenger", {"hand_over": False}, False),
        ("passenger", {"least_reporting_share": 0.1}, False),
    ],
)
def test_who_takes_a_signal_back(kind, changes, is_local):
    network = crossroads("A")
    lanes = {name: replace(e, allows=e.allows | {kind}) for name, e in network.lanes.items()}
    itc = controller(replace(network, lanes=lanes), sensing="connected", cav_share=0.1, **changes)
    coming = car("v", "side0_0", 80, 10, "side0 across0", vehicle_class=kind)
    (command,) = itc.decide(snapshot(coming, A=(MAIN_GREEN, 9))).signals
    assert (command.lights == LOCAL_PLAN) == is_local
