"""Drivers with a choice of lanes take the shorter queue, so a red costs them less."""

from traffic_milp.control.scheduling.draft import Draft

_DISCOUNT = 0.25


def apply(draft: Draft) -> None:
    for each in draft.arrivals:
        each.weight -= _DISCOUNT * each.line.has_other_lane
