"""What a SPATEM says, read back by tshark, and vehicles that drive by it."""

import math
import random
from dataclasses import replace
from pathlib import Path

import pytest
from sim_towns import changed, program, star
from test_v2x_messages import decoded, needs_tshark
from v2x_closed_loop import measure, movements_of
from v2x_decoding import (
    FIXED_TIME,
    OFF,
    TRAFFIC_DEPENDENT,
    Event,
    Lights,
    Movement,
    find,
    judge,
    read_movements,
    write_pcap,
)

from traffic_milp.field.cabinets import Cabinets
from traffic_milp.field.outlook import Spell
from traffic_milp.field.rehearsal import Rehearsals
from traffic_milp.field.typed import well_typed
from traffic_milp.field.v2x.advice import advisory_speeds
from traffic_milp.field.v2x.roadside import Roadside
from traffic_milp.field.v2x.spatem import confidence
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.world.commands import Decision, SignalCommand
from traffic_milp.world.forecast import ExpectedGreen, Forecast
from traffic_milp.world.site import Site
from traffic_milp.world.snapshot import SignalState, Snapshot

NORTH_SOUTH, ALL_RED, EAST_WEST = "GGgrrrGGgrrr", "r" * 12, "rrrGGgrrrGGg"
NEVER = math.inf


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    settings = star(tmp_path_factory.mktemp("junction"), edge='speed="10"')
    return read_network(settings), changed(settings, v2x_origin="1,1")


@pytest.fixture
def roadside(junction):
    return Roadside(junction[0], Site(), junction[1], True)


def shown(lights, age=9.0):
    return [SignalState("J", lights, (age,) * 12)]


def read_back(folder, messages):
    said, malformed = read_movements(write_pcap(folder / "v2x.pcap", messages))
    assert not malformed
    return said


def states_of(bodies):
    [body] = bodies
    return body["intersections"][0]["states"]


def speeds_of(state):
    return [(z["speed"], z["distance"]) for z in state["state-time-speed"][0].get("speeds", ())]


@needs_tshark
def test_without_a_forecast_times_come_from_the_command_and_wrap_at_the_hour(tmp_path, roadside):
    plan = (NORTH_SOUTH,) * 9 + (ALL_RED,) * 3 + (EAST_WEST,) * 8
    sent = [*roadside.spatems(shown(NORTH_SOUTH, 1.0), 3595.0)]
    roadside.hear_command(SignalCommand("J", 0, 3595.0, 3598.0, plan))
    roadside.hear_command(SignalCommand("J", 1, 3595.5, 3598.0, ("G",)))
    sent += roadside.spatems(shown(NORTH_SOUTH, 2.0), 3596.0)
    sent += roadside.spatems(shown("yyyrrryyyrrr", 1.0), 3605.0, to_utc=1_798_761_600 - 3660)
    said = read_back(tmp_path, sent)
    assert said[0].events[0] == ("G", 3599, 3599, NEVER, 0)
    assert said[13].events == (
        ("G", 3599, 3604, NEVER, 2),
        ("y", 3602, 3607, NEVER, 2),
        ("r", 3602, 3615, NEVER, 0),
    )
    assert said[16].events == (("r", 3602, 3607, NEVER, 1), ("G", 3607, 3615, NEVER, 0))
    end = 365 * 86400 - 53  # of 2026
    assert (said[24].time, said[24].events[0]) == (end - 2, ("y", end, end, end, 15))
    assert {each.modes for each in said} == {(TRAFFIC_DEPENDENT,)}


FORECAST = Forecast(
    "J",
    0,
    0.0,
    2.0,
    90.0,
    (
        ExpectedGreen(1, -9, 12, end_error=0.5),
        ExpectedGreen(1, 50, 90, start_error=4),
        ExpectedGreen(4, 15, 45, start_error=1, end_error=2, queue=30, queue_clears=25),
    ),
)


