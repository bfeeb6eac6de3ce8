"""One signal's forecast: its schedule, and beyond it the phases that the demand needs."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.demand import Streams, call_prices
from traffic_milp.control.forecasting.greens import expected_greens, greens_of
from traffic_milp.control.forecasting.phase_search import Lights, Traffic, improve
from traffic_milp.control.forecasting.prices import favouring, moving_prices
from traffic_milp.control.forecasting.track_record import TrackRecord
from traffic_milp.control.forecasting.waits import Wait, find_waits
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.control.scheduling.protection import levels_of
from traffic_milp.control.scheduling.schedule import SignalSchedule
from traffic_milp.milp.signal_groups import SignalGroups
from traffic_milp.world.arrays import Flags, Floats
from traffic_milp.world.forecast import Forecast

SECONDS = 90
_SETTLED = 12
"""Seconds of the schedule that stand. Its later ones leave out who has yet to come into sight."""
_TRIES, _MOST_TRIES = 4, 150
"""Changes that the search tries in a second, for each known vehicle and a few more."""
_STOP_PRICE = 5.0
"""Seconds that a stop costs beyond the wait."""
_WORTH_NOW: Floats = 0.98 ** np.arange(SECONDS, dtype=np.float64)
"""Of a cost in each second. Later ones are less sure."""
_CHANGE_PRICE = 0.2
"""Vehicle-seconds, for each second of a light that differs from the last forecast."""
_SCHEDULE_PRICE = 0.1
"""The same, where it differs from the schedule."""
_LEAST_DEMAND = 0.5
"""Vehicles in the whole forecast. A group with fewer stays red, as it would in a schedule."""
_STALE = 3
"""Steps, after which nobody goes by a forecast."""
_LONG_AGO = -1000
_TIMES = np.arange(SECONDS)

_Kind = TypeVar("_Kind", bound=np.generic)


class Forecaster:
    """It improves its last forecast, so the times stay put unless moving them gains something."""

    def __init__(self, roads: RoadMap, groups: SignalGroups) -> None:
        self._streams = Streams(roads, groups, SECONDS)
        self._record = TrackRecord(groups.count, SECONDS)
        self._dice = np.random.default_rng(0)
        self._step = _LONG_AGO
        self._heading = np.zeros(SECONDS, dtype=np.int64)
        self._green: Flags = np.zeros((SECONDS, groups.count), dtype=np.bool_)
        self._prices: Floats = np.zeros(self._green.shape)

    def green_prices(self, step: int) -> Floats:
        """[second, group]: what a green costs those who go by the forecast. Negative for a red."""
        return self._moved_on(self._prices, step) * (0 <= step - self._step <= _STALE)

    def forecast(
        self, schedule: SignalSchedule, distant: Sequence[Track], step: int
    ) -> tuple[Forecast, dict[Track, Wait]]:
        """Call once for each schedule. `distant` are its CAVs that are out of sight."""
        streams, record = self._streams, self._record
        draft, scheduled = schedule.draft, schedule.green
        demand, calls = streams.expect(draft, distant), call_prices(draft, SECONDS)
        traffic = np.bincount(streams.group, demand.arrivals.sum(axis=0), draft.groups.count)
        has_traffic = traffic >= _LEAST_DEMAND
        price = self.green_prices(step) + _CHANGE_PRICE * favouring(
            self._moved_on(self._green, step)
        )
        price[: len(scheduled)] += _SCHEDULE_PRICE * favouring(scheduled[:SECONDS])
        self._heading = self._moved_on(self._heading, step)
        self._green, queues = improve(
            _lights(draft, scheduled, has_traffic | calls.any(axis=0)),
            Traffic(
                streams.group,
                demand.arrivals,
                demand.rate,
                demand.weight,
                _STOP_PRICE,
                calls,
                price,
                _WORTH_NOW,
            ),
            self._heading,
            self._dice.integers(0, 2**31, (min(_TRIES * (len(demand.places) + 8), _MOST_TRIES), 4)),
        )
        record.note(draft.states.level > 0, self._green)
        of_group = greens_of(levels_of(draft.groups, draft.states, self._green, SECONDS))
        of_stream = [of_group[group] for group in streams.group.tolist()]
        waits = find_waits(demand, queues, of_stream, _served_soon(schedule), record)
        self._step, self._prices = (
            step,
            moving_prices(self._green, has_traffic, waits, draft, _SETTLED),
        )
        greens = expected_greens(draft, of_group, queues * demand.spacing, streams, record)
        now, expires = draft.now, draft.now + draft.settings.command_lifetime
        return Forecast(draft.state.id, step, now, expires, now + SECONDS, greens), waits

    def _moved_on(self, by_second: NDArray[_Kind], step: int) -> NDArray[_Kind]:
        return by_second.take(_TIMES + max(step - self._step, 0), axis=0, mode="clip")


def _served_soon(schedule: SignalSchedule) -> dict[Track, float]:
    """Who goes in a green of the settled seconds, and when that opens."""
    return {
        each.track: max(crossing.opens, 0.0)
        for each, crossing in schedule.crossings.items()
        if each.is_next and crossing.opens < _SETTLED
    }


def _lights(draft: Draft, scheduled: Flags, is_needed: Flags) -> Lights:
    groups, states = draft.groups, draft.states
    # The search knows no ring, and in one the order leaves a schedule less to get wrong.
    settled = scheduled[: SECONDS - 1 if groups.timing.sheet.sequence else _SETTLED].copy()
    is_green = settled[-1]
    differs = (np.vstack((states.level > 0, settled)) != is_green)[::-1]
    left = np.where(is_green, states.green_left, states.clearance_left)
    before = left - np.where(is_green, groups.min_green, groups.clearance)
    since = np.where(left > 0, before, _LONG_AGO)
    since = np.where(differs.any(axis=0), len(settled) - differs.argmax(axis=0), since)
    phases = (groups.levels > 0) & (is_needed | is_green)
    return Lights(phases, groups.intergreens, groups.min_green, settled, is_green, since)
