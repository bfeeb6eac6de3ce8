"""The unseen vehicles before one stop line: moved on by car following, and set right by facts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

from traffic_milp.milp.problem import STOP_MARGIN
from traffic_milp.world.snapshot import CONTROL_PERIOD, STANDSTILL

SPACING = 7.5
"""Metres of queue for a car."""
_LEAST_SPACING = 6.0
"""Metres. A queue that is shorter than was thought has closed up, and has not lost a car."""
ACCEL, _DECEL, _HEADWAY = 2.1, 4.5, 1.0
_PATIENCE = 3.0
"""Seconds for which a vehicle may be overdue at the stop-line loop, before it is taken to stand."""
_MATCH_WITHIN = 35.0
"""Metres by which the estimate of a vehicle's place may be out."""
_PLATOON_GAP = 2.0
"""Seconds behind another, within which a vehicle's progress depends on that one's."""
_QUEUE_ENDS_AFTER = 2.0
"""Seconds for which an advance loop stays free, though the queue behind it could have moved up."""


@dataclass(eq=False, slots=True)
class Unseen:
    """A fraction of a vehicle takes that fraction of its room."""

    number: int
    distance: float
    """From its front to the stop line."""
    speed: float
    probability: float
    waiting: float = 0.0
    is_counted: bool = False
    """It has reached the stop-line loop."""
    is_expected: bool = False
    """It follows from the lane's arrival rate, and no loop has sensed it."""
    overdue: float = 0.0

    @property
    def is_queueing(self) -> bool:
        return self.distance <= _MATCH_WITHIN and self.speed <= 2.0 * ACCEL


class Known(NamedTuple):
    """A connected vehicle that is bound for the same line."""

    distance: float
    speed: float
    spacing: float
    was_at: float
    """Its distance one period ago."""
    is_late: bool = False
    """At full speed it would be in the queue by now, so whoever comes now is behind it."""


def _safe_speed(room: float, speed_ahead: float) -> float:
    """Krauss's: a driver who reacts within the headway can still stop behind the one ahead."""
    lag = _DECEL * _HEADWAY
    return math.sqrt(lag**2 + speed_ahead**2 + 2.0 * _DECEL * room) - lag


