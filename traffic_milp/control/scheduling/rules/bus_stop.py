"""A vehicle with a stop before the line needs no green until it has had that stop."""

from traffic_milp.control.scheduling.draft import Draft


def apply(draft: Draft) -> None:
    for each in draft.arrivals:
        track, stop = each.track, each.track.vehicle.stop
        to_stop = draft.roads.distance_to_stop(track.vehicle, track.path)
        if stop is None or to_stop is None or to_stop > track.distance(each.line) + 1.0:
            continue
        draft.hold_back(each, each.commit + stop.dwell)
        each.keeps_place = False
        # Others may pass it, but for those that already queue behind it.
        held = {track} if stop.reached else set()
        for other in draft.arrivals:
            if (
                other.track.leader in held
                and other.track.is_queueing
                and other.track.vehicle.waiting
            ):
                held.add(other.track)
                draft.hold_back(other, other.commit + stop.dwell)
                other.keeps_place = False
