"""The chosen schedule, as the rest of the controller reads it."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.calls import CallBuilder
from traffic_milp.control.scheduling.queues import Queues
from traffic_milp.world.arrays import Flags, Ints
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


@dataclass(frozen=True)
class SignalSchedule:
    signal: Signal
    state: SignalState
    lights: tuple[str, ...]
    green_due: Mapping[int, float]
    crossings: Mapping[Arrival, Crossing]
    """In the order of each lane's queue. One that is not served has infinite times."""
    passes: tuple[Pass, ...] = ()
    """The requests that are due."""


def read_crossings(
    queues: Queues,
    builder: CallBuilder,
    green: Flags,
    was_green: Sequence[bool],
    times: Ints,
    passing: Container[Arrival],
) -> dict[Arrival, Crossing]:
    """`times` are the calls' releases under `green`."""
    columns = green.T.tolist()
    greens: dict[Arrival, tuple[float, float]] = {}

    def opening(each: Arrival) -> float:
        number = builder.number.get(each)
        if number is None or (second := int(times[number])) >= len(green):
            return math.inf
        if each in passing:
            greens[each] = second, math.inf
            return second
        group = builder.group_of[each.line.signal][each.line.link]
        column = [was_green[group], *columns[group]]
        first = next((t for t in range(second, -1, -1) if not column[t]), -1)
        end = next((t for t in range(second, len(green)) if not column[t + 1]), math.inf)
        greens[each] = first, end
        is_held_back = each in builder.waits_in_green and second > each.commit + 1.0
        return max(second if is_held_back else first, each.not_before)

    gone = queues.discharge(opening)
    return {
        each: Crossing(
            *greens.get(each, (-1.0, math.inf)),
            gone[each].crosses,
            gone[each].speed,
            by_pass=each.has_pass or each in passing,
        )
        if each in gone
        else Crossing()
        for each in queues.ahead
    }
