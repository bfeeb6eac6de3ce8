"""A driver whose turn is only guessed may need any green of the lane."""

from traffic_milp.control.scheduling.draft import Call, Draft

_CHANCE = 0.3
"""That the driver takes one of the lane's other turns, unless their shares have been learned."""


def apply(draft: Draft) -> None:
    groups = draft.groups
    for each in draft.arrivals:
        if each.track.is_guessed and not each.committed and each.commit < draft.horizon:
            others = {groups.of_link[link]: link for link in draft.roads.links_from(each.line.lane)}
            del others[groups.of_link[each.line.link]]
            second = int(each.commit)
            shares, there = each.track.turn_shares or {}, each.track.probability
            draft.calls += [
                Call(link, there * shares.get(link, _CHANCE), second, second)
                for link in others.values()
                if groups.can_serve[link]
            ]
