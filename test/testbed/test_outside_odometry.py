"""Odometry that is late, on another clock, in another frame, or only a pose."""

import math

import pytest
from crossroads_trial import STOP_LINE, Trial

from traffic_milp.field.outside.driver import COMMANDED
from traffic_milp.field.outside.geometry import Pose
from traffic_milp.field.outside.stamps import SmoothedClock
from traffic_milp.field.outside.tracker import Header

HEADERS = {
    "shared clock": Header,
    "motion capture": lambda stamp: Header(stamp, has_speed=False),
    "a clock that ticks twice a second": lambda stamp: Header(math.floor(2 * stamp + 1e-6) / 2),
    "no stamp": lambda stamp: Header(),
    "a clock an hour behind": lambda stamp: Header(stamp - 3600),
    "a fast clock 2 s ahead": lambda stamp: Header(stamp * 1.0005 + 2),
    "the wall clock under use_sim_time": lambda stamp: Header(stamp, clocks=(-1e9, stamp + 0.4)),
}


def lagging(lag, header=Header, **settings):
    trial = Trial("in,north", example_lag=lag, **settings)
    trial.body.header = header
    return trial


@pytest.mark.parametrize("kind", HEADERS)
def test_on_odometry_that_is_400_ms_old_it_stops_at_the_line_and_keeps_its_lane(kind):
    trial = lagging(0.4, HEADERS[kind], lab_scale=18)
    trial.lights = "rrG"
    assert trial.run(25).stands_at_the_line()
    trial.lights = "GGr"
    assert trial.run(20).drive.state == "arrived"
    assert trial.widest_offset() < 0.8


def test_the_same_odometry_taken_for_fresh_leaves_the_lane():
    assert lagging(0.4, lambda stamp: Header(), odometry_latency=0).run(25).widest_offset() > 1.6


def test_a_given_latency_holds_for_a_clock_of_its_own():
    slow = lagging(0.4, lambda stamp: Header(stamp - 3), odometry_clock="own", odometry_latency=0.4)
    assert slow.run(30).drive.state == "arrived"
    assert slow.driver.tracker.age == pytest.approx(0.4, abs=0.01)
    assert slow.driver.tracker.stamps.reading(100) == pytest.approx(100 - 3.4, abs=0.01)


@pytest.mark.parametrize("kind", ["shared clock", "a clock an hour behind"])
def test_when_odometry_falls_a_second_behind_it_brakes_says_why_and_recovers(kind):
    trial = lagging(0, HEADERS[kind]).run(7)
    assert trial.body.speed > 14
    trial.body.lag = 1.0
    assert trial.run(3).body.speed < 0.05
    assert (trial.drive.state, trial.car) == ("odometry is 1.0 s old", None)
    trial.body.lag = 0.2
    assert trial.run(4).body.speed > 5


@pytest.mark.parametrize("metres", [-12, -4, 4])
def test_it_keeps_its_lane_while_it_brakes_without_odometry_in_a_turn(metres):
    trial = lagging(0.4)
    trial.run(30, until=lambda: trial.body.front.real > STOP_LINE + metres)
    trial.cut = "odometry"
    assert (trial.run(5).drive.state, round(trial.body.speed, 2)) == ("no odometry", 0)
    assert trial.widest_offset() < 1.6


def test_a_stall_of_the_simulated_clock_is_bridged_but_a_pause_is_not():
    clock = SmoothedClock()
    heard = [(5.0, 100.0), (5.0, 100.4), (5.6, 100.6), (5.6, 101.5), (5.6, 103.0)]
    assert [clock.reading(*each) for each in heard] == pytest.approx([5, 5.4, 5.6, 6.5, 5.6])


def test_a_backlog_is_never_taken_for_another_clock():
    trial = lagging(0).run(2)
    trial.body.lag = 12
    assert trial.run(14).drive.state == "odometry is 12.0 s old"


def test_old_odometry_without_stamps_is_found_out_when_it_drives_off():
    trial = lagging(1.0, lambda stamp: Header()).run(6)
    assert trial.drive.state == "odometry shows no start within 0.7 s"
    assert abs(trial.track[-1] - trial.track[0]) < 2


def test_it_drives_on_when_its_clock_is_set_back():
    trial = lagging(0.2, lambda stamp: Header(stamp if stamp < 5 else stamp - 1000)).run(8)
    assert (trial.drive.state, trial.driver.rejected) == (COMMANDED, {})


@pytest.mark.parametrize(
    ("header", "settings", "state"),
    [
        (Header(9.0, "utm"), {}, "odometry is in the unknown frame 'utm' and 1.0 s old"),
        (
            Header(10.0, "odom"),
            {"odometry_frame": "mocap"},
            "odometry is in the unknown frame 'odom'",
        ),
        (Header(12.0), {"odometry_clock": "shared"}, "odometry is stamped 2.0 s in the future"),
    ],
)
def test_it_says_what_is_wrong_with_the_odometry(header, settings, state):
    driver = Trial(**settings).driver
    driver.hear_odometry(Pose(50 + 0j, 0.0), 10.0, header)
    drive = driver.drive(10.0)
    assert (drive.speed, drive.state, driver.report) == (0, state, None)


@pytest.mark.parametrize(
    ("frame", "chosen", "position"),
    [("odom", "", 103.9), ("/car/odom", "", 103.9), ("map", "", 13.9), ("map", "map", 103.9)],
)
def test_the_frame_says_whether_a_pose_is_in_the_lab_or_on_the_map(frame, chosen, position):
    driver = Trial(lab_scale=10, odometry_frame=chosen).driver
    driver.hear_odometry(Pose(10 + 0j, 0.0, 0.5), 0.0, Header(frame=frame))
    driver.drive(0.0)
    assert (driver.report.position, driver.report.speed) == pytest.approx((position, 5))


def test_a_repeated_or_overtaken_stamp_is_no_odometry():
    driver = Trial().driver
    for now, stamp in ((1.0, 1.0), (1.2, 0.9), (1.4, 1.0)):
        driver.hear_odometry(Pose(50 + 0j, 0.0), now, Header(stamp))
    assert (driver.drive(1.6).state, driver.rejected) == ("no odometry", {"repeated_odometry": 2})


def test_a_vehicle_that_sends_both_is_followed_by_its_odometry():
    driver = Trial().driver
    driver.hear_odometry(Pose(50 + 0j, 0.0), 1.0, Header(1.0))
    driver.hear_odometry(Pose(9j, math.pi), 1.1, Header(1.1, "world", has_speed=False))
    driver.drive(1.1)
    assert (driver.report.lane, driver.rejected) == ("in_0", {})


@pytest.mark.parametrize("lag", [0, 0.4])
def test_a_vehicle_that_follows_the_advised_path_stops_for_red_and_keeps_its_lane(lag):
    trial = lagging(lag, outside_control="advice", lab_scale=18, lab_yaw=1.0)
    trial.lights = "rrG"
    assert trial.run(25).stands_at_the_line()
    turn, distance = trial.driver.next_light()
    assert (turn.signal, turn.link, distance) == ("J", 1, pytest.approx(1 / 18, abs=0.04))
    trial.lights = "GGr"
    assert trial.run(20).drive.state == "arrived"
    assert trial.driver.next_light() is None
    assert trial.widest_offset() < 0.8
    trial.cut = "odometry"
    assert trial.run(1).driver.advised_path() == []
