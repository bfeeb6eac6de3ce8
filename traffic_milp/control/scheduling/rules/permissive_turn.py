"""On a permissive green, a turn waits for a gap in the traffic that has priority.

Where the junction has a place to wait, as many as fit there pass the line at once.
"""

import math
from collections import defaultdict
from itertools import pairwise

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.draft import CRITICAL_HEADWAY, Draft, Gap


def apply(draft: Draft) -> None:
    turning = [each for each in draft.arrivals if draft.groups.yields_to[each.line.link]]
    taken: dict[str, float] = defaultdict(float)
    for track in draft.tracks if turning else ():
        way = track.path.crossing
        if way and way.signal == draft.state.id and track.vehicle.lane in way.via[:-1]:
            taken[way.from_lane] += track.vehicle.length + track.vehicle.min_gap
    gaps = {link: _gaps(draft, link) for link in {each.line.link for each in turning}}
    for each in turning:
        vehicle, line = each.track.vehicle, each.line
        taken[line.lane] += vehicle.length + vehicle.min_gap
        if gaps[line.link] and taken[line.lane] - vehicle.min_gap > line.room_inside:
            draft.gaps.setdefault(each, []).extend(gaps[line.link])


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
