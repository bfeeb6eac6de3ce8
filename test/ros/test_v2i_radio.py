from dataclasses import replace
from statistics import mean, stdev

import pytest

from traffic_milp.field.radio import Downlink, Uplink
from traffic_milp.field.reckoning import looked_ahead
from traffic_milp.settings import Settings
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.network import Lane, Network
from traffic_milp.world.snapshot import SignalState, Snapshot, Vehicle

LANE = Lane("a_0", "a", 0, 1000.0, 30.0, 3.2, ((0, 0), (1000, 0)), False, frozenset())
NETWORK = Network({LANE.id: LANE}, (), {})


def snapshot(step, *states):
    cars = [Vehicle(f"v{n}", True, LANE.id, *state, ("a",)) for n, state in enumerate(states)]
    return Snapshot(step, float(step), tuple(cars), {})


def command(step, vehicle="v0"):
    return CavCommand(vehicle, "C", step, float(step), step + 2.0, (10.0,))


def test_a_perfect_link_changes_nothing():
    truth = snapshot(0, (5.0, 10.0))
    assert Uplink(NETWORK, Settings()).carry(truth) is truth
    downlink = Downlink(Settings())
    downlink.send([command(0)], 0.0)
    assert downlink.arrived(0.0) == [command(0)]


def test_a_delayed_report_is_reckoned_forward_and_so_misses_the_braking():
    uplink = Uplink(NETWORK, Settings(v2i_delay=0.25))
    assert uplink.carry(snapshot(0, (100.0, 10.0))).vehicles == ()
    [seen] = uplink.carry(snapshot(1, (108.0, 6.0))).vehicles
    # Sent at 0.75 s from 106 m at 7 m/s.
    assert (seen.position, seen.speed) == pytest.approx((106 + 0.25 * 7, 7))


def test_lost_reports_are_bridged_and_a_vehicle_that_has_left_is_forgotten():
    uplink = Uplink(NETWORK, Settings(v2i_loss=0.2))
    seen = [uplink.carry(snapshot(t, *[(10.0 * t, 10.0)] * 500)) for t in range(6)]
    assert len(seen[0].vehicles) == pytest.approx(400, abs=30)
    assert len(seen[5].vehicles) >= 495
    assert {vehicle.position for vehicle in seen[5].vehicles} == {50.0}
    assert [uplink.carry(snapshot(t)) for t in range(6, 10)][-1].vehicles == ()


def test_noise_has_its_deviation_follows_the_seed_and_stays_on_the_lane():
    def positions(seed, at):
        uplink = Uplink(NETWORK, Settings(position_noise=2, seed=seed))
        return [each.position for each in uplink.carry(snapshot(0, *[(at, 0.0)] * 2000)).vehicles]

    noisy = positions(1, 500.0)
    assert (mean(noisy), stdev(noisy)) == pytest.approx((500, 2), abs=0.15)
    assert noisy == positions(1, 500.0) != positions(2, 500.0)
    assert max(positions(1, 999.5)) == LANE.length


def test_commands_arrive_after_the_delay():
    downlink = Downlink(Settings(v2i_delay=0.3))
    downlink.send([command(4)], 4.0)
    assert [downlink.arrived(now) for now in (4.0, 4.5, 5.0)] == [[], [command(4)], []]


def test_which_commands_are_lost_does_not_depend_on_their_order():
    def survivors(commands):
        downlink = Downlink(Settings(v2i_loss=0.2))
        downlink.send(commands, 0.0)
        return set(downlink.arrived(0.0))

    commands = [command(0, f"v{n}") for n in range(1000)]
    assert survivors(commands) == survivors(commands[::-1])
    assert len(survivors(commands)) == pytest.approx(800, abs=40)


def test_looking_ahead_moves_vehicles_and_ages_lights_but_crosses_no_stop_line():
    now = replace(
        snapshot(3, (100.0, 10.0), (998.0, 10.0)), signals={"C": SignalState("C", "G", (2.0,))}
    )
    later = looked_ahead(now, 0.5, NETWORK)
    assert (later.step, later.time, later.signals["C"].ages) == (3, 3.5, (2.5,))
    assert [vehicle.position for vehicle in later.vehicles] == [105.0, 1000.0]
