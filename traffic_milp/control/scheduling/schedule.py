"""The chosen schedule, as the rest of the controller reads it."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from traffic_milp.compiled import compiled
from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.calls import CallBuilder
from traffic_milp.control.scheduling.discharge import CROSSES, SPEED, QueueTable, discharge
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.milp.schedule.problem import NOBODY
from traffic_milp.world.arrays import Flags, Floats, Ints
from traffic_milp.world.commands import Valuation
from traffic_milp.world.network import Signal
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import SignalState


class Crossing(NamedTuple):
    """The green that a vehicle uses, and when and how fast it passes the line."""

    opens: float = math.inf
    closes: float = math.inf
    time: float = math.inf
    speed: float = 0.0
    by_pass: bool = False
    """It has a pass in place of a green, and `opens` is the second of its release."""


_NOT_SERVED = Crossing()
_GAPPED, _PASSING = 1, 2


@dataclass(frozen=True)
class SignalSchedule:
    signal: Signal
    state: SignalState
    lights: tuple[str, ...]
    green_due: Mapping[int, float]
    crossings: Mapping[Arrival, Crossing]
    """In the order of each lane's queue. One that is not served has infinite times."""
    prices: Mapping[str, float]
    """As in an `Announcement`."""
    valuation: Valuation
    draft: Draft
    green: Flags
    """[second, group], over the whole horizon."""
    passes: tuple[Pass, ...] = ()
    """The requests that are due."""


def read_crossings(
    builder: CallBuilder,
    gapped: Iterable[Arrival],
    green: Flags,
    was_green: Flags,
    times: Ints,
    passing: Collection[Arrival],
) -> dict[Arrival, Crossing]:
    """`times` are the calls' releases under `green`. The `gapped` may wait during their green."""
    queues = builder.queues
    kinds = np.zeros(len(queues.table), dtype=np.int64)
    for arrivals, kind in ((gapped, _GAPPED), (passing, _PASSING)):
        for each in arrivals:
            kinds[queues.row[each]] = kind
    used = greens_used(queues.table, builder.call_of_row, kinds, green, was_green, times)
    gone = discharge(queues.table, used[2]).tolist()
    return {
        each: Crossing(opens, closes, left[CROSSES], left[SPEED], each.has_pass or each in passing)
        if left[CROSSES] < math.inf
        else _NOT_SERVED
        for each, opens, closes, left in zip(queues.ahead, *used[:2].tolist(), gone, strict=True)
    }


@compiled
def greens_used(
    table: QueueTable, call_of_row: Ints, kinds: Ints, green: Flags, was_green: Flags, times: Ints
) -> Floats:
    """[kind, row]: when its green opens, when that closes, and from when the vehicle may go."""
    used, horizon = np.full((3, len(table)), np.inf), len(green)
    for row in range(len(table)):
        each, call, used[0, row] = table[row], call_of_row[row], -1.0
        if call == NOBODY or times[call] >= horizon:
            continue
        group, second = int(each.group), times[call]
        if kinds[row] == _PASSING:
            used[0, row] = used[2, row] = second
            continue
        first = end = second
        while first >= 0 and (green[first - 1, group] if first else was_green[group]):
            first -= 1
        while end < horizon and green[end, group]:
            end += 1
        is_held_back = kinds[row] == _GAPPED and second > each.commit + 1.0
        used[0, row], used[1, row] = first, end if end < horizon else np.inf
        used[2, row] = max(second if is_held_back else first, each.not_before)
    return used
