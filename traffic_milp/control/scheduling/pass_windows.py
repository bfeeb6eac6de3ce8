"""The exact windows of one signal's passes, in a given order: each as early as it can be."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.estimation.passing import sighting
from traffic_milp.control.scheduling.discharge import Queued, depart
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.control.scheduling.pass_options import SLACK, latency
from traffic_milp.control.scheduling.queues import Queues
from traffic_milp.control.scheduling.schedule import Crossing
from traffic_milp.passing.timing import ENTRY_MARGIN, cleared, covering, entry
from traffic_milp.world.arrays import Flags
from traffic_milp.world.passes import Sighting
from traffic_milp.world.snapshot import CONTROL_PERIOD

SPARE = 1.0
"""Seconds more at each end of a window, where no foe wants them."""
_FAR_WEIGHT = 0.7
"""Of a CAV at a line that is not its next, where its time is less sure."""
_LATE_GREEN_PRICE = 1.5
"""Vehicle-seconds for each second by which a window puts off a foe's green."""


class Window(NamedTuple):
    """In seconds from now."""

    opens: float
    closes: float
    time: float
    speed: float
    """That and `time` are at the line."""
    cost: float
    waits_for: Arrival | None
    """The foe whose pass holds it back."""


Taken = dict[int, tuple[float, Arrival | None]]
"""By link: until when the windows laid so far hold it, and whose."""


class _Passer(NamedTuple):
    """What no order changes."""

    seen: Sighting
    queued: Queued
    ahead: Arrival | None
    free: float
    """When the lights, and the passes that are granted, let its window open."""
    earliness: float
    time: float
    speed: float
    """At the line, if it waits for no other pass."""
    weight: float
    latest: float
    """A window that closes after this puts off a green."""
    intergreens: Mapping[int, float]


