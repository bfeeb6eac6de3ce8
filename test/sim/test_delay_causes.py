"""The split of a run's delay by cause, on trips whose answer is known."""

from collections import Counter

import delay_causes as causes
import pytest
from sim_towns import changed, program, star

STEADY_DRIVERS = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'
NORTH, EAST, ALL_RED = "GGG" + "r" * 9, "rrrGGG" + "r" * 6, "r" * 12


def split(folder, stages, *trips):
    routes = STEADY_DRIVERS + "".join(
        f'<trip id="{n}" depart="{time}" from="in0" to="{to}" departSpeed="max"/>'
        for n, (time, to) in enumerate(trips)
    )
    config = '<end value="90"/><step-length value="0.5"/>'
    town = star(folder, routes=routes, additional=program(*stages), config=config)
    found = causes.split_run(causes.run_with_steps(changed(town, cav_share=0)))["Drivers"]
    return [Counter({c: s for c, s in lost.items() if abs(s) > 0.05}) for lost in found]


def test_a_lone_car_on_green_loses_only_its_turn_and_its_wait_for_a_step(tmp_path):
    straight, turning = split(tmp_path, [(NORTH, 90)], (0.2, "out2"), (20, "out3"))
    assert straight == {causes.ENTERING: pytest.approx(0.3)}
    assert set(turning) == {causes.TURNS}
    assert 1.0 < turning[causes.TURNS] < 2.5


def test_a_wait_at_red_is_split_by_what_the_foes_show(tmp_path):
    stages = [(ALL_RED, 20), (EAST, 12), (EAST.replace("G", "y"), 3), (NORTH, 55)]
    first, second = split(tmp_path, stages, (0, "out2"), (2, "out2"))
    # It stands from 16 s on, and would have crossed at 13.5 s.
    assert first[causes.IDLE] == pytest.approx(20 - 13.5, abs=0.5)
    assert first[causes.MINIMUM_GREEN] == pytest.approx(5.0, abs=0.05)
    assert first[causes.FOE_GREEN] == pytest.approx(7.0, abs=0.05)
    assert first[causes.CLEARANCE] == pytest.approx(3.0, abs=0.05)
    assert first[causes.MOVING_OFF] == pytest.approx(13.89 / (2 * 2.6), abs=0.3)
    assert len(first) == 5
    assert second[causes.FOLLOWING] > first[causes.MOVING_OFF]
