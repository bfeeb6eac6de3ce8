"""The cabinet shows safe requests exactly, and stays safe under any others."""

import math
from dataclasses import replace
from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from traffic_milp.field.cabinet import Cabinet
from traffic_milp.world.commands import LOCAL_PLAN, SignalCommand
from traffic_milp.world.network import Link, Signal


def link(*foes, yellow=3.0, all_red=1.0):
    return Link(frozenset(foes), frozenset(), yellow, all_red, min_green=5.0)


# Main road, its filtering left turn, side road, a right turn with no foes, and a crossing.
SIGNAL = Signal(
    id="J",
    position=(0, 0),
    links=(link(1, 2, 4), link(0, 2), link(0, 1), link(), link(0, yellow=0.0, all_red=8.0)),
    phases=("Ggrrr", "rGrGr", "rrGGG"),
    local_plan=((0, 10.0), (1, 5.0), (2, 7.0)),
)


def command(time, *lights, **changes):
    return replace(SignalCommand("J", int(time), time, time + 2, lights), **changes)


def shown(requests):
    cabinet = Cabinet(SIGNAL, 0.0)
    lights = []
    for time, request in enumerate(requests):
        assert cabinet.receive(command(time, request), time)
        lights.append(cabinet.show(time))
        assert cabinet.show(time + 0.5) == lights[-1]
    return lights


def test_a_safe_sequence_is_shown_without_lag():
    requests = (
        ["Ggrrr"] * 5
        + ["ygrGr"] * 3  # The right turn starts while the main road is still yellow.
        + ["rgrGr"]
        + ["rGrGr"] * 2
        + ["ryrGG"] * 3
        + ["rrrGG", "rrGGG"]
    )
    assert shown(requests) == requests


def test_a_green_keeps_its_minimum_then_yellow_then_all_red():
    lights = shown(["Grrrr"] + ["rrGrr"] * 9)
    assert lights == ["Grrrr"] * 5 + ["yrrrr"] * 3 + ["rrrrr", "rrGrr"]


@pytest.mark.parametrize("lesser", "gs")
def test_a_protected_green_becomes_a_lesser_one_through_yellow(lesser):
    lights = shown(["rGrrr"] * 5 + [f"r{lesser}rrr"] * 5)
    assert "".join(state[1] for state in lights) == "GGGGGyyyr" + lesser


def test_a_permissive_green_is_protected_once_its_foe_has_cleared():
    lights = shown(["Ggrrr"] * 5 + ["rGrrr"] * 5)
    assert [state[:2] for state in lights[5:]] == ["yg", "yg", "yg", "rg", "rG"]


def test_a_crossing_has_no_yellow_and_holds_its_foes_for_its_clearance():
    lights = shown(["rrrrG"] * 5 + ["Grrrr"] * 9)
    assert lights[5:] == ["rrrrr"] * 8 + ["Grrrr"]


@pytest.mark.parametrize(
    ("found", "expected"),
    [("Grrrr", "GGGGGyyyrr"), ("yrrrr", "yyyrrrrrrr"), ("GGrrr", "yyyrrrrrrr")],
)
def test_lights_that_it_takes_over_end_with_their_full_times(found, expected):
    cabinet = Cabinet(SIGNAL, 0.0, found)
    cabinet.receive(command(0, "rrGrr", expires=10), 0.0)
    lights = [cabinet.show(time) for time in range(10)]
    assert "".join(state[0] for state in lights) == expected
    assert lights.index("rrGrr") == expected.index("r") + 1


def test_ages_count_from_the_change_of_colour():
    cabinet = Cabinet(SIGNAL, 100.0)
    cabinet.receive(command(100.0, "rgrrr", "rGrrr"), 100.0)
    cabinet.show(100.0)
    assert cabinet.state(101.0).ages[1] == 1.0
    cabinet.show(101.0)
    state = cabinet.state(102.0)
    assert (state.lights, state.ages[1]) == ("rGrrr", 2.0)
    assert state.ages[0] > 600


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (command(11, "GGGGG"), "unsafe"),
        (command(11, "Ggrrr", "GGrrr"), "unsafe"),
        (command(11, "Ggr"), "malformed"),
        (command(11, "Ggrr?"), "malformed"),
        (command(11), "malformed"),
        (command(11, "rrrrr", signal="K"), "unknown_id"),
        (command(11, "rrrrr", expires=math.nan), "non_finite"),
        (command(11, "rrrrr", expires=1e9), "far_future"),
        (command(500, "rrrrr"), "far_future"),
        (command(8, "rrrrr"), "late"),
        (command(9.5, "rrrrr"), "out_of_order"),
        (command(10, "rrrrr"), "repeated"),
    ],
)
def test_a_bad_command_is_counted_and_changes_nothing(bad, reason):
    cabinet = Cabinet(SIGNAL, 10.0)
    cabinet.receive(command(10, "rrGGG"), 10.0)
    assert not cabinet.receive(bad, 11.0)
    assert cabinet.rejected == {reason: 1}
    assert cabinet.show(11.0) == "rrGGG"


