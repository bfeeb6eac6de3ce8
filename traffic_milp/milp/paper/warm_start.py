"""The warm start's vehicles: HDVs by the switched rule, CAVs as fast as they safely can.

With its binaries set from this, the model has a solution, which a solver then only improves.
"""

import numpy as np

from traffic_milp.milp.paper.collisions import Couples
from traffic_milp.milp.paper.drivers import Drivers, distance_covered
from traffic_milp.milp.paper.lane_choice import room_to_change
from traffic_milp.milp.paper.membership import can_stop
from traffic_milp.milp.problem import Problem
from traffic_milp.world.arrays import Flags, Floats, Ints

_SPEEDS_TRIED = 15
_TINY = 1e-9


class WarmStart:
    """Position, speed and lane: a row for each vehicle and a column for each step."""

    def __init__(self, problem: Problem, drivers: Drivers, couples: Couples, green: Flags) -> None:
        """`green` has a row for each stop line and a column for each second."""
        self._problem, self._drivers, self._couples, self._green = problem, drivers, couples, green
        fleet = problem.fleet
        self._room, self._can_stop = room_to_change(fleet), can_stop(problem)
        self._preferred = np.array([use.preferred for use in fleet.lanes])
        self.position, self.speed = np.zeros(fleet.fastest.shape), fleet.fastest.copy()
        self.lane = np.array([[use.lane] * (problem.horizon + 1) for use in fleet.lanes])
        for now in range(problem.horizon):
            self.lane[:, now + 1] = self._next_lanes(now)
            self.speed[:, now + 1] = self._switched_speeds(now)
            for cav in np.flatnonzero(fleet.commanded).tolist():
                self.speed[cav, now + 1] = self._cav_speed(cav, now)
            self.position = distance_covered(self.speed)

    def _switched_speeds(self, now: int) -> Floats:
        fleet, lines, drivers = self._problem.fleet, self._problem.stop_lines, self._drivers
        position, speed, leader = self.position[:, now], self.speed[:, now], drivers.leader[:, now]
        gap = position[leader] + drivers.gap[:, now] - position
        is_close = gap <= drivers.follow_distance + drivers.follow_time * speed
        safe = np.where(drivers.has_leader[:, now] & is_close, speed[leader], drivers.desired_speed)
        to_line = lines.distance - position[lines.vehicle]
        is_near = to_line <= drivers.stop_distance + drivers.stop_time * speed[lines.vehicle]
        halts = is_near & (to_line >= 0.0) & ~self._green[:, now] & ~lines.committed
        safe[lines.vehicle[halts]] = 0.0
        return np.asarray(np.clip(safe, speed - fleet.decel, speed + fleet.accel))

    def _next_lanes(self, now: int) -> Ints:
        """One lane toward the preferred one, for each vehicle in turn that has a gap there."""
        couples, fleet = self._couples, self._problem.fleet
        behind, ahead = couples.behind, couples.ahead
        position, speed = self.position[:, now], self.speed[:, now]
        stopping = speed**2 / (2.0 * fleet.decel)
        needs = speed * fleet.headway + fleet.accel
        lead = position[ahead] - position[behind]
        closing = stopping[behind] - stopping[ahead] + speed[behind] - speed[ahead]
        is_apart = (couples.gap + lead >= needs[behind] + np.maximum(closing, 0.0)) | (
            couples.swapped_gap - lead >= needs[ahead] + np.maximum(-closing, 0.0)
        )
        lane = self.lane[:, now].copy()
        for vehicle in np.flatnonzero(lane != self._preferred):
            tried = lane.copy()
            tried[vehicle] += np.sign(self._preferred[vehicle] - lane[vehicle])
            meets = ((behind == vehicle) | (ahead == vehicle)) & couples.share_lane(tried)
            if is_apart[meets].all():
                lane = tried
        return lane

    def _cav_speed(self, cav: int, now: int) -> float:
        """The highest next speed after which full braking still keeps every rule."""
        fleet, rest = self._problem.fleet, slice(now + 1, None)
        speed_now = self.speed[cav, now]
        lowest = max(speed_now - fleet.decel[cav], 0.0)
        highest = max(min(speed_now + fleet.accel[cav], fleet.fastest[cav, now + 1]), lowest)
        tried = np.linspace(highest, lowest, _SPEEDS_TRIED)
        position, speed = self._braking(np.full(len(tried), cav), tried, now)

        keeps = (position <= fleet.furthest[cav, rest] + _TINY) & (
            speed <= fleet.fastest[cav, rest]
        )
        keeps &= self._obeys_stop_lines(cav, now, position, speed)
        keeps &= position + fleet.headway[cav] * speed <= self._free_road(cav, now)
        if self.lane[cav, now + 1] != self._preferred[cav]:
            keeps &= position <= self._room[cav]
        return float(tried[keeps.all(axis=1)].max(initial=lowest))

    def _obeys_stop_lines(self, cav: int, now: int, position: Floats, speed: Floats) -> Flags:
        fleet, lines = self._problem.fleet, self._problem.stop_lines
        obeys = np.ones(position.shape, dtype=np.bool_)
        for row in np.flatnonzero(lines.vehicle == cav):
            past = position - lines.distance[row]
            crosses = np.diff(past > 0.0, prepend=self.position[cav, now] > lines.distance[row])
            obeys &= ~crosses | self._green[row, now:] | ~self._can_stop[row]
            limit = np.maximum(lines.speed_limit[row], fleet.slowest[cav, now + 1 :])
            gained = np.maximum(past - lines.span[row], 0.0) * fleet.accel[cav] / limit
            obeys &= (past <= 0.0) | (speed <= limit + gained)
        return obeys

    def _free_road(self, cav: int, now: int) -> Floats:
        """How far the CAV may be at each later step, if those ahead brake a second from now."""
        couples, position = self._couples, self.position[:, now]
        shared = couples.share_lane(self.lane[:, now + 1]) & (now < couples.last_step)
        swapped = position[couples.ahead] - position[couples.behind] < couples.midway
        mine = shared & (np.where(swapped, couples.ahead, couples.behind) == cav)
        leaders = np.where(swapped, couples.behind, couples.ahead)[mine]
        gap = np.where(swapped, couples.swapped_gap, couples.gap)[mine]
        ahead, _ = self._braking(leaders, self.speed[leaders, now], now)
        return np.asarray((ahead + gap[:, None]).min(axis=0, initial=np.inf))

    def _braking(self, vehicles: Ints, next_speed: Floats, now: int) -> tuple[Floats, Floats]:
        """Position and speed at each later step, under full braking from `next_speed`."""
        lost = self._problem.fleet.decel[vehicles, None] * np.arange(self._problem.horizon - now)
        speed = np.maximum(next_speed[:, None] - lost, 0.0)
        covered = distance_covered(np.column_stack((self.speed[vehicles, now], speed)))
        return self.position[vehicles, now, None] + covered[:, 1:], speed