@needs_tshark
def test_a_forecast_gives_likely_times_their_confidence_and_the_queue(tmp_path, roadside):
    roadside.hear_command(SignalCommand("J", 0, 0.0, 5.0, (NORTH_SOUTH,)))
    assert roadside.hear_forecast(FORECAST)
    sent = [*roadside.spatems(shown(NORTH_SOUTH), 0.0), *roadside.spatems(shown(NORTH_SOUTH), 2.0)]
    said = read_back(tmp_path, sent)
    assert [(e.light, e.likely, e.confidence) for e in said[1].events + said[4].events] == [
        *(("G", 12, 10), ("y", 15, 10), ("r", 50, 1)),
        *(("r", 15, 5), ("G", 45, 2)),
    ]
    assert said[3].events[0] == ("r", 3, 90, NEVER, 0)
    assert said[12 + 4].events[0].confidence == 0  # the forecast has expired
    [spatem] = decoded(tmp_path, sent[:1])
    assists = find(spatem, "ConnectionManeuverAssist_element")
    assert [[*find(each, "connectionID", "queueLength")] for each in assists] == [
        ["2", "0"],
        ["5", "30"],
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {"signal": "K"},
        {"until": math.nan},
        {"until": 4000.0},
        {"expires": NEVER},
        {"greens": FORECAST.greens[::-1]},
        *(
            {"greens": (replace(FORECAST.greens[2], **wrong),)}
            for wrong in (
                *({"link": -1}, {"link": 12}, {"start": 46}, {"start": -NEVER}, {"end": NEVER}),
                *({"queue": -1}, {"end_error": math.nan}, {"queue_clears": NEVER}),
            )
        ),
    ],
)
def test_an_unsound_forecast_is_refused(roadside, changes):
    assert not roadside.hear_forecast(replace(FORECAST, **changes))


def test_a_plug_ins_forecasts_leave_it_well_typed(roadside):
    given = [replace(FORECAST, greens=[*FORECAST.greens]), replace(FORECAST, greens=["G"]), 7]
    sound, *others = well_typed(Decision(forecasts=given), Snapshot(0, 0.0, (), {})).forecasts
    assert sound == FORECAST
    assert [roadside.hear_forecast(each) for each in others] == [False, False]


def test_confidence_is_the_standards_class_of_probability():
    errors = (0, 1 / math.log(100 / 12), 1 / math.log(100 / 38), 1e9)
    assert [confidence(error) for error in errors] == [15, 10, 4, 1]


def test_stop_then_proceed_gets_no_speed_and_is_no_green_to_glide_toward(roadside):
    plan = ("srr" * 4,) * 3 + ("ssr" * 4,) * 9 + ("Gsr" * 4,)
    roadside.hear_command(SignalCommand("J", 0, 0.0, 2.0, plan))
    turn, ahead, *_ = states_of(roadside.unencoded_spatems(shown(plan[0]), 0.0))
    assert [each["eventState"] for each in turn["state-time-speed"]] == [
        "stop-Then-Proceed",
        "protected-Movement-Allowed",
    ]
    assert ahead["state-time-speed"][1]["eventState"] == "stop-Then-Proceed"
    assert speeds_of(turn) == speeds_of(ahead) == []


def test_red_amber_is_listed_between_the_red_and_the_green(junction):
    network, settings = junction
    signal = network.signals["J"]
    signal = replace(signal, sheet=replace(signal.sheet, red_amber=(1.0,) * 12))
    roadside = Roadside(replace(network, signals={"J": signal}), Site(), settings, True)
    roadside.hear_command(SignalCommand("J", 0, 0.0, 2.0, (NORTH_SOUTH,)))
    roadside.hear_forecast(FORECAST)
    [body] = roadside.unencoded_spatems(shown(NORTH_SOUTH), 0.0)
    events = [*movements_of(*body["intersections"])][4].events
    assert [(each.light, each.likely) for each in events] == [("r", 14), ("u", 15), ("G", 45)]


