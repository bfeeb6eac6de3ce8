"""Yellow and all-red, from every kind of program, against what plain SUMO shows."""

import re
from xml.etree import ElementTree

import pytest
from sim_towns import changed, program, records, star, town

from traffic_milp.errors import InputError
from traffic_milp.loop import run
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.sim.tools import run_tool

NS, EW, ALL_RED = "GGgrrrGGgrrr", "rrrGGgrrrGGg", "r" * 12
NS_ENDS, EW_ENDS = "yyyrrryyyrrr", "rrryyyrrryyy"
SOUTH, WEST = 1, 4
CARS = "".join(
    f'<flow id="f{n}" begin="0" period="9" from="in{n}" to="out{(n + 2) % 4}"/>' for n in range(4)
)
RECORD = '<timedEvent type="SaveTLSStates" dest="plain.xml"/>'


def logic(*stages, head='type="static"', name="mine"):
    phases = "".join(
        f'<phase state="{state}" duration="{time}" {" ".join(more)}/>'
        for state, time, *more in stages
    )
    return f'<tlLogic id="J" programID="{name}" {head}>{phases}</tlLogic>'


def cycle(yellow, all_red, green="", amber="", first=0):
    return [
        (NS, 9, green),
        (NS_ENDS, yellow, amber),
        (ALL_RED, all_red),
        (EW, 9, green),
        (EW_ENDS, yellow, amber),
        (ALL_RED, all_red, f'next="{first}"'),
    ]


OUT_OF_ORDER = [
    (NS, 9, 'minDur="5" maxDur="12" next="2"'),
    (EW, 9, 'minDur="5" maxDur="12" next="4"'),
    (NS_ENDS, 5),
    (ALL_RED, 2, 'next="1"'),
    (EW_ENDS, 5),
    (ALL_RED, 2, 'next="0"'),
]
TWO_CYCLES = [*cycle(3, 1), *cycle(5, 2, first=6)]
PROGRAMS = {
    "next, static": logic(*OUT_OF_ORDER),
    "next, actuated": logic(*OUT_OF_ORDER, head='type="actuated"'),
    "next, delay-based": logic(
        *cycle(4, 1, 'minDur="5" maxDur="9" next="2"'), head='type="delay_based"'
    ),
    "a cycle that is never reached": logic(*TWO_CYCLES),
    "an offset into another cycle": logic(*TWO_CYCLES, head='type="static" offset="20"'),
    "an offset given later": logic(*TWO_CYCLES) + '<tlLogic id="J" programID="mine" offset="20"/>',
    "another program's offset": logic(*TWO_CYCLES) + '<tlLogic id="J" programID="0" offset="20"/>',
    "several programs": logic(*cycle(3, 1), name="z") + logic(*cycle(4, 3), name="a"),
    "a long all-red": logic(*cycle(4, 8)),
    "minDur, static": logic(*cycle(3, 1, amber='minDur="5" maxDur="5"')),
    "minDur, actuated": logic(
        *cycle(3, 1, 'minDur="5" maxDur="12"', 'minDur="5" maxDur="5"'), head='type="actuated"'
    ),
}


def shown(rows):
    """The yellows and all-reds between the two roads, in a record with a row for each second."""
    letters = {"Gr": "A", "rG": "B", "yr": "y", "ry": "y", "rr": "r"}
    text = "".join(letters[row["state"][SOUTH] + row["state"][WEST]] for row in rows)
    return {(len(y), len(r)) for y, r in re.findall("(?<=[AB])(y*)(r*)(?=[AB])", text) if y or r}


def plain_sumo(folder):
    run_tool("sumo", "-c", "t.sumocfg", cwd=folder)
    return shown(row.attrib for row in ElementTree.parse(folder / "plain.xml").iter("tlsState"))


def times(settings):
    return {(link.yellow, link.all_red) for link in read_network(settings).signals["J"].links}


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_times_are_those_that_plain_sumo_shows(tmp_path, name):
    settings = star(tmp_path, routes=CARS, additional=PROGRAMS[name] + RECORD)
    assert times(settings) == plain_sumo(tmp_path)


def test_a_nema_program_has_its_times_under_every_controller(tmp_path):
    settings = star(tmp_path, "--tls.default-type", "NEMA", routes=CARS, additional=RECORD)
    net = tmp_path / "t.net.xml"
    net.write_text(net.read_text().replace('yellow="3"', 'yellow="5"'))
    settings = changed(settings, duration=150)
    (tmp_path / "t.sumocfg").write_text((tmp_path / "t.sumocfg").read_text().replace("60", "150"))
    assert times(settings) == plain_sumo(tmp_path) == {(5, 2)}
    for controller, yellow in (("max-pressure", None), ("actuated", None), ("native", 4)):
        metrics = run(changed(settings, controller=controller, yellow=yellow))["metrics"]
        assert min(shown(records(settings, "signals.xml", "tlsState"))) == (yellow or 5, 2)
        assert metrics["short_yellows"] == metrics["short_all_reds"] == 0


def test_native_lights_are_retimed_in_their_running_order(tmp_path):
    settings = changed(star(tmp_path, additional=PROGRAMS["next, static"]), yellow=4)
    run(settings)
    rows = records(settings, "signals.xml", "tlsState")
    assert shown(rows) == {(4, 2)}
    assert [row["state"] for row in rows[:32]].count(NS) == 9 + 1


def test_a_next_that_names_no_phase_is_refused(tmp_path):
    with pytest.raises(InputError, match="next='7' names a phase"):
        read_network(star(tmp_path, additional=logic((NS, 9, 'next="7"'), (EW, 9))))


