"""The forecast, and CAVs that glide by it, on an approach of 500 m with a bay for the left turn."""

from dataclasses import replace
from itertools import pairwise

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
    lane,
    snapshot,
)

from traffic_milp.control.forecasting.phase_search import Lights, Traffic, improve
from traffic_milp.control.forecasting.track_record import TrackRecord
from traffic_milp.control.trajectories.coasting import Approach, coast, drag
from traffic_milp.world.network import Connection
from traffic_milp.world.snapshot import Vehicle

ON, TURNING = ("road", "main0", "main1"), ("road", "main0", "left0")


def long_approach(side_green=5.0):
    """`road` has one lane, and widens 100 m before the line."""
    network = crossroads("A")
    signal = network.signals["A"]
    links = (*signal.links[:SIDE], replace(signal.links[SIDE], min_green=side_green))
    return replace(
        network,
        lanes={
            **network.lanes,
            "far_0": lane("far", length=250.0),
            "road_0": lane("road", length=150.0),
        },
        connections=(
            *network.connections,
            Connection("far_0", "road_0", (), "s"),
            *(Connection("road_0", f"main0_{k}", (), "s") for k in (0, 1)),
        ),
        signals={"A": replace(signal, links=links)},
    )


def coming(name, to_line, route=ON, cav=True, speed=LIMIT):
    if to_line > 250.0:
        return Vehicle(name, cav, "far_0", 500.0 - to_line, speed, ("far", *route))
    return Vehicle(name, cav, "road_0", 250.0 - to_line, speed, route)


def queue(lane_id, route, count):
    return [
        car(f"{lane_id}.{k}", lane_id, 1 + 7.5 * k, 0.0, route, waiting=9) for k in range(count)
    ]


def decide(*vehicles, red=40.0, **settings):
    """The main road's red has so many seconds left."""
    itc = controller(long_approach(side_green=red - 3.0), **settings)
    for step in range(3):  # the search goes on from second to second
        decision = itc.decide(snapshot(*vehicles, step=step, A=(SIDE_GREEN, 0.0)))
    return decision


def greens(decision, link):
    (forecast,) = decision.forecasts
    return [each for each in forecast.greens if each.link == link]


def speeds_of(decision, name):
    return next((each.speeds for each in decision.cavs if each.vehicle == name), None)


def test_a_forecast_reaches_past_the_schedule_and_allows_for_the_queue():
    decision = decide(*queue("main0_0", "main0 main1", 6))
    (forecast,) = decision.forecasts
    green = greens(decision, STRAIGHT)[0]
    assert forecast.until - forecast.time >= 60.0
    assert green.start - forecast.time == 40.0
    assert green.queue == pytest.approx(6 * 7.5, abs=4.0)
    assert 9.0 <= green.queue_clears - green.start <= 14.0  # six cars, two seconds apart
    assert green.end >= green.queue_clears - 2.0
    assert greens(decision, SIDE)[0].end == green.start - 3.0
    assert green.end_error > green.start_error > 0.0


def test_a_forecast_agrees_with_the_command():
    itc = controller(crossroads("A"))
    decision = itc.decide(snapshot(*queue("side0_0", "side0 across0", 2), A=(MAIN_GREEN, 2.0)))
    for link in (STRAIGHT, LEFT, SIDE):
        said = [any(g.start <= k < g.end for g in greens(decision, link)) for k in range(10)]
        assert said == [light == "G" for light in colours(decision, link)]
    assert greens(decision, STRAIGHT)[0].start == -2.0


@pytest.mark.parametrize("seed", range(10))
def test_a_forecast_keeps_intergreens_and_minimum_greens(seed):
    dice, seconds, groups = np.random.default_rng(seed), 90, 6
    phases = dice.random((4, groups)) < 0.4
    foes = ~(phases.T @ phases)
    intergreens = dice.integers(3, 9, (groups, groups)) * (foes | np.eye(groups, dtype=np.bool_))
    least, is_green = dice.integers(3, 9, groups), phases[0].copy()
    since = np.where(is_green, 0, -99)
    lights = Lights(phases, intergreens, least, is_green[None].copy(), is_green, since)
    free, ones = np.zeros((seconds, groups)), np.ones(groups)
    arrivals = 0.2 * dice.random((seconds, groups))
    traffic = Traffic(
        np.arange(groups), arrivals, ones / 2, ones, 5.0, free, free, np.ones(seconds)
    )
    heading = np.zeros(seconds, dtype=np.int64)
    green, _ = improve(lights, traffic, heading, dice.integers(0, 2**31, (500, 4)))
    assert all((phases >= row).all(axis=1).any() for row in green)
    starts = np.argwhere(green[1:] > green[:-1]) + np.array([1, 0])
    assert len(starts) or (phases <= is_green).all()
    for second, group in starts:
        assert green[second : second + least[group], group].all()
        for other in range(groups):
            assert not green[max(second - intergreens[other, group], 0) : second, other].any()


