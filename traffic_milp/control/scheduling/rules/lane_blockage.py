"""A vehicle behind another lane's queue cannot reach its own line until that queue moves."""

from traffic_milp.control.estimation.tracks import CRAWL
from traffic_milp.control.scheduling.draft import Draft

_CARS_TO_UNBLOCK = 3
"""A vehicle gets out of the way once the one so many places ahead of it has gone."""


def apply(draft: Draft) -> None:
    for track, each in draft.queueing.items():
        blocker = draft.queueing.get(track.leader) if track.leader and track.is_queueing else None
        if blocker and blocker.track.vehicle.speed < CRAWL and blocker.line.lane != each.line.lane:
            queue = [other for other in draft.arrivals if other.line.lane == blocker.line.lane]
            each.behind.append(queue[max(queue.index(blocker) - _CARS_TO_UNBLOCK, 0)])
