"""The audit finds each fault in a record of lights, by times that plain SUMO showed."""

from dataclasses import replace

import pytest
from sim_towns import changed, program, star

from traffic_milp.sim.inputs.scenario import read_scenario
from traffic_milp.sim.results.audit import audit_lights
from traffic_milp.sim.results.own_lights import watch_own_lights

NS, EW, ALL_RED = "GGgrrrGGgrrr", "rrrGGgrrrGGg", "r" * 12
SOUTH, SOUTH_ENDS, WEST = "rGrrrrrrrrrr", "ryrrrrrrrrrr", "rrrrGrrrrrrr"


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    """Its own program has 3 s of yellow and 1 s of all-red."""
    folder = tmp_path_factory.mktemp("junction")
    stages = [
        (NS, 9),
        ("yyyrrryyyrrr", 3),
        (ALL_RED, 1),
        (EW, 9),
        ("rrryyyrrryyy", 3),
        (ALL_RED, 1),
    ]
    settings = changed(star(folder, additional=program(*stages)), controller="decentralized")
    scenario = read_scenario(settings, folder)
    return scenario, watch_own_lights(scenario), settings


def faults(folder, states, *junction):
    rows = (f'<tlsState time="{t}" id="J" state="{state}"/>' for t, state in enumerate(states))
    (folder / "signals.xml").write_text(f"<tlsStates>{''.join(rows)}</tlsStates>")
    counts = audit_lights(folder / "signals.xml", *junction)
    return {name: count for name, count in counts.items() if count}


@pytest.mark.parametrize(
    ("states", "fault"),
    [
        ([SOUTH, *[SOUTH_ENDS] * 3, ALL_RED, WEST], None),
        ([NS], None),
        ([SOUTH, *[SOUTH_ENDS] * 3, WEST], "short_all_reds"),
        (["rGrrGrrrrrrr"] * 2, "conflicting_greens"),
        (["rGrrrrrrGrrr"], "conflicting_greens"),
        ([SOUTH, "ryrrGrrrrrrr"], "conflicting_greens"),
        ([SOUTH, *[SOUTH_ENDS] * 2, ALL_RED], "short_yellows"),
        ([SOUTH, ALL_RED], "short_yellows"),
        (["rrGrrrrrrrrr", "rrgrrrrrrrrr"], "short_yellows"),
        (["rrGrrrrrrrrr", "rryrrrrrrrrr", "rrgrrrrrrrrr"], "short_yellows"),
    ],
)
def test_it_finds_each_fault_once(tmp_path, junction, states, fault):
    assert faults(tmp_path, states, *junction) == ({fault: 1} if fault else {})


def test_it_does_not_share_a_mistake_of_the_reader(tmp_path, junction):
    scenario, *rest = junction
    signal = scenario.network.signals["J"]
    links = tuple(replace(link, yellow=1.0, all_red=0.0) for link in signal.links)
    network = replace(scenario.network, signals={"J": replace(signal, links=links)})
    found = faults(tmp_path, [SOUTH, SOUTH_ENDS, WEST], replace(scenario, network=network), *rest)
    assert found == {"short_yellows": 1, "short_all_reds": 1}


def test_the_users_times_replace_the_programs(tmp_path, junction):
    *rest, settings = junction
    hasty, slow = changed(settings, yellow=1, all_red=0), changed(settings, yellow=4, all_red=2)
    assert not faults(tmp_path, [SOUTH, SOUTH_ENDS, WEST], *rest, hasty)
    assert len(faults(tmp_path, [SOUTH, *[SOUTH_ENDS] * 3, ALL_RED, WEST], *rest, slow)) == 2
