"""What a vehicle must be able to stop for: lights, leaders, and those who go first."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from traffic_milp.field.outside.roads import Roads, Way
from traffic_milp.world.network import (
    GREENS,
    PROTECTED,
    RED,
    STOP_THEN_GO,
    YELLOW,
    Connection,
    Lane,
    Link,
)
from traffic_milp.world.snapshot import STANDSTILL, SignalState, Vehicle

REACTION_TIME = 0.5
MARGIN = 1.0
"""Metres that are left before whatever the vehicle stops for."""
ACCEPTED_GAP = 6.0
"""Seconds that a foe with the right of way must be from its stop line."""

_NOSE_OVER_LINE = 2.0
_WALKING_PACE = 2.0


def safe_speed(distance: float, decel: float, final_speed: float = 0.0) -> float:
    """The most from which a vehicle, after reacting, slows to `final_speed` in `distance`."""
    lag = decel * REACTION_TIME
    room = 2 * decel * max(distance, 0.0) + final_speed**2
    return max(math.sqrt(lag**2 + room) - lag, final_speed)


class Surroundings:
    """The other vehicles and the lights as they were last heard of, `age` seconds ago."""

    def __init__(
        self,
        roads: Roads,
        others: Iterable[Vehicle],
        signals: Mapping[str, SignalState],
        age: float,
    ) -> None:
        self._roads, self._signals, self._age = roads, signals, age
        self._on: dict[str, list[Vehicle]] = defaultdict(list)
        for other in others:
            self._on[other.lane].append(other)

    def leader(self, me: Vehicle, way: Way) -> float:
        """How far `me` may go if everybody ahead brakes. That stays true as the news ages."""
        ahead = [(other, start) for lane, start in way.lanes for other in self._on[lane.id]]
        ahead += [
            (other, line)
            for crossing, line in way.crossings
            for other in self._turning_off(crossing)
        ]
        return min(
            (
                _room_behind(other, start, me)
                for other, start in ahead
                if start + other.position > 0
            ),
            default=math.inf,
        )

    def stop_line(self, me: Vehicle, way: Way) -> float:
        """The distance to the first one that `me` may not cross."""
        closed = (line for crossing, line in way.crossings if self._is_closed(me, crossing, line))
        return next(closed, math.inf)

    def has_gap(self, me: Vehicle, lane: Lane) -> bool:
        """Whether `me` may move into the lane beside it."""
        for lane_id, start in ((lane.id, 0.0), *self._roads.feeders(lane)):
            for other in self._on[lane_id]:
                offset = start - me.position
                front = offset + other.position + other.speed * self._age
                if front > 0:
                    room = _room_behind(other, offset, me) - MARGIN
                    is_clear = front - other.length > me.min_gap + MARGIN
                    is_safe = is_clear and safe_speed(room, me.decel) >= me.speed
                else:
                    closing = max(other.speed**2 - me.speed**2, 0.0) / (2 * other.decel)
                    needed = other.min_gap + MARGIN + other.speed * other.headway + closing
                    is_safe = -front - me.length >= needed
                if not is_safe:
                    return False
        return True

    def _turning_off(self, crossing: Connection) -> Iterator[Vehicle]:
        """Those that have just left the same lane by another turn, and are still in the way."""
        for turn in self._roads.leaving[crossing.from_lane]:
            if turn.via:
                yield from (v for v in self._on[turn.via[0]] if v.position < 2 * v.length)

    def _is_closed(self, me: Vehicle, crossing: Connection, line: float) -> bool:
        if not crossing.signal:
            return False
        state = self._signals.get(crossing.signal)
        if state is None or not 0 <= crossing.link < min(len(state.lights), len(state.ages)):
            return line > 0
        light = state.lights[crossing.link]
        if line <= 0:  # having overshot the line is no reason to cross on red
            return light == RED and -line < _NOSE_OVER_LINE and me.speed < _WALKING_PACE
        signal = self._roads.network.signals.get(crossing.signal)
        link = signal.links[crossing.link] if signal else None
        can_stop = me.speed**2 <= 2 * me.decel * line
        if light == YELLOW and link:
            seconds_left = link.yellow - state.ages[crossing.link] - self._age
            return can_stop or line > me.speed * seconds_left
        if light == STOP_THEN_GO and line > MARGIN + 2 * STANDSTILL:
            return True
        if light not in GREENS:
            return True
        return can_stop and link is not None and self._must_wait(state, link, light)

    def _must_wait(self, state: SignalState, link: Link, light: str) -> bool:
        """At a green: for foes that are still clearing, and for those that go first."""
        for foe in link.foes:
            is_green = state.lights[foe] in GREENS
            goes_first = is_green and light != PROTECTED and foe in link.yields_to
            for connection in self._roads.guarded[state.id, foe]:
                is_inside = any(self._on[lane] for lane in connection.via)
                if is_inside and (goes_first or not is_green):
                    return True
                if goes_first and self._is_coming(self._roads.network.lanes[connection.from_lane]):
                    return True
        return False

    def _is_coming(self, lane: Lane) -> bool:
        seconds = ACCEPTED_GAP + self._age
        return any(
            other.position + other.speed * seconds + other.length > lane.length
            for other in self._on[lane.id]
        )


def _room_behind(other: Vehicle, lane_start: float, me: Vehicle) -> float:
    braking = other.speed**2 / (2 * max(other.decel, me.decel))
    return lane_start + other.position - other.length + braking - me.min_gap
