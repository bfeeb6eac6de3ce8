"""Cases small enough to work out on paper. Cars: 5 m long, 2.6 m/s2 up, 4.5 m/s2 down."""

import numpy as np
import pytest
from crossroads import (
    LEFT,
    LIMIT,
    MAIN_GREEN,
    SIDE,
    SIDE_GREEN,
    STRAIGHT,
    car,
    colours,
    controller,
    crossroads,
    snapshot,
)

ONE = crossroads("A")


def test_a_lone_car_on_a_side_road_is_served_at_once():
    waiting = car("side", "side0_0", 1.0, 0.0, "side0 across0", waiting=5.0)
    decision = controller(ONE).decide(snapshot(waiting, A=(MAIN_GREEN, 30.0)))
    assert colours(decision, STRAIGHT)[:4] == "yyyr"
    assert colours(decision, SIDE)[:8] == "rrrGGGGG"


def test_a_young_green_keeps_its_minimum_before_the_side_road_is_served():
    waiting = car("side", "side0_0", 1.0, 0.0, "side0 across0", waiting=5.0)
    decision = controller(ONE).decide(snapshot(waiting, A=(MAIN_GREEN, 2.0)))
    assert colours(decision, STRAIGHT)[:7] == "GGGyyyr"
    assert colours(decision, SIDE)[:7] == "rrrrrrG"


def test_the_green_lasts_just_until_an_approaching_car_cannot_stop():
    # Its braking distance is 11.1 m, so it passes that point after 2.4 s. Cutting it off would
    # cost it 11 s, and holding on costs the side road 3 s.
    coming = car("main", "main0_0", 35.0, LIMIT, "main0 main1")
    waiting = car("side", "side0_0", 1.0, 0.0, "side0 across0", waiting=5.0)
    decision = controller(ONE).decide(snapshot(coming, waiting, A=(MAIN_GREEN, 30.0)))
    assert colours(decision, STRAIGHT)[:7] == "GGGyyyr"


def test_a_free_cav_speeds_up_to_the_limit():
    cav = car("cav", "main0_0", 80.0, 2.0, "main0 main1", cav=True)
    (command,) = controller(ONE).decide(snapshot(cav, A=(MAIN_GREEN, 30.0))).cavs
    assert command.speeds == pytest.approx([min(2.0 + 2.6 * t, LIMIT) for t in range(11)])


def test_a_cav_eases_off_to_meet_a_green():
    # Green cannot come before 4 s of minimum green and 3 s of yellow. At its present speed the CAV
    # would be at the line after 5 s.
    cav = car("cav", "main0_0", 50.0, LIMIT, "main0 main1", cav=True)
    itc = controller(ONE)
    decision = itc.decide(snapshot(cav, A=(SIDE_GREEN, 1.0)))
    position, speed, _ = itc.planned("cav")
    assert colours(decision, STRAIGHT) == "rrrrrrrGGG"
    assert speed.min() > 4.0
    # When green comes it could just stop 1 m before the line, as SUMO demands; no sooner.
    assert position[7] + speed[7] ** 2 / 9.0 == pytest.approx(48.8, abs=0.2)
    # From a halt at the line it would be at 49 + 2.6 * 3^2 / 2 = 60.7 m by step 10.
    assert position[10] > 70.0


def test_the_cav_plan_is_the_best_of_all_glides():
    """Every way of braking, holding and speeding up, tried one by one, does no better."""
    cav = car("cav", "main0_0", 50.0, LIMIT, "main0 main1", cav=True)
    itc = controller(ONE, braking_weight=0, glide_weight=0, progress_weight=0)
    itc.decide(snapshot(cav, A=(SIDE_GREEN, 1.0)))
    best = 0.0
    for low in np.arange(0.0, LIMIT, 0.05):
        for start in np.arange(3.0, 7.01, 0.05):
            steps = np.arange(11)
            rising = np.minimum(low + 2.6 * np.maximum(steps - start, 0.0), LIMIT)
            speed = np.maximum(LIMIT - 4.5 * steps, rising)
            position = np.cumsum(np.append(0.0, (speed[1:] + speed[:-1]) / 2))
            if position[7] + speed[7] ** 2 / 9.0 <= 49.0:
                best = max(best, position[10])
    # The MILP's chords overstate the braking distance by up to 0.31 m.
    assert itc.planned("cav")[0][10] == pytest.approx(best, abs=0.35)