@pytest.mark.parametrize("late", [0, 4])
def test_the_stated_error_is_that_of_past_forecasts(late):
    record, seconds = TrackRecord(1, 90), np.arange(90)
    for now in range(1, 3000):
        # Green for 30 s of every 60, and what is over 10 s away is forecast `late`.
        told = (now + seconds - late * (seconds > 10)) % 60 < 30
        record.note(np.array([(now - 1) % 60 < 30]), told[:, None])
    assert record.errors(22, 22) == pytest.approx((late, late), abs=0.6)
    assert record.errors(2, 2) == pytest.approx((0.0, 0.0), abs=0.1)


@pytest.mark.parametrize("metres, seconds", [(300.0, 30.0), (200.0, 40.0), (150.0, 40.0)])
def test_a_glide_arrives_on_time_and_coasts_most_of_the_way(metres, seconds):
    speeds = coast(Approach(15.0, 15.0, 2.6, 1.5, metres, seconds, np.empty((0, 2))), 60)
    assert sum((a + b) / 2 for a, b in pairwise(speeds)) == pytest.approx(metres, abs=1.0)
    assert speeds.min() >= 1.5
    assert np.mean([a - b >= drag(b) for a, b in pairwise(speeds)]) > 0.5


def test_a_long_wait_is_spent_standing_and_not_creeping():
    speeds = coast(Approach(10.0, 15.0, 2.6, 1.5, 150.0, 80.0, np.empty((0, 2))), 80)
    assert speeds[55:].max() == 0.0


def test_a_cav_far_out_of_sight_glides_and_more_slowly_behind_a_queue():
    alone = speeds_of(decide(coming("cav", 260.0)), "cav")
    behind = speeds_of(decide(coming("cav", 260.0), *queue("main0_0", "main0 main1", 8)), "cav")
    assert behind[-1] + 1.0 < alone[-1] < LIMIT - 1.0


@pytest.mark.parametrize(
    "given",
    [{"red": 10.0}, {"glide_range": 0}, {"cav_commands": False}, {"sensing": "loops"}],
    ids=str,
)
def test_who_gets_no_speed_from_afar(given):
    assert decide(coming("cav", 300.0), **given).cavs == ()


def test_a_driver_out_of_sight_is_not_known():
    with_driver = decide(coming("driver", 300.0, cav=False))
    assert with_driver.forecasts == decide().forecasts
    assert greens(decide(coming("cav", 300.0)), STRAIGHT)


def test_a_cav_does_not_keep_a_driver_from_a_green_turn_bay():
    network = long_approach()
    links = network.signals["A"].links
    held = (
        replace(links[STRAIGHT], foes=frozenset({SIDE})),
        replace(links[LEFT], foes=frozenset()),
    )
    side = replace(links[SIDE], foes=frozenset({STRAIGHT}), min_green=45.0)
    signal = replace(network.signals["A"], links=(*held, side), phases=("GGr", "rGG"))
    network = replace(network, signals={"A": signal})

    def slowest(route):
        cav, driver = coming("cav", 170.0), coming("driver", 190.0, route, cav=False)
        itc = controller(network)
        return min(speeds_of(itc.decide(snapshot(cav, driver, A=("rGG", 0.0))), "cav")[:6])

    assert slowest(ON) < 7.0
    assert slowest(TURNING) == LIMIT


@pytest.mark.parametrize("rules_off, is_kept", [((), True), (("forecast",), False)])
def test_a_green_that_cavs_glide_toward_has_a_price(rules_off, is_kept):
    itc = controller(long_approach(side_green=15.0), forecast_weight=20.0, rules_off=rules_off)
    cavs = [coming(f"cav{k}", 125.0 + 12 * k, speed=6.0) for k in range(2)]
    told = greens(itc.decide(snapshot(*cavs, A=(SIDE_GREEN, 0.0))), STRAIGHT)[0].start
    late = [car(f"side{k}", "side0_0", 1 + 7.5 * k, 0.0, "side0 across0") for k in range(11)]
    decision = itc.decide(snapshot(*cavs, *late, step=1, A=(SIDE_GREEN, 1.0)))
    planned = itc.solves[0].signals[0]
    first = planned.green[:, planned.draft.groups.of_link[STRAIGHT]].argmax()
    assert (decision.signals[0].time + first == told) == is_kept