@pytest.mark.parametrize(
    ("greens", "zones"),
    [
        ([Spell("G", -9, NEVER)], [(139, 300)]),
        ([Spell("G", -9, 6)], [(139, 100)]),
        (
            [Spell("G", -9, 6), Spell("G", 38, 60)],
            [(139, 100), (31, 150), (43, 200), (56, 250), (68, 300)],
        ),
        ([Spell("G", 8, 15)], [(500, 50), (75, 100), (125, 150), (139, 200)]),
        # The back of the queue moves off at 13 s.
        (
            [Spell("G", 8, 40, queue=30)],
            [(500, 50), (30, 100), (63, 150), (96, 200), (130, 250), (139, 300)],
        ),
        ([Spell("G", 8, 40, queue=30, queue_clears=41)], []),
        # Those who are left stand up to 90 m back, and the last moves off in 5 s.
        ([Spell("G", -10, 40, queue=53)], [(500, 100), (50, 150), (121, 200), (139, 300)]),
        ([], []),
    ],
)
def test_an_advised_speed_meets_a_green_behind_its_queue(greens, zones):
    assert [(z["speed"], z["distance"]) for z in advisory_speeds(greens, 0, 13.9, 50)] == zones


def run_cabinet(network, settings, folder, step, seconds, wish):
    """The SPATEMs of a cabinet that is asked for `wish(now)`, and the lights that it showed."""
    roadside, cabinets = Roadside(network, Site(), settings, True), Cabinets(network.signals, 0.0)
    rehearsals, said, records = Rehearsals(cabinets), [], []
    for now in (k * step for k in range(round(seconds / step))):
        roadside.move_to(now)
        if plan := wish(now):
            cabinets.receive(command := SignalCommand("J", 0, now, now + 1, plan), now)
            roadside.hear_command(command)
        records.append(f'<tlsState id="J" time="{now}" state="{cabinets.show(now)["J"]}"/>')
        for signal, ahead in (local := rehearsals.local_plans(now, step)).items():
            roadside.hear_local_plan(signal, ahead)
        states, fixed = cabinets.states(now).values(), rehearsals.promise(now)
        for body in roadside.unencoded_spatems(states, now, local, fixed):
            said += movements_of(*body["intersections"])
    (folder / "signals.xml").write_text(f"<all>{''.join(records)}</all>")
    return said, judge(said, Lights(folder / "signals.xml"))


@pytest.mark.parametrize("has_program", [True, False])
def test_on_the_local_plan_all_times_are_equal_and_true(tmp_path, junction, has_program):
    network, settings = junction
    signal = network.signals["J"]
    assert signal.sheet.program
    if not has_program:
        signal = replace(signal, sheet=replace(signal.sheet, program=()))
    network = replace(network, signals={"J": signal})
    said, verdict = run_cabinet(
        network, settings, tmp_path, 0.5, 150, lambda now: (EAST_WEST,) * (now < 11.5)
    )
    assert {(each.time > 17, each.modes) for each in said if not 16 < each.time <= 17} == {
        (False, (TRAFFIC_DEPENDENT,)),
        (True, (FIXED_TIME,)),
    }
    events = [event for each in said if each.time > 17 for event in each.events[:-1]]
    assert {each.events[-1].earliest for each in said if each.time > 17} == {None}
    assert events and all(each.earliest == each.likely == each.latest < NEVER for each in events)
    assert (verdict["lights that differ"], verdict["guarantees broken"]) == (0, 0)


def test_whatever_is_asked_every_listed_event_keeps_its_guarantee(tmp_path, junction):
    dice, states = random.Random(1), (NORTH_SOUTH, ALL_RED, EAST_WEST)
    plan = [lights for _ in range(60) for lights in [dice.choice(states)] * dice.randint(1, 6)]
    said, verdict = run_cabinet(*junction, tmp_path, 1, 150, lambda t: tuple(plan[t : t + 8]))
    assert (verdict["lights that differ"], verdict["guarantees broken"]) == (0, 0)
    assert verdict["guarantees checked"] > 2 * verdict["lights compared"] - 300
    for events in (each.events for each in said):
        assert events[-1].light in "rGg" and len(events) > 1
        assert all(each.earliest <= each.likely <= each.latest for each in events)
        assert [each.earliest for each in events] == sorted(each.earliest for each in events)