def test_a_link_keeps_the_longest_all_red_that_any_foe_is_given(tmp_path):
    east_first = [(NS, 9), (NS_ENDS, 3), (ALL_RED, 1), ("rrrGGgrrrrrr", 3), (EW, 9), (EW_ENDS, 3)]
    links = read_network(star(tmp_path, additional=program(*east_first))).signals["J"].links
    assert links[SOUTH].all_red == 4


def test_the_all_red_stays_when_a_protected_turn_is_skipped(tmp_path):
    turns = [("yygrrryygrrr", 3), ("rrGrrrrrGrrr", 6), ("rryrrrrryrrr", 3), (ALL_RED, 2)]
    stages = [(NS, 9), *turns, (EW, 9), (EW_ENDS, 3), (ALL_RED, 2)]
    assert times(star(tmp_path, additional=program(*stages))) == {(3, 2)}


def test_a_lengthened_yellow_spares_drivers_their_emergency_stops(tmp_path):
    cars = CARS.replace('period="9"', 'probability="0.1" departSpeed="max"')
    config = '<end value="300"/><step-length value="0.5"/>'
    settings = star(
        tmp_path, "--tls.yellow.time", "1", edge='speed="20"', routes=cars, config=config
    )
    settings = changed(settings, controller="fixed", fixed_green=6, trace=False)
    kept, lengthened = (run(changed(settings, yellow=each))["metrics"] for each in (1, None))
    assert kept["emergency_stops"] + kept["emergency_braking"] > 0
    assert lengthened["emergency_stops"] + lengthened["emergency_braking"] == 0


def test_a_long_protected_turn_keeps_its_yellow_until_its_waiting_point(tmp_path, caplog):
    # It is 5 m short of the point when 3 s of yellow have passed.
    turner = (
        '<vType id="t" sigma="0" speedDev="0"/><trip id="a" type="t" depart="36" from="in0" '
        'to="out1" departPos="-46.2" departSpeed="max"/>'
    )
    wide = ("--default.junctions.radius", "40", "--junctions.limit-turn-speed", "-1")
    (tmp_path / "t.con.xml").write_text(
        '<connections><connection from="in0" to="out1" fromLane="0" toLane="0" contPos="42"/>'
        '<connection from="in0" to="out2" fromLane="0" toLane="0"/>'
        '<connection from="in0" to="out3" fromLane="0" toLane="0"/></connections>'
    )
    turns = [("rrGrrrrrGrrr", 40), ("rryrrrrryrrr", 3)]
    stages = [*turns, (EW, 5), (EW_ENDS, 3), (NS, 5), (NS_ENDS, 3)]
    settings = star(tmp_path, *wide, "-x", "t.con.xml", routes=turner, additional=program(*stages))
    settings = changed(settings, controller="fixed")
    assert run(changed(settings, yellow=3))["metrics"]["emergency_braking"] > 0
    assert run(settings)["metrics"]["emergency_braking"] == 0
    assert "yellow is lengthened: 'J' link 2" in caplog.text


def test_the_green_of_a_saved_state_ends_with_its_yellow(tmp_path):
    settings = star(tmp_path, routes=CARS.replace('"in0"', '"in3"').replace('"out2"', '"out1"'))
    state = tmp_path / "state.xml"
    run_tool(
        "sumo", "-c", settings.scenario, "--save-state.times", "30", "--save-state.files", state
    )
    options = ["--load-state", str(state)]
    run(changed(settings, controller="max-pressure", duration=20, sumo_options=options))
    south = "".join(row["state"][SOUTH] for row in records(settings, "signals.xml", "tlsState"))
    assert re.match("G+yyyr", south)


def test_a_yellow_is_long_enough_for_the_limit_on_a_sign(tmp_path):
    sign = '<variableSpeedSign id="v" lanes="in0_0"><step time="0" speed="22"/></variableSpeedSign>'
    links = read_network(star(tmp_path, edge='speed="8"', additional=sign)).signals["J"].links
    assert (links[SOUTH].yellow, links[WEST].yellow) == (5, 3)


@pytest.mark.parametrize("kind", ["traffic_light", "traffic_light_unregulated"])
def test_a_link_that_is_never_green_gets_a_phase_and_is_named(tmp_path, caplog, kind):
    cars = '<trip id="a" depart="0" from="in0" to="out2"/>'
    settings = star(tmp_path, kind=kind, routes=cars, additional=program((EW_ENDS, 3), (EW, 999)))
    summary = run(changed(settings, controller="decentralized", duration=90))
    assert summary["metrics"]["finished"] == 1
    assert "'J' never serves link 0 (in0_0 to out3_0), 1 (in0_0 to out2_0)" in caplog.text
    own, *added = read_network(settings).signals["J"].phases
    assert own == EW
    assert not any(phase[SOUTH] != "r" != phase[WEST] for phase in added)


@pytest.mark.parametrize(("merges", "lanes"), [(True, 1), (True, 2), (False, 1)])
def test_a_ramp_meter_keeps_its_program_and_a_mid_block_signal_does_not(tmp_path, merges, lanes):
    nodes = (
        '<node id="A" x="0" y="0"/><node id="M" x="500" y="0"/><node id="Z" x="900" y="0"/>'
        '<node id="R" x="150" y="-80"/><node id="J" x="400" y="-20" type="traffic_light"/>'
    )
    edges = (
        f'<edge id="r1" from="R" to="J" numLanes="{lanes}"/><edge id="r2" from="J" to="M"/>'
        '<edge id="c" from="M" to="Z"/>' + '<edge id="a" from="A" to="M"/>' * merges
    )
    settings = changed(town(tmp_path, nodes, edges), controller="max-pressure", duration=2)
    assert ("ramp meter" in run(settings)["uncontrolled_signals"].get("J", "")) == merges
