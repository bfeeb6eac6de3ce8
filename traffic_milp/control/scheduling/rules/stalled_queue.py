"""A queue whose head stands through a green is blocked by something that is not in the model."""

from traffic_milp.control.scheduling.draft import BLOCKAGE_LASTS, CRITICAL_HEADWAY, Draft


def apply(draft: Draft) -> None:
    for track, each in draft.queueing.items():
        if track.past.stalled_at is not None:
            draft.hold_back(each, track.past.stalled_at + BLOCKAGE_LASTS - draft.now)
        elif track.stands_through_green:
            # The green was permissive, so a protected one may still help.
            until = min(track.vehicle.waiting, CRITICAL_HEADWAY)
            draft.gaps.setdefault(each, []).extend(draft.endless_foes(each.line.link, until))