class Queue:
    def __init__(self, speed_limit: float) -> None:
        self.vehicles: list[Unseen] = []
        """Nearest first."""
        self.speed_limit = speed_limit
        self._numbers = count()

    def move(self, is_green: bool, known: Sequence[Known]) -> None:
        """One period."""
        self._follow(self.vehicles, is_green, known)

    def _follow(self, vehicles: Sequence[Unseen], is_green: bool, known: Sequence[Known]) -> None:
        """Each follows where the one ahead was, which starts a queue as a wave."""
        ahead: Known | None = None
        for each in vehicles:
            between = [k for k in known if (ahead.was_at if ahead else -math.inf) < k.was_at]
            ahead = max((k for k in between if k.was_at < each.distance), default=ahead)
            speed = min(each.speed + ACCEL, self.speed_limit)
            if ahead:
                room = max(each.distance - ahead.was_at - ahead.spacing, 0.0)
                speed = min(speed, _safe_speed(room, ahead.speed))
            is_held = not is_green and each.speed**2 <= 2.0 * _DECEL * each.distance
            if is_held:
                room = max(each.distance - STOP_MARGIN - 0.5 * each.speed, 0.0)
                speed = min(speed, math.sqrt(_DECEL**2 / 4 + 2.0 * _DECEL * room) - _DECEL / 2)
            was_at, each.distance = each.distance, each.distance - 0.5 * (each.speed + speed)
            nearest = min(STOP_MARGIN, was_at) if is_held else -math.inf
            if ahead:
                nearest = max(nearest, min(ahead.distance + ahead.spacing, was_at))
            each.distance = max(each.distance, nearest)
            ahead = Known(each.distance, each.speed, SPACING * each.probability, was_at)
            each.speed = speed
            each.waiting = (each.waiting + CONTROL_PERIOD) * (speed < STANDSTILL)

    def make_way(self, known: Sequence[Known], is_green: bool) -> None:
        """Nobody is overtaken: one who was ahead of a connected vehicle still is, or never was."""
        spacing = SPACING if is_green else _LEAST_SPACING
        for other in known:
            bound = other.distance
            for each in reversed(self.vehicles):
                if each.distance < other.was_at:
                    bound -= spacing * each.probability
                    if each.distance > bound:
                        each.distance, each.speed = bound, other.speed
                    bound = each.distance
            if not is_green:
                self.vehicles = [each for each in self.vehicles if each.distance > -STOP_MARGIN]

    def let_go(self) -> None:
        self.vehicles = [each for each in self.vehicles if each.distance > 0.0]

    def enter(self, distance: float, speed: float, probability: float) -> Unseen:
        """At the back."""
        if self.vehicles:
            last = self.vehicles[-1]
            nearest = last.distance + SPACING * last.probability
            distance = max(distance, nearest)
            speed = min(speed, _safe_speed(distance - nearest, last.speed) + _DECEL)
        self.vehicles.append(Unseen(next(self._numbers), distance, speed, probability))
        return self.vehicles[-1]

    def grow(self, vehicles: float, known: Sequence[Known]) -> None:
        """So many are expected to have come up behind the queue, or behind one late for it."""
        queueing = ((k.distance + k.spacing, k.speed) for k in known if k.speed < 1.0 or k.is_late)
        back, speed = max(queueing, default=(STOP_MARGIN, 0.0))
        last = self.vehicles[-1] if self.vehicles else None
        if last and last.distance >= back - 1.0 and last.probability + vehicles <= 1.0:
            last.probability += vehicles
        elif vehicles > 0.0:
            if last and last.distance >= back - 1.0:
                speed = last.speed if last.is_expected else 0.0
            self.enter(back, speed, min(vehicles, 1.0)).is_expected = True

    def expect_follower(self) -> None:
        """With no count in advance, a queue is taken to flow on until its loop shows a gap."""
        if self.vehicles and (first := self.vehicles[0]).is_counted and not first.overdue:
            missing = 1.0 - sum(each.probability for each in self.vehicles[1:])
            if missing > 0.0:
                behind = first.distance + SPACING + _HEADWAY * first.speed
                self.enter(behind, first.speed, missing).is_expected = True

    @property
    def has_expected(self) -> bool:
        return any(each.is_expected for each in self.vehicles)

    def admit(self, distance: float, speed: float, probability: float) -> Unseen:
        """One has crossed the only advance loop. It is the first of those expected behind that."""
        behind = [each for each in self.vehicles if each.is_expected]
        self.vehicles = [each for each in self.vehicles if not each.is_expected]
        newest = self.enter(distance, speed, probability)
        if behind and behind[0].probability < 1.5 * probability:
            newest.number = behind.pop(0).number
        elif behind:
            behind[0].probability -= probability
            behind[0].overdue = 0.0
        self.vehicles += behind
        return newest

    def hold_behind(self, at: float, is_covered: bool, is_free: bool) -> None:
        """Nobody passes the advance loop without a pulse. If it stays free, nobody is behind it."""
        nearest = -math.inf
        for each in self.vehicles:
            if each.is_expected:
                if each.distance < at:
                    each.distance, each.speed = at, 0.0 if is_covered else each.speed
                    each.overdue = (each.overdue + CONTROL_PERIOD) * is_free
                each.distance = max(each.distance, nearest)
            nearest = each.distance + SPACING * each.probability
        if any(each.is_expected and each.overdue >= _QUEUE_ENDS_AFTER for each in self.vehicles):
            self.vehicles = [each for each in self.vehicles if not each.is_expected]

    def thin(self, front: float, back: float, most: int) -> None:
        """There are no more than so many between those places. Only expected ones are dropped."""
        inside = [each for each in self.vehicles if front - 1.0 <= each.distance < back]
        surplus = sum(each.probability for each in inside) - most
        for each in reversed(inside):
            if each.is_expected and surplus > 0.0:
                each.probability, surplus = each.probability - surplus, surplus - each.probability
        self.vehicles = [each for each in self.vehicles if each.probability > 0.0]

    def fill(self, front: float, back: float, clear_to: float = 0.0) -> None:
        """Cars stand from `front` to one whose front is at `back`, and no others to `clear_to`."""
        cars = max(round((back - front) / SPACING), 0)
        inside = [e for e in self.vehicles if front - 1.0 <= e.distance < max(back, clear_to)]
        self.vehicles = [each for each in self.vehicles if each not in inside]
        for place in range(cars):
            car = inside[place] if place < len(inside) else Unseen(next(self._numbers), 0, 0, 0)
            car.distance = front + min((back - front) / cars, SPACING) * place
            car.speed, car.probability = 0.0, 1.0
            car.is_expected = False
            self.vehicles.append(car)
        self.vehicles.sort(key=lambda each: each.distance)

    def sense_at_line(
        self,
        at: float,
        pulses: int,
        *,
        is_covered: bool,
        is_free: bool,
        is_closed: bool,
        is_flowing: bool,
    ) -> None:
        """The loop `at` metres from the line: nobody passes it without a pulse.

        While the lane `is_closed`, one who has left the loop stands between it and the line.
        While it `is_flowing`, one who covers the loop is driving over it.
        """
        counted = [each for each in self.vehicles if each.is_counted]
        coming = [each for each in self.vehicles if not each.is_counted]
        if pulses and is_flowing:
            self._catch_up(coming, at)
        if pulses or (is_covered and not counted):
            for _ in range(max(pulses, 1)):
                counted = [self._take_first(coming, at)]
        elif is_free and not is_closed:
            counted = []
        if is_covered and not pulses:
            first = counted[0]
            first.distance, first.speed = STOP_MARGIN, first.speed if is_flowing else 0.0
            first.waiting = max(first.waiting, first.overdue)
            first.overdue += CONTROL_PERIOD
        for each in coming:
            if each.distance < at:
                each.distance, each.overdue = at, each.overdue + CONTROL_PERIOD * is_free
        self.vehicles = counted + coming
        if self.is_overdue:
            coming[0].speed, coming[0].waiting = 0.0, coming[0].overdue

    @property
    def is_overdue(self) -> bool:
        """The first has not reached the loop. It has halted short of it, or is not there."""
        first = self.vehicles[0] if self.vehicles else None
        return first is not None and not first.is_counted and first.overdue >= _PATIENCE

    def give_up(self) -> None:
        """The first has changed lane or was never there, and neither is the queue behind it."""
        self.vehicles = [each for each in self.vehicles[1:] if not each.is_queueing]

    def _catch_up(self, coming: Sequence[Unseen], at: float) -> None:
        """If the first has come sooner than was thought, so has the platoon behind it."""
        if not coming or coming[0].distance >= at + _MATCH_WITHIN:
            return
        platoon = [coming[0]]
        for ahead, each in pairwise(coming):
            if each.distance - ahead.distance > 1.5 * SPACING + _PLATOON_GAP * each.speed:
                break
            platoon.append(each)
        while platoon[0].distance > at + 0.5 * platoon[0].speed:
            self._follow(platoon, True, ())

    def _take_first(self, coming: list[Unseen], at: float) -> Unseen:
        """Those who make up one vehicle, or else one that came unnoticed."""
        first, total = None, 0.0
        while coming and total < 0.6 and coming[0].distance < at + _MATCH_WITHIN:
            total += coming[0].probability
            first = first or coming[0]
            del coming[0]
        first = first or Unseen(next(self._numbers), at, 2.0 * ACCEL, 1.0)
        first.distance = max(min(first.distance, at - 0.5 * first.speed), STOP_MARGIN)
        first.probability, first.is_counted, first.overdue = 1.0, True, 0.0
        first.is_expected = False
        return first
