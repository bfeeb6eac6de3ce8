"""What the switched HDV model is given: leaders, distances, and each driver's reach."""

from dataclasses import dataclass, replace

import numpy as np

from traffic_milp.milp.problem import NO_MOVE, Fleet, Problem
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Drivers:
    """A row for each vehicle; the rule applies to those that are not commanded."""

    desired_speed: Floats
    leader: Ints
    """[vehicle, second]: the one expected ahead of it in its lane; itself if there is none."""
    gap: Floats
    """To that one's rear, at step 0."""
    follow_distance: float
    follow_time: float
    stop_distance: float
    stop_time: float

    @property
    def has_leader(self) -> Flags:
        return np.asarray(self.leader != np.arange(len(self.leader))[:, None])


def find_drivers(problem: Problem, settings: Settings) -> Drivers:
    fleet, seconds = problem.fleet, np.arange(problem.horizon)
    leader = np.repeat(np.arange(len(fleet.vehicles))[:, None], problem.horizon, axis=1)
    gap = np.zeros(leader.shape)
    for pair in sorted(problem.pairs, key=lambda pair: -pair.gap):
        if fleet.commanded[pair.follower] or pair.swapped_gap is not None:
            continue
        leads = (seconds >= pair.steps.start) & (seconds < pair.steps.stop)
        if pair.needs[1] != NO_MOVE:
            leads &= seconds >= problem.moves[pair.needs[1]].expected_step
        if pair.ends[1] != NO_MOVE:
            leads &= seconds < problem.moves[pair.ends[1]].expected_step
        leader[pair.follower, leads] = pair.leader
        gap[pair.follower, leads] = pair.gap + fleet.vehicles[pair.follower].min_gap
    return Drivers(
        desired_speed=fleet.fastest[:, 1:].max(axis=1),
        leader=leader,
        gap=gap,
        follow_distance=settings.follow_distance,
        follow_time=settings.follow_time,
        stop_distance=settings.stop_distance,
        stop_time=settings.stop_time,
    )


def with_switched_reach(fleet: Fleet, drivers: Drivers) -> Fleet:
    """The fleet, with each predicted driver's reach as the switched rule has it.

    Such a driver never brakes beyond its limit, ignores turns, and may match a faster leader.
    """
    steps, now = np.arange(fleet.fastest.shape[1]), fleet.fastest[:, :1]
    follows = drivers.has_leader.any(axis=1, keepdims=True)
    top = np.where(follows, fleet.fastest.max(), drivers.desired_speed[:, None])
    slowest = np.maximum(now - fleet.decel[:, None] * steps, 0.0)
    fastest = np.minimum(now + fleet.accel[:, None] * steps, np.maximum(top, now))
    mine = fleet.commanded[:, None]
    return replace(
        fleet,
        slowest=np.where(mine, fleet.slowest, slowest),
        fastest=np.where(mine, fleet.fastest, fastest),
        nearest=np.where(mine, fleet.nearest, distance_covered(slowest)),
        furthest=np.where(mine, fleet.furthest, distance_covered(fastest)),
    )


def distance_covered(speed: Floats) -> Floats:
    """Eq. 1, along each row."""
    return np.asarray(np.cumsum(speed, axis=1) - 0.5 * (speed + speed[:, :1]))
