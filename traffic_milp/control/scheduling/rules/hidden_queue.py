"""One who comes into view near the line, and already queues, has others waiting out of sight."""

from traffic_milp.control.scheduling.draft import Draft

_SHORT_VIEW = 25.0
_HIDDEN_VEHICLES = 1.5


def apply(draft: Draft) -> None:
    for track, each in draft.queueing.items():
        if (seen_at := track.past.came_queueing_at) is not None and seen_at < _SHORT_VIEW:
            each.weight += _HIDDEN_VEHICLES
