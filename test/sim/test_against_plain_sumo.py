"""Generated scenarios under plain SUMO and under the ITCs, judged by SUMO's own files alone.

For more than the usual seeds: DIFFERENTIAL_SEEDS=40 pytest test/sim/test_against_plain_sumo.py
"""

import os
import random
import re
from collections import defaultdict
from xml.etree import ElementTree

import pytest
from generated_towns import DURATION, generate
from sim_towns import changed

from traffic_milp.loop import run
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.sim.tools import run_tool

KINDS = ("static", "actuated", "NEMA", "delay_based")
LONGEST_CLEARANCE = 5


def scenario(folder, seed):
    """Each kind of program, with odd times, out of order, and with vehicles that start fast.

    There are no U-turns or cyclists. SUMO lets those collide now and then under any lights, so
    their count in one short run says nothing.
    """
    chance, kind = random.Random(f"programs {seed}"), KINDS[seed % len(KINDS)]
    yellow, all_red = chance.randint(3, 6), chance.randint(0, 3)
    times = (f"--tls.yellow.time {yellow}", f"--tls.allred.time {all_red}")
    options = (f"--tls.default-type {kind}", "--tls.green.time 12", "--no-turnarounds", *times)
    settings = generate(folder, seed, *options)
    additional = ElementTree.Element("additional")
    if kind in ("static", "actuated"):
        logics = ElementTree.parse(folder / "t.net.xml").iter("tlLogic")
        additional.extend([shuffled(logic, chance) for logic in logics])
    ElementTree.ElementTree(additional).write(folder / "t.add.xml")
    routes = folder / "t.rou.xml"
    fast = 'period="5" departPos="-15" departSpeed="11"'
    motorised = re.sub('<flow id="[0-9]+" type="bicycle".*?</flow>', "", routes.read_text())
    routes.write_text(motorised.replace('period="5"', fast, 1))
    return changed(settings, cav_share=chance.choice([0, 0.5, 1]), trace=False)


def shuffled(logic, chance):
    """The same program, listed in another order, under another name and with an offset."""
    phases = logic.findall("phase")
    order = chance.sample(range(len(phases)), len(phases))
    for place, phase in enumerate(phases):
        following = phase.get("next", str((place + 1) % len(phases))).split()
        phase.set("next", " ".join(str(order.index(int(each))) for each in following))
    logic[:] = [phases[place] for place in order]
    logic.attrib.update(programID="shuffled", offset=str(chance.randint(0, 60)))
    return logic


def run_plain(folder, seed):
    plain = folder / "plain"
    plain.mkdir()
    record = '<additional><timedEvent type="SaveTLSStates" dest="signals.xml"/></additional>'
    (plain / "record.xml").write_text(record)
    options = (
        f"-c t.sumocfg -a t.add.xml,plain/record.xml --end {DURATION} --seed {seed} "
        "--statistic-output plain/statistics.xml --collision.check-junctions "
        "--collision.action warn"
    )
    run_tool("sumo", *options.split(), cwd=folder)
    return plain


def totals(folder):
    """Vehicles loaded, vehicles discarded, and collisions."""
    statistics = ElementTree.parse(folder / "statistics.xml")
    count = {name: int(value) for name, value in statistics.find("vehicles").items()}
    discarded = count["loaded"] - count["inserted"] - count["waiting"]
    return count["loaded"], discarded, int(statistics.find("safety").get("collisions"))


def shortest_times(folder, signals):
    """Of each link's yellow, and of its red before each foe's green, in steps of a second."""
    states, times = defaultdict(list), defaultdict(list)
    for row in ElementTree.parse(folder / "signals.xml").iter("tlsState"):
        states[row.get("id")].append(row.get("state"))
    for name, signal in signals.items():
        columns = ["".join(column) for column in zip(*states[name], strict=True)]
        for link, column in enumerate(columns):
            for end in re.finditer("(?<=[Gg])(y*)(r+)", column):
                times[name, link, "yellow"].append(len(end[1]))
                for foe in signal.links[link].foes:
                    gain = re.search("r[Gg]|gG", columns[foe][end.start(2) - 1 : end.end(2)])
                    times[name, link, foe] += [gain.start()] if gain else []
    return {key: min(values) for key, values in times.items() if values}


@pytest.mark.parametrize("seed", range(int(os.environ.get("DIFFERENTIAL_SEEDS", "4"))))
def test_the_same_vehicles_no_shorter_clearances_and_no_more_collisions(tmp_path, seed):
    settings = scenario(tmp_path, seed)
    plain, metrics = run_plain(tmp_path, seed), run(settings)["metrics"]

    loaded, discarded, collisions = totals(plain)
    our_loaded, our_discarded, our_collisions = totals(tmp_path / "run")
    assert metrics["vehicles"] == our_loaded == loaded
    assert metrics["discarded"] == our_discarded <= discarded
    assert our_collisions <= collisions

    signals = read_network(settings).signals
    own, ours = shortest_times(plain, signals), shortest_times(tmp_path / "run", signals)
    compared = [k for k in own.keys() & ours.keys() if "yellow" in k or own[k] <= LONGEST_CLEARANCE]
    assert compared
    assert {key: (ours[key], own[key]) for key in compared if ours[key] < own[key]} == {}
    assert metrics["short_yellows"] == metrics["short_all_reds"] == 0
