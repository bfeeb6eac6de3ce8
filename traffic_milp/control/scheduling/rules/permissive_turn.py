"""On a permissive green, a turn waits for a gap in the traffic that has priority.

It may do so inside the junction, but the time is lost all the same.
"""

import math
from collections import defaultdict
from itertools import pairwise

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.draft import CRITICAL_HEADWAY, Draft, Gap


def apply(draft: Draft) -> None:
    turning = [each for each in draft.arrivals if draft.groups.yields_to[each.line.link]]
    gaps = {link: _gaps(draft, link) for link in {each.line.link for each in turning}}
    for each in turning:
        if gaps[each.line.link]:
            draft.gaps.setdefault(each, []).extend(gaps[each.line.link])


def _gaps(draft: Draft, link: int) -> list[Gap]:
    """In each lane only the last foe that is near matters: those ahead of it go sooner.

    Nobody waits for those behind a turn that waits itself, or two such lanes would never move.
    """
    yields_to = draft.groups.yields_to
    lanes: dict[tuple[str, int], list[Arrival]] = defaultdict(list)
    blocked = set()
    for each in draft.arrivals:
        lane, own = each.line.lane, each.line.link
        if each.committed or lane in blocked:
            continue
        if own in yields_to[link]:
            lanes[lane, draft.groups.of_link[own]].append(each)
        elif yields_to[own]:
            blocked.add(lane)
    gaps = []
    for foes in lanes.values():
        foes.sort(key=lambda foe: foe.commit)
        spans = pairwise([*(foe.commit - CRITICAL_HEADWAY for foe in foes), math.inf])
        gaps += [Gap(foe.line.link, foe, *span) for foe, span in zip(foes, spans, strict=True)]
    return gaps
