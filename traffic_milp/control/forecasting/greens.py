"""From lights by the second to a list of greens, and to the message that tells of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traffic_milp.control.forecasting.demand import Streams
from traffic_milp.control.forecasting.track_record import TrackRecord
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.milp.signal_groups import TOP_LEVEL
from traffic_milp.world.arrays import Floats, Ints
from traffic_milp.world.forecast import ExpectedGreen

_NO_QUEUE = 3.0
"""Metres. Less is a fraction of a vehicle that may not come."""
_TO_THE_LINE = 2.0
"""Seconds from being too close to stop until crossing."""


class Green(NamedTuple):
    start: int
    end: int
    level: int


def greens_of(levels: Ints) -> list[list[Green]]:
    """For each group, from its level in each second."""
    seconds, groups = levels.shape
    padded = np.zeros((groups, seconds + 2), dtype=np.int64)
    padded[:, 1:-1] = levels.T
    changed, at = np.nonzero(padded[:, 1:] != padded[:, :-1])
    times, new_levels = at.tolist(), padded[changed, at + 1].tolist()
    greens: list[list[Green]] = [[] for _ in range(groups)]
    for place, (group, level) in enumerate(zip(changed.tolist(), new_levels, strict=True)):
        if level:
            greens[group].append(Green(times[place], times[place + 1], level))
    return greens


def expected_greens(
    draft: Draft,
    of_group: Sequence[Sequence[Green]],
    queues: Floats,
    streams: Streams,
    record: TrackRecord,
) -> tuple[ExpectedGreen, ...]:
    """`queues` are metres, by second and stream."""
    groups, now, by_stream = draft.groups, float(draft.now), queues.T.tolist()
    is_green, found = draft.states.level.tolist(), []
    for link, group in enumerate(groups.of_link):
        for start, end, level in of_group[group]:
            metres, clears = 0.0, float(start)
            for stream in streams.of_link[link]:
                queue = by_stream[stream]
                if (waiting := queue[max(start - 1, 0)]) >= _NO_QUEUE:
                    empty = next((k for k in range(start, end) if queue[k] < _NO_QUEUE), end)
                    metres, clears = max(metres, waiting), max(clears, empty + _TO_THE_LINE)
            age = draft.state.ages[link] if not start and is_green[group] else 0.0
            kind = level == TOP_LEVEL and groups.protects(link)
            times, errors = (now + start - age, now + end), record.errors(start, end)
            found.append(ExpectedGreen(link, *times, kind, *errors, metres, now + clears))
    return tuple(found)
