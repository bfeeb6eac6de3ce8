"""Under partial sensing, what a CAV shows of the queue ahead of it, and what it is told."""

from dataclasses import replace

import numpy as np
import pytest
from crossroads import LENGTH, SIDE_GREEN, car, crossroads, snapshot

from traffic_milp.control.estimation.paths import road_map
from traffic_milp.control.estimation.tracker import Tracker
from traffic_milp.control.estimation.unseen.learning import Penetration
from traffic_milp.settings import Settings
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.network import Connection, Loop
from traffic_milp.world.snapshot import LoopReading

ROUTE = "main0 main1"


class Approach:
    """The main road's lane, at a red that has lasted for `red` seconds with nobody known."""

    def __init__(self, red, network=None, **changes):
        self.settings = Settings(**{"sensing": "connected", "cav_share": 0.3, **changes})
        self.network, self.step = network or crossroads("A"), 0
        self.tracker = Tracker(road_map(self.network), ["A"], self.settings)
        for _ in range(red):
            self.see()

    def see(self, *vehicles):
        self.step += 1
        seen = snapshot(*vehicles, step=self.step, A=(SIDE_GREEN, 9))
        loops = {loop.id: LoopReading(0, 0.0) for loop in self.network.loops}
        self.tracks = self.tracker.track(replace(seen, loops=loops), self.settings)

    def drive(self, to_line, speed, told=None, lane="main0_0", route=ROUTE):
        if told is not None:
            self.tracker.unseen.note_commands([CavCommand("cav", "A", 0, 0, 2, (speed, told))])
        self.see(car("cav", lane, to_line, speed, route, cav=True))
        return self.tracks[0]

    def unseen(self, nearest, furthest):
        in_lane = (t for t in self.tracks if t.turn_shares and t.vehicle.lane == "main0_0")
        return [t for t in in_lane if nearest <= LENGTH - t.vehicle.position < furthest]

    def count(self, nearest, furthest):
        return sum(track.probability for track in self.unseen(nearest, furthest))


@pytest.mark.parametrize(("speed", "told", "cars"), [(2, 5, 3), (2, 2, 0), (8, 10, 0)])
def test_a_cav_that_halts_against_its_command_shows_the_queue_and_is_planned_behind_it(
    speed, told, cars
):
    approach = Approach(red=20)
    cav = approach.drive(23.5 + speed**2 / 9, speed, told)
    assert sum(track.modelled for track in approach.unseen(0, 23)) == cars
    assert approach.count(0, 23) == pytest.approx(cars or 0.6, abs=0.1)
    assert cav.may_glide == bool(cars)
    assert cav.follows_unseen


def test_a_cav_that_drives_on_shows_that_the_supposed_cars_are_not_there():
    approach = Approach(red=120)
    approach.drive(40, 10, 10)
    assert approach.count(0, 40) > 2
    approach.drive(30, 10, 10)
    assert approach.count(0, 30) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("sensing", ["connected", "loops+connected"])
def test_unseen_drivers_bunch_up_behind_a_gliding_cav(sensing):
    loops = Loop("stop", "main0_0", 96.0, 2.0), Loop("advance", "main0_0", 60.0, 2.0)
    network = replace(crossroads("A"), loops=loops if "loops" in sensing else ())
    approach = Approach(0, network, sensing=sensing)
    for second in range(25):
        approach.drive(90 - 1.5 * second, 1.5, 1.5)
    assert approach.count(0, 54) < 0.3 < approach.count(54, 70)


@pytest.mark.parametrize(("share", "may_glide"), [(0.3, False), (1, True)])
def test_a_cav_glides_before_the_last_lane_only_if_its_followers_would_be_known(share, may_glide):
    network = crossroads("A")
    before = replace(network.lanes["main0_0"], id="before_0", edge="before")
    network = replace(
        network,
        lanes={**network.lanes, before.id: before},
        connections=(*network.connections, Connection(before.id, "main0_0", (), "s", "", -1)),
    )
    approach = Approach(0, network, cav_share=share)
    assert approach.drive(10, 10, lane=before.id, route=f"before {ROUTE}").may_glide == may_glide
    assert approach.drive(99, 10).may_glide


def test_the_unseen_share_is_learned_without_bias_though_only_long_queues_are_met():
    dice, learned, naive = np.random.default_rng(1), Penetration(0.3), Penetration(0.3)
    for cars, room in zip(dice.poisson(2.0, 3000), dice.integers(0, 5, 3000), strict=True):
        if cars > room:
            learned.note(cars, 1.0)
            naive.note(cars, 1.0)
        else:
            learned.note_at_most(room, 1.0)
    assert learned.unseen_per_connected == pytest.approx(2.0, abs=0.1)
    assert naive.unseen_per_connected > 2.7
