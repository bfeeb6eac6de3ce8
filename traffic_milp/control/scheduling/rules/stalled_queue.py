"""A queue whose head stands through a green is blocked by something that is not in the model."""

from traffic_milp.control.scheduling.draft import Draft

_RETRY = 12.0
"""Seconds after a useless protected green before another is worth trying."""
_LONGEST_FILTER = 6.0
"""The most seconds for which a turn that has found no gap is taken to find none."""


def apply(draft: Draft) -> None:
    for track, each in draft.queueing.items():
        if track.past.stalled_at is not None:
            each.not_before = max(each.not_before, track.past.stalled_at + _RETRY - draft.now)
        elif track.stands_through_green:
            # The green was permissive, so a protected one may still help.
            until = min(track.vehicle.waiting, _LONGEST_FILTER)
            draft.gaps.setdefault(each, []).extend(draft.endless_foes(each.line.link, until))
