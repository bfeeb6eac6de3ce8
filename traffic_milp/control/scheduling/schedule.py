"""The search's results, as the rest of the controller reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from traffic_milp.control.scheduling.groups import is_green
from traffic_milp.control.scheduling.queues import Approach
from traffic_milp.control.scheduling.records import NOBODY, Records
from traffic_milp.world.arrays import Floats, Ints
from traffic_milp.world.network import Signal
from traffic_milp.world.snapshot import SignalState


class Rollout(NamedTuple):
    """A phase sequence run on the queue model."""

    cost: float
    phases: Ints
    groups: Records
    """[second, group]"""
    passages: Records


@dataclass(frozen=True)
class Schedule:
    """A searched phase sequence, and what it does to each approach, in the order of the queues."""

    phases: Ints
    lights: tuple[str, ...]
    cost: float
    opens: Floats
    closes: Floats
    crosses: Floats
    speeds: Floats


@dataclass(frozen=True)
class Proposal:
    """The search's result for one signal. The best schedule is first."""

    signal: Signal
    state: SignalState
    queues: list[list[Approach]]
    green_due: Mapping[int, float]
    schedules: list[Schedule]

    @property
    def approaches(self) -> list[Approach]:
        return [each for queue in self.queues for each in queue]


def read_schedule(
    run: Rollout, lights: tuple[str, ...], approaches: Sequence[Approach]
) -> Schedule:
    """Each approach's green and crossing. One that is never served gets infinite times."""
    passages = run.passages[: len(approaches)]
    served = passages["second"] != NOBODY
    seconds = np.arange(len(run.groups))[:, None]
    ended = ~is_green(run.groups)[:, [each.arrival.group for each in approaches]]
    ended &= seconds > passages["second"]
    opens = np.where(served, passages["opens"], np.inf)
    closes = np.where(served & ended.any(axis=0), ended.argmax(axis=0), np.inf)
    crosses = np.where(served, passages["crosses"], np.inf)
    speeds = np.where(served, passages["speed"], 0.0)
    for place, each in enumerate(approaches):
        if each.committed:
            opens[place], crosses[place] = -1.0, each.crosses
            speeds[place] = each.arrival.line_speed
    return Schedule(run.phases, lights, run.cost, opens, closes, crosses, speeds)