def test_a_cav_changes_into_its_turn_lane():
    cav = car("cav", "main0_0", 80.0, LIMIT, "main0 left0", cav=True)
    decision = controller(ONE).decide(snapshot(cav, A=(MAIN_GREEN, 30.0)))
    (command,) = decision.cavs
    assert (command.edge, command.lanes) == ("main0", (1,) * 10)
    assert command.speeds == pytest.approx([LIMIT] * 11)
    assert colours(decision, LEFT)[:8] == "G" * 8


def test_a_cav_waits_for_a_gap_to_change_lane():
    # The HDV alongside keeps the limit, so the CAV can only drop behind it. It needs 7.5 m plus
    # 0.8 s of its own speed. Braking flat out it has lost 2.25 m after 1 s, and 9 m at 1 m/s after
    # 2 s. So the gap is there at step 2 at the earliest, and the change complete at step 3.
    cav = car("cav", "main0_0", 90.0, LIMIT, "main0 left0", cav=True)
    alongside = car("hdv", "main0_1", 90.0, LIMIT, "main0 left0")
    itc = controller(ONE, lane_weight=1000)
    (command,) = itc.decide(snapshot(cav, alongside, A=(MAIN_GREEN, 30.0))).cavs
    assert command.lanes == ()
    position, speed, lanes = itc.planned("cav")
    assert lanes.tolist() == [0, 0, 0] + [1] * 8
    ahead = itc.planned("hdv")[0]
    assert ahead == pytest.approx(LIMIT * np.arange(11))
    assert (ahead - position - 7.5 - 0.8 * speed)[2:].min() == pytest.approx(0.0, abs=1e-6)


@pytest.mark.parametrize(
    ("gap", "leader_speed", "changes_at_once"),
    [(9.0, LIMIT, False), (10.5, LIMIT, True), (13.0, 8.0, False), (16.0, 8.0, True)],
)
def test_a_lane_change_needs_the_gap_that_the_vehicle_accepts(gap, leader_speed, changes_at_once):
    # At 10 m/s that is 1 s of headway, and 4 m more to brake to a leader's 8 m/s.
    cav = car("cav", "main0_0", 95.0, LIMIT, "main0 left0", cav=True)
    ahead = car("hdv", "main0_1", 87.5 - gap, leader_speed, "main0 left0", max_speed=leader_speed)
    itc = controller(ONE, lane_weight=1000)
    itc.decide(snapshot(cav, ahead, A=(MAIN_GREEN, 30.0)))
    assert (itc.planned("cav")[2][1] == 1) == changes_at_once


def test_an_hdv_stops_at_red_and_does_not_foresee_the_green():
    hdv = car("hdv", "main0_0", 30.0, LIMIT, "main0 main1")
    cav = car("cav", "main0_0", 95.0, LIMIT, "main0 main1", cav=True)
    itc = controller(ONE)
    decision = itc.decide(snapshot(hdv, cav, A=(SIDE_GREEN, 1.0)))
    position = itc.planned("hdv")[0]
    assert colours(decision, STRAIGHT) == "rrrrrrrGGG"
    assert position[5:8] == pytest.approx(29.0, abs=0.2)
    # From rest, at the 80% of 2.6 m/s2 that drivers are expected to use.
    assert position[8:] - position[7] == pytest.approx([1.04, 4.16, 9.36], abs=0.1)
    assert [command.vehicle for command in decision.cavs] == ["cav"]


def test_a_cav_keeps_its_distance_from_a_slow_leader():
    slow = car("slow", "main0_0", 60.0, 4.0, "main0 main1", max_speed=4.0)
    cav = car("cav", "main0_0", 95.0, LIMIT, "main0 main1", cav=True)
    itc = controller(ONE, horizon=15)
    itc.decide(snapshot(slow, cav, A=(MAIN_GREEN, 30.0)))
    position, speed, _ = itc.planned("cav")
    spare = 35.0 + 4.0 * np.arange(16) - position - 7.5 - 0.8 * speed
    assert spare.min() == pytest.approx(0.0, abs=1e-6)
