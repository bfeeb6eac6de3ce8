"""How a CAV uses a pass: it goes only while it can make the window, and keeps to it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from traffic_milp.field.inbox import TICK
from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.passing.timing import ENTRY_MARGIN, cleared, covering, entry, gone, soonest_entry
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.passes import Pass, Sighting

_RESERVE = 0.2
"""Seconds of a window that are not spent on smooth driving."""
_TOLERANCE = 0.1
"""Seconds of lateness for which a CAV that is already on its way does not stop."""
_PRICE_OF_EASE = 0.01
"""Seconds that it gives up to keep a steady speed for one more step."""
_HALT_MARGIN = 1.0
_CREEP = 1e-3
_HALVINGS = 7


class _Turn(NamedTuple):
    """A grant as the CAV can use it, in seconds from now."""

    me: Sighting
    grant: Pass
    opens: float
    closes: float


class PassPilot:
    """Without an actuation from here, the CAV stops at a red as any vehicle does."""

    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle
        self._grants: dict[Pass, None] = {}
        self._in_use: list[Pass] = []

    def hear(self, grant: Pass) -> None:
        if grant.vehicle == self._vehicle and math.isfinite(grant.opens + grant.closes):
            self._grants[grant] = None

    def actuate(self, now: float, step: float, sightings: Sequence[Sighting]) -> Actuation | None:
        """`sightings` are of the CAV itself and of those in its way, as `views` gives them."""
        self._grants = {each: None for each in self._grants if each.closes > now + TICK}
        used, self._in_use = self._in_use, []
        own = sorted((s for s in sightings if s.vehicle == self._vehicle), key=lambda s: s.distance)
        # Its rear may still be in one junction when the next needs its attention.
        ahead, behind = [s for s in own if s.distance > 0.0], [s for s in own if s.distance <= 0.0]
        for lines in (ahead, *([me] for me in reversed(behind))):
            turns = self._turns(lines, sightings, used, now)
            # It sets out only with all its windows. Once it cannot stop, going on is the safest.
            if turns and (len(turns) == len(lines) or not lines[0].can_stop):
                self._in_use = [turn.grant for turn in turns]
                if lines is ahead:  # It may yet need the pass of the junction that it is in.
                    self._in_use += [p for p in used if any(_is_for(p, me) for me in behind)]
                speed = min(_pace(turn.me, turn.opens, turn.closes, step) for turn in turns)
                for unheld in lines[len(turns) :][:1]:
                    speed = min(speed, _halting(unheld, step))
                return Actuation(self._vehicle, speed, on_pass=(lines[0].signal, lines[0].link))
        return None

    def _turns(
        self, lines: Sequence[Sighting], sightings: Sequence[Sighting], used: list[Pass], now: float
    ) -> list[_Turn]:
        """For lines that follow each other closely, up to the first whose window it cannot keep."""
        turns: list[_Turn] = []
        for me in lines:
            later = sightings[sightings.index(me) + 1 :]
            foes = takewhile(lambda seen: seen.vehicle != self._vehicle, later)
            foes_gone, before = max(map(gone, foes), default=0.0), turns[-1] if turns else None
            for grant in (*used, *self._grants):
                if not _is_for(grant, me):
                    continue
                opens = max(grant.opens - now + ENTRY_MARGIN, foes_gone)
                closes = grant.closes - now + _TOLERANCE * (grant in used)
                turn = _Turn(me, grant, opens, closes)
                if grant in used if not me.can_stop else _keeps(turn, before):
                    turns.append(turn._replace(closes=grant.closes - now))
                    break
            else:
                break
        return turns


def _is_for(grant: Pass, seen: Sighting) -> bool:
    return (grant.signal, grant.link) == (seen.signal, seen.link)


def _keeps(turn: _Turn, before: _Turn | None) -> bool:
    """Whether it can keep this window, and with it that of a close line before."""
    if before is None:
        return _clears(turn.me, turn.opens) <= turn.closes
    me, metres = before.me, turn.me.distance - before.me.distance
    time, speed = entry(me, before.opens)
    travel = covering(metres, speed, me.accel, me.crossing_limit)
    if me.can_stop and _clears(me, turn.opens - travel) > before.closes + _TOLERANCE:
        return False
    speed = min(math.sqrt(speed**2 + 2.0 * me.accel * metres), turn.me.crossing_limit)
    soonest = cleared(turn.me, max(time + travel, turn.opens), speed)
    return max(soonest, _clears(turn.me, turn.opens)) <= turn.closes


def _halting(me: Sighting, step: float) -> float:
    """The highest speed for the end of this step from which it can stop before the line."""
    slowest = max(me.speed - me.decel * step, 0.0)
    short = replace(me, distance=me.distance - _HALT_MARGIN)
    return _highest(slowest, me.speed + me.accel * step, lambda v: _after(short, v, step).can_stop)


def _after(me: Sighting, speed: float, step: float) -> Sighting:
    moved = 0.5 * (me.speed + speed) * step + me.braking_lead * (speed - me.speed)
    return replace(me, speed=speed, distance=me.distance - moved)


def _clears(me: Sighting, opens: float) -> float:
    """When it can be out of the junction, behind its leader."""
    if me.leader_gap == math.inf:
        return cleared(me, *entry(me, opens))

    def behind_leader(metres: float) -> float:
        ahead = metres - me.leader_gap
        limit = me.crossing_limit if me.follows_across else me.approach_limit
        travel = covering(ahead, me.leader_speed, me.leader_acceleration, limit)
        return travel + me.headway if ahead > 0.0 else 0.0

    alone = cleared(me, *entry(me, max(opens, behind_leader(me.distance))))
    if not me.follows_across:
        return alone
    return max(alone, behind_leader(me.distance + me.across) + me.clearance)


def _pace(me: Sighting, opens: float, closes: float, step: float) -> float:
    """The speed for the end of this step: a steady one if that will do, or else a run-up."""
    limit = me.approach_limit if me.distance > 0.0 else me.crossing_limit
    slowest = max(me.speed - me.decel * step, 0.0)
    fastest = max(min(me.speed + me.accel * step, limit), slowest)
    if me.distance <= 0.0 or opens <= 0.0:
        return fastest

    def is_not_early(speed: float, is_steady: bool) -> bool:
        then = _after(me, speed, step)
        if then.distance <= 0.0:
            return step * me.distance / (me.distance - then.distance) >= opens
        if is_steady:
            then = replace(then, approach_limit=max(speed, _CREEP))
        return step + soonest_entry(then)[0] >= opens

    steady = _highest(slowest, fastest, lambda speed: is_not_early(speed, True))
    then = _after(me, steady, step)
    latest = min(closes - _RESERVE, cleared(me, *entry(me, opens)) + _PRICE_OF_EASE)
    if step + cleared(then, *entry(then, opens - step)) <= latest:
        return steady
    return _highest(slowest, fastest, lambda speed: is_not_early(speed, False))


def _highest(low: float, high: float, is_allowed: Callable[[float], bool]) -> float:
    if is_allowed(high):
        return high
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if is_allowed(middle) else (low, middle)
    return low


def views(
    grants: Sequence[Pass], sightings: Sequence[Sighting], geometry: PassGeometry
) -> dict[str, list[Sighting]]:
    """For each CAV with a grant: itself at each of its lines, each time followed by the foes that
    cannot stop and are to go before it there.

    A foe's `clearance` is here the time until this CAV may cross its own line.
    """
    opens = {(each.vehicle, each.signal, each.link): each.opens for each in grants}
    found: dict[str, list[Sighting]] = {each.vehicle: [] for each in grants}
    bound = [seen for seen in sightings if not seen.can_stop]
    for me in (seen for seen in sightings if seen.vehicle in found):
        found[me.vehicle].append(me)
        if (own_turn := opens.get((me.vehicle, me.signal, me.link))) is None:
            continue
        for foe in (s for s in bound if s.signal == me.signal and s.vehicle != me.vehicle):
            wait = geometry.timing(foe.signal, foe.link).intergreens.get(me.link)
            its_turn = opens.get((foe.vehicle, foe.signal, foe.link), -math.inf)
            if wait is not None and (foe.distance < 0.0 or its_turn < own_turn):
                found[me.vehicle].append(replace(foe, clearance=foe.clearance + wait))
    return found