class PassWindows:
    """`entries` are the schedule's, in whole seconds. They say between which greens a pass goes."""

    def __init__(
        self,
        draft: Draft,
        green: Flags,
        queues: Queues,
        crossings: Mapping[Arrival, Crossing],
        entries: Mapping[Arrival, int],
    ) -> None:
        self.draft, self.queues, self.crossings = draft, queues, crossings
        self.entries = entries
        self._green: list[list[bool]] = green.T.tolist()
        self.together = {each: [each] for each in entries}
        """From each line on, those of this signal that the CAV asks for at once."""
        for each in reversed(list(entries)):
            before = each.upstream
            if before in entries and before and before.leads_on_to and not before.onward_grant:
                self.together[before] += self.together[each]
        self._passers = {each: self._passer(each, second) for each, second in entries.items()}

    def lay(self, order: Iterable[Arrival]) -> dict[Arrival, Window]:
        """No foe comes between a CAV's windows at close lines."""
        windows: dict[Arrival, Window] = {}
        taken: Taken = {}
        for first in (each for each in order if each not in windows):
            for each in self.together[first]:
                windows[each] = window = self._window(each, taken, windows)
                for link, wait in self._passers[each].intergreens.items():
                    if link not in taken or taken[link][0] < window.closes + wait:
                        taken[link] = window.closes + wait, first
        return windows

    def _window(self, each: Arrival, taken: Taken, windows: Mapping[Arrival, Window]) -> Window:
        own = self._passers[each]
        free, foe = own.free, None
        for line in self.together[each]:
            travel = line.crosses - each.crosses
            until, other = taken.get(line.line.link, (0.0, None))
            free = max(free, self._passers[line].free - travel)
            if (until := until + self._passers[line].earliness - travel) > free:
                free, foe = until, other
        time, speed = self._entry(each, own, free + ENTRY_MARGIN, windows)
        error = self.draft.settings.position_noise / max(own.seen.speed, speed, 3.0)
        closes = cleared(own.seen, time, _sure_speed(each, speed)) + SLACK + 2.0 * error
        if each.leads_on_from and each.upstream not in windows:
            closes += SPARE  # The signal before may still put it off a little.
        late = math.ceil(closes - own.latest) if closes > own.latest else 0
        cost = own.weight * (time + each.lag(speed)) + _LATE_GREEN_PRICE * late
        opens, is_held = max(free, time - ENTRY_MARGIN - SPARE), time <= free + ENTRY_MARGIN
        return Window(opens, closes, time, speed, cost, foe if is_held else None)

    def has_ended(self, link: int, opens: float) -> bool:
        """The link has no green from now until a window that opens then."""
        return not any(self._green[self.draft.groups.of_link[link]][: math.ceil(opens) + 1])

    def _entry(
        self, each: Arrival, own: _Passer, not_before: float, windows: Mapping[Arrival, Window]
    ) -> tuple[float, float]:
        """When and how fast it can cross, after the line before and behind the one ahead."""
        time, speed = own.time, own.speed
        if (before := each.upstream) and not before.committed:
            gone = windows.get(before) or self.crossings[before]
            time, speed = max((time, speed), _onward(before, each, gone.time, gone.speed))
        if not_before > time:
            time, speed = not_before, min(entry(own.seen, not_before)[1], speed)
        if own.ahead:
            gone = windows.get(own.ahead) or self.crossings[own.ahead]
            ahead_time = gone.time + own.ahead.lag(gone.speed)
            if time + each.lag(speed) < ahead_time + own.queued.headway:
                following = depart(own.queued, ahead_time, gone.speed, -math.inf, 0.0)
                return max(time, following.crosses), min(speed, following.speed)
        return time, speed

    def _passer(self, each: Arrival, second: int) -> _Passer:
        draft, link = self.draft, each.line.link
        seen, queued = sighting(draft.roads, each), self.queues.queued(each)
        time, speed = each.crosses, each.speed
        if each.is_next:  # It needs its grant in hand.
            alone = depart(queued, -math.inf, 0.0, latency(draft.settings), 0.0)
            time, speed = entry(seen, alone.crosses)
            speed = min(speed, alone.speed, each.full_speed)
        if not (planned := self.crossings[each]).by_pass:
            time, speed = planned.time, planned.speed
        timing = draft.roads.passes.timing(each.line.signal, link)
        # In real time the cabinet hears of it a step later, and refuses a window that has opened.
        heard = CONTROL_PERIOD if draft.settings.realtime else 0.0
        early = timing.earliness_at(each.full_speed)
        free = max([heard, draft.free_at[link], *self._after_greens(link, second)]) + early
        if grant := each.onward_grant:
            metres = each.leads_on_to.at - each.line.at if each.leads_on_to else 0.0
            travel = covering(metres, speed, seen.accel, each.full_speed)
            free = max(free, grant.opens - draft.now - travel)
        starts = [self._next_green(foe, second) - wait for foe, wait in timing.before_green.items()]
        weight = queued.weight * queued.people * (1.0 if each.is_next else _FAR_WEIGHT)
        ahead, latest = self.queues.ahead[each], min(starts, default=math.inf)
        waits = timing.intergreens
        return _Passer(seen, queued, ahead, free, early, time, speed, weight, latest, waits)

    def _after_greens(self, link: int, before: int) -> Iterable[float]:
        """When the foes' greens before this second, and those who use them, will have cleared."""
        draft, groups = self.draft, self.draft.groups
        foes = groups.signal.links[link].foes
        for foe in foes:
            group = groups.of_link[foe]
            was_green = [draft.states.level[group] > 0, *self._green[group][:before]]
            if ends := [second for second, is_green in enumerate(was_green) if is_green]:
                yield ends[-1] + math.ceil(groups.timing.intergreens[foe][link])
        for each in (each for each in draft.arrivals if each.line.link in foes):
            used = self.crossings[each]
            if not (used.by_pass or each.committed) and used.closes <= before:
                wait = draft.roads.passes.timing(draft.state.id, each.line.link).intergreens
                gone = cleared(sighting(draft.roads, each), used.time, used.speed)
                yield gone + wait.get(link, 0.0)

    def _next_green(self, link: int, after: int) -> float:
        green = self._green[self.draft.groups.of_link[link]]
        return green.index(True, after) if True in green[after:] else math.inf


def _onward(before: Arrival, each: Arrival, time: float, speed: float) -> tuple[float, float]:
    """The time and speed at a line, given those at the line before."""
    metres, accel = each.line.at - before.line.at, each.track.driver.accel
    unhindered = time + each.crosses - before.crosses
    soonest = time + covering(metres, speed, accel, max(before.full_speed, each.full_speed))
    return max(unhindered, soonest), min(each.speed, math.sqrt(speed**2 + 2.0 * accel * metres))


def _sure_speed(each: Arrival, speed: float) -> float:
    """At the line. Under Euler's method a run-up gets there early, and must ease off for a step."""
    driver = each.track.driver
    return max(speed - 2.0 * driver.braking_lead * driver.accel, min(driver.speed, speed))