def test_a_wild_step_number_does_not_lock_the_controller_out():
    cabinet = Cabinet(SIGNAL, 0.0)
    cabinet.receive(command(0, "rrrrr", step=2**31), 0.0)
    assert cabinet.receive(command(1, "Ggrrr"), 1.0)


def test_a_hand_over_is_no_fallback_until_the_controller_falls_silent():
    cabinet, unasked = Cabinet(SIGNAL, 0.0), Cabinet(SIGNAL, 0.0)
    for each in (cabinet, unasked):
        each.receive(command(0, "rrGGG"), 0.0)
    for time in range(40):
        if 0 < time < 30:
            assert not cabinet.receive(command(time, *LOCAL_PLAN), time)
        assert cabinet.show(time) == unasked.show(time)
        assert cabinet.fallbacks == (time > 30)
    assert (cabinet.handed_over_for(40), cabinet.rejected) == (29, {})
    cabinet.receive(command(5, *LOCAL_PLAN), 40)
    assert cabinet.rejected == {"late": 1}


def test_without_commands_it_joins_its_local_plan_and_hands_back():
    cabinet = Cabinet(SIGNAL, 0.0)
    cabinet.receive(command(0, "rrGGG"), 0.0)
    lights = [cabinet.show(time) for time in range(40)]
    runs = [(state, len(list(seconds))) for state, seconds in groupby(lights)]
    assert runs[0] == ("rrGGG", 7)
    assert ("Ggrrr", 10) in runs
    assert ("rGrGr", 5) in runs
    assert cabinet.on_local_plan
    assert cabinet.fallbacks == 1
    cabinet.receive(command(40, "rrrrr"), 40.0)
    cabinet.show(40.0)
    assert not cabinet.on_local_plan


REQUESTS = st.one_of(
    st.sampled_from(SIGNAL.phases),
    st.sampled_from(SIGNAL.phases).flatmap(
        lambda phase: st.tuples(*(st.sampled_from(light + "rys") for light in phase)).map("".join)
    ),
    st.text("Ggsyr?", min_size=4, max_size=6),
)
STAMPS = st.one_of(st.just(0.0), st.floats(-3, 3), st.floats())
EVENTS = st.tuples(
    st.lists(REQUESTS, max_size=4),
    STAMPS,
    st.sampled_from([1, 2, 10, math.inf]),
    st.integers(0, 16),
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(EVENTS, min_size=5, max_size=30))
def test_no_commands_make_it_unsafe(events):
    cabinet = Cabinet(SIGNAL, 0.0)
    history = ["rrrrr"] * 20  # One state each half second.
    for requests, offset, lifetime, pause in events:
        now = (len(history) - 20) / 2
        cabinet.receive(
            SignalCommand("J", 0, now + offset, now + offset + lifetime, (*requests,)), now
        )
        history += [cabinet.show(now + half / 2) for half in range(pause)]

    rank = {"r": 0, "y": 0, "s": 1, "g": 1, "G": 2}
    for now, state in enumerate(history[20:], start=20):
        assert any(all(rank[state[i]] <= rank[p[i]] for i in range(5)) for p in SIGNAL.phases)
        for index, own in enumerate(SIGNAL.links):
            past, light = "".join(earlier[index] for earlier in history[:now]), state[index]
            if rank[light] < rank[past[-1]]:
                assert light == ("y" if own.yellow else "r")
                assert set(past[-int(2 * own.min_green) :]) <= set("Ggs")
            if past[-1] == "y" != light:
                assert past.endswith("y" * int(2 * own.yellow))
            if rank[light] > rank[past[-1]]:
                for foe in (foe for foe in own.foes if not rank[state[foe]]):
                    red_for = int(2 * SIGNAL.links[foe].all_red)
                    assert {before[foe] for before in history[now - red_for : now + 1]} == {"r"}
