"""A vehicle that stands where no queue or light explains it stays about as long again.

Mostly it is giving way at a side road. Those who queue behind it wait with it.
"""

from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.scheduling.draft import Draft

_LONGEST = 6.0


def apply(draft: Draft) -> None:
    waits: dict[Track | None, float] = {}
    for track, each in draft.queueing.items():
        own = min(track.past.held_up, _LONGEST) if track.past.held_up > 1.0 else 0.0
        waits[track] = max(own, waits.get(track.leader, 0.0) if track.is_queueing else 0.0)
        if waits[track]:
            each.not_before = max(each.not_before, each.commit + waits[track])