@needs_tshark
def test_a_signal_that_sumo_runs_has_its_own_letters_a_mode_and_no_times(tmp_path):
    stages = (("GGguuuGGguuu", 2), ("Yyysrr" * 2, 2), ("OOoooo" * 2, 2))
    scenario = star(tmp_path, additional=program(*stages)).scenario
    found = measure(tmp_path, scenario=scenario, controller="native", duration=6, runs="advised")
    assert (found["1 advised: lights compared"], found["1 advised: lights that differ"]) == (72, 0)
    said, _ = read_movements(tmp_path / "advised-1" / "v2x.pcap")
    assert "".join(each.events[0].light for each in said[48:60]) == "OOoooo" * 2
    assert said[3].events == (Event("u"),)
    assert {each.modes for each in said[48:]} == {(OFF,)}
    assert {len(each.modes) for each in said[:48]} == {1} and said[0].modes != (OFF,)


@pytest.mark.parametrize(("controller", "mode"), [("fixed", 5), ("native", 5), ("actuated", 6)])
def test_the_mode_of_sumos_lights_follows_their_program(junction, controller, mode):
    roadside = Roadside(junction[0], Site(), changed(junction[1], controller=controller), False)
    [body] = roadside.unencoded_spatems(shown(NORTH_SOUTH), 0.0)
    assert next(movements_of(*body["intersections"])).modes == (mode,)


@needs_tshark
def test_the_judge_finds_a_cut_message_a_late_light_and_broken_guarantees(tmp_path, roadside):
    [spatem] = roadside.spatems(shown(NORTH_SOUTH), 1.0)
    assert read_movements(write_pcap(tmp_path / "v2x.pcap", [spatem, spatem[:-9]]))[1] == 1
    records = (
        f'<tlsState id="J" time="{t}" state="{s}"/>' for t, s in ((0, "G"), (4, "y"), (7, "r"))
    )
    (tmp_path / "signals.xml").write_text(f"<all>{''.join(records)}</all>")

    def faults(time, *events, mode=TRAFFIC_DEPENDENT):
        said = Movement("J", 0, time, (mode,), tuple(Event(*each, 15) for each in events))
        verdict = judge([said], Lights(tmp_path / "signals.xml"))
        return verdict["lights that differ"], verdict["guarantees broken"]

    assert faults(3, ("G", 4, 4, 4), ("y", 7, 7, 7)) == (0, 0)
    assert faults(4, ("G", 4, 4, 4)) == (1, 0)
    assert faults(3, ("G", 5, 5, NEVER)) == faults(4, ("y", 6, 6, 6)) == (0, 1)
    assert faults(3, ("G", 4, 4, 4), ("y", 8, 8, NEVER)) == (0, 1)
    assert faults(3, ("G", 4, 4, 4), ("r", 7, 7, 7), mode=FIXED_TIME) == (0, 1)


@needs_tshark
def test_vehicles_that_follow_the_bytes_stop_less_unless_the_forecast_is_wrong(
    tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    flows = "".join(
        f'<flow id="{n}" from="in{n}" to="out{(n + 2 + n // 3) % 4}" end="50" period="9"/>'
        for n in range(4)
    )
    given = {"controller": "clockwork:Clockwork", "equipped": "1", "duration": 90}
    given["scenario"] = star(tmp_path, routes=flows).scenario
    found = measure(tmp_path, controller_options=["stops=99"], **given)
    wrong = measure(
        tmp_path,
        controller_options=["stops=99", "late=-12"],
        runs="advised",
        encode="false",
        **given,
    )
    stops = "1 advised: stops of equipped vehicles"
    assert found[stops] < 0.8 * found["1 unadvised: stops of equipped vehicles"] < wrong[stops]
    assert found["1 advised: positions matched"] > 300
    faults = ("matched to another light than SUMO's", "lights that differ", "guarantees broken")
    assert [found[f"1 advised: {name}"] for name in (*faults, "collisions")] == [0] * 4
    likely = "1 advised: likely end 10 s before the real"
    assert "(100.0%); error: mean 0.00 s" in found[likely] != wrong[likely]
