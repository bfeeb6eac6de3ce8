"""The order of the arrivals in each lane, as a table for compiled code."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.capacity import LEAST_WAIT
from traffic_milp.control.scheduling.discharge import (
    QUEUED,
    Queued,
    QueueTable,
    headway,
    kept_speed,
)
from traffic_milp.control.scheduling.draft import Draft, Terms
from traffic_milp.milp.schedule.problem import NOBODY

_TWO_WHEELER = 3.0
"""Metres of length, at most."""


class Queues:
    """Those of all the signals in one problem."""

    def __init__(self, drafts: Sequence[Draft]) -> None:
        firsts = accumulate((draft.groups.count for draft in drafts), initial=0)
        self.group_of: dict[str, list[int]] = {
            draft.state.id: [first + group for group in draft.groups.of_link]
            for draft, first in zip(drafts, firsts, strict=False)
        }
        """Each link's group, counted through all the signals."""
        self.terms = {each: terms for draft in drafts for each, terms in draft.terms.items()}
        self.left_over = [each for draft in drafts for each in draft.prices.left_over.tolist()]
        self._blockers = {a: b for draft in drafts for a, b in draft.blockers.items()}
        self.ahead = _leaders(self.terms, self._blockers)
        """Whom each follows over its line. In order: whoever one waits for comes before it."""
        self.row: dict[Arrival | None, int] = {each: row for row, each in enumerate(self.ahead)}
        self.row[None] = NOBODY
        self._rows = [self._numbers(each, ahead) for each, ahead in self.ahead.items()]
        self.table: QueueTable = np.array(self._rows, dtype=QUEUED)

    def queued(self, arrival: Arrival) -> Queued:
        return Queued(*self._rows[self.row[arrival]])

    def _numbers(self, each: Arrival, ahead: Arrival | None) -> tuple[float, ...]:
        """The fields of `Queued`."""
        track, line, terms = each.track, each.line, self.terms[each]
        glides = track.commanded or terms.may_pass
        return (
            each.commit,
            each.commit_speed,
            each.crosses,
            each.speed,
            each.full_speed,
            each.due,
            each.committed,
            each.is_next,
            track.driver.accel,
            track.driver.decel,
            track.vehicle.length + track.vehicle.min_gap,
            headway(each),
            kept_speed(each) if glides else 0.0,
            glides or track.is_told_to_glide,
            terms.may_pass,
            terms.not_before,
            terms.weight,
            terms.people,
            group := self.group_of[line.signal][line.link],
            self.row[ahead],
            self.row[each.upstream],
            self.row[self._blockers.get(each)],
            max(self.left_over[group] - terms.discount, LEAST_WAIT),
        )


def _leaders(
    terms: Mapping[Arrival, Terms], blockers: Mapping[Arrival, Arrival]
) -> dict[Arrival, Arrival | None]:
    """Those in a lane keep their order, and those from other lanes join it as they come.

    The order among vehicles that come from different lanes of an earlier line is for the schedule
    to decide. So each such stream follows only itself, and those already on the road.
    """
    place: dict[Arrival, tuple[int, float]] = {}
    latest: dict[tuple[str, str], float] = {}
    streams = {}
    for each in sorted(terms, key=lambda each: each.distance):
        upstream = each.upstream if each.upstream and not each.upstream.committed else None
        streams[each] = stream = each.line.lane, upstream.line.lane if upstream else ""
        lines_before, due = place[upstream] if upstream else (-1, -math.inf)
        due = max(due, each.due, latest.get(stream, due))
        if each in blockers:
            due = max(due, place[blockers[each]][1])
        if not each.keeps_place:
            due = max(due, terms[each].not_before)
        elif each.track.vehicle.lane == each.line.lane:
            latest[stream] = due
        place[each] = (-1 if each.committed else lines_before + 1), due
    last: dict[tuple[str, str], Arrival] = {}
    ahead: dict[Arrival, Arrival | None] = {}
    for each in sorted(place, key=place.__getitem__):
        before = last.get(streams[each]) or last.get((each.line.lane, ""))
        ahead[each] = ahead[before] if before and _rides_abreast(each, before) else before
        last[streams[each]] = each
    return ahead


def _rides_abreast(one: Arrival, other: Arrival) -> bool:
    """Cyclists who are side by side leave together, as far as they go the same way."""
    vehicle, beside = one.track.vehicle, other.track.vehicle
    return (
        vehicle.length < _TWO_WHEELER
        and abs(one.distance - other.distance) < min(vehicle.length, beside.length)
        and (vehicle.lane, one.line.link) == (beside.lane, other.line.link)
        and not one.track.turn_shares
    )
