"""From the drafts to the problem's calls: each one's earliest second, cost, leaders and gaps."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.discharge import fuel_lost, headway, kept_speed, restarts
from traffic_milp.control.scheduling.draft import Call, Draft, Gap
from traffic_milp.control.scheduling.queues import Queues, lateness
from traffic_milp.milp.schedule.greens import earliest_greens
from traffic_milp.milp.schedule.problem import NOBODY, Calls, Timing
from traffic_milp.world.arrays import Floats, Ints

_MARGIN = 0.05
"""Seconds by which a green must outlast the moment at which a vehicle gets too close to stop."""
_WAIT_PAST_HORIZON = 6.0
_FAR_WEIGHT = 0.7
"""The weight of a vehicle at a line that is not its next, where its time is less sure."""


class CallBuilder:
    """`number` gives each arrival's call. One that cannot go within the horizon has none."""

    def __init__(self, drafts: Sequence[Draft], timings: Sequence[Timing], queues: Queues) -> None:
        self._drafts, self._queues, self._horizon = drafts, queues, drafts[0].horizon
        firsts = np.cumsum([0, *(draft.groups.count for draft in drafts)]).tolist()
        self.group_of: dict[str, list[int]] = {
            draft.state.id: [first + group for group in draft.groups.of_link]
            for draft, first in zip(drafts, firsts, strict=False)
        }
        self._opens: list[int] = np.concatenate([earliest_greens(t) for t in timings]).tolist()
        self._soonest = queues.discharge(self._first_chance)
        self._earliest: dict[Arrival, int] = {}
        self._orders: list[tuple[int, int, int]] = []
        self._kept: dict[Arrival, float] = {}
        self.number: dict[Arrival | Call, int] = {}
        self.waits_in_green = {each for draft in drafts for each in draft.gaps}
        for each in self._soonest:
            if not each.committed:
                self._enter(each)
        self.arrivals = list(self._earliest)
        """Those with a call, which come first among the calls."""
        self._seconds = np.arange(self._horizon + 1.0)
        self._seconds[-1] += _WAIT_PAST_HORIZON
        self._late = np.array([lateness(each, self._soonest) for each in self.arrivals])
        time, speed, self._lowest = self._time_vehicles()
        self.departures = time, speed
        """[arrival, second] of its release: its undisturbed time, and its speed at the line."""

    def build(self) -> Calls:
        others = [(draft, call) for draft in self._drafts for call in draft.calls]
        for _, call in others:
            self.number[call] = len(self.number)
        group = [self._group(each) for each in self._earliest]
        earliest = [*self._earliest.values()]
        for draft, call in others:
            group.append(self.group_of[draft.state.id][call.link])
            earliest.append(min(max(call.not_before, self._opens[group[-1]]), self._horizon))
        costs = [call.weight * np.maximum(self._seconds - call.due, 0.0) for _, call in others]
        cost = np.vstack((self._vehicle_costs(), *costs))
        return Calls(_table(group), _table(earliest), cost, _table(self._orders, 3), self._gaps())

    def _group(self, arrival: Arrival) -> int:
        return self.group_of[arrival.line.signal][arrival.line.link]

    def _first_chance(self, arrival: Arrival) -> float:
        opens = 0 if arrival.may_pass else self._opens[self._group(arrival)]
        return max(opens or -math.inf, arrival.not_before)

    def _enter(self, each: Arrival) -> None:
        soonest, ahead = self._soonest[each], self._queues.ahead[each]
        waits_for = [other for other in (ahead, each.upstream) if other and not other.committed]
        if any(other not in self._earliest for other in waits_for):
            return
        # One that waits for its green to open needs only that second.
        is_held = (
            soonest.commit > each.commit + lateness(each, self._soonest)
            and not soonest.is_following
        )
        margin = 0.0 if is_held else _MARGIN
        earliest = max([int(soonest.commit + margin), *(self._earliest[o] + 1 for o in waits_for)])
        if earliest >= self._horizon:
            return
        self._earliest[each], self.number[each] = earliest, len(self.number)
        self._kept[each] = kept_speed(each)
        for other in waits_for:
            apart = lag = earliest - self._earliest[other]
            if other is ahead:
                lag = apart if soonest.is_following else min(apart, max(round(headway(each)), 1))
                if apart == lag:
                    self._kept[each] = max(self._kept[each], self._kept[other])
            self._orders.append((self.number[each], self.number[other], lag))

    def _time_vehicles(self) -> tuple[Floats, Floats, Floats]:
        """A vehicle close behind another leaves in its wake, so it shares in a flying start."""
        arrivals, seconds = self.arrivals, self._seconds
        if not arrivals:
            return (np.empty((0, len(seconds))),) * 3
        time, speed, lowest = restarts(arrivals, [*self._kept.values()], self._late, seconds)
        soonest, its_speed = np.array([self._soonest[a][:2] for a in arrivals]).T[:, :, None]
        is_first = seconds <= np.array([*self._earliest.values()])[:, None]
        time = np.where(is_first, soonest, np.maximum(time, soonest))
        is_following = np.array([[self._soonest[each].is_following] for each in arrivals])
        speed = np.where(is_first, its_speed, np.maximum(speed, its_speed * is_following))
        return np.maximum.accumulate(time, axis=1), speed, lowest

    def _vehicle_costs(self) -> Floats:
        arrivals, time = self.arrivals, self.departures[0]
        if not arrivals:
            return time
        delay = time - (np.array([each.due for each in arrivals]) + self._late)[:, None]
        cost = delay * self._weights()[:, None]
        if weight := self._drafts[0].settings.fuel_weight:
            cost += weight * fuel_lost(arrivals, self._lowest, delay)
        # One that is left over also holds up all those behind it.
        behind: dict[Arrival | None, float] = defaultdict(float)
        for each, ahead in reversed(self._queues.ahead.items()):
            behind[ahead] += behind[each] + each.people
        cost[:, -1] += [headway(each) * behind[each] for each in arrivals]
        return np.asarray(np.maximum(cost, 0.0))

    def _weights(self) -> Floats:
        """A vehicle's delay at a line includes that at the line before, so the two share it."""
        weights = np.array([each.weight * each.people for each in self._earliest])
        for each in self._earliest:
            if each.upstream in self._earliest:
                shared = min(each.weight * each.people, each.upstream.weight * each.upstream.people)
                weights[self.number[each.upstream]] -= _FAR_WEIGHT * shared
            if not each.is_next:
                weights[self.number[each]] *= _FAR_WEIGHT
        return weights

    def _gaps(self) -> Ints:
        rows = []
        for draft in self._drafts:
            group_of = self.group_of[draft.state.id]
            waiting: list[tuple[Arrival | Call, list[Gap]]] = [*draft.gaps.items()]
            waiting += [(c, draft.endless_foes(c.link)) for c in draft.calls if c.needs_protection]
            for each, gaps in waiting:
                if each in self.number:
                    rows += [
                        (
                            self.number[each],
                            self.number.get(gap.foe, NOBODY) if gap.foe else NOBODY,
                            group_of[gap.link],
                            math.ceil(min(max(gap.first, 0.0), self._horizon)),
                            math.ceil(min(max(gap.end, 0.0), self._horizon)),
                        )
                        for gap in gaps
                    ]
        return _table(sorted({row for row in rows if row[3] < row[4]}), 5)


def _table(rows: Sequence[int] | Sequence[tuple[int, ...]], columns: int = 0) -> Ints:
    table = np.array(rows, dtype=np.int64)
    return table.reshape(-1, columns) if columns else table
