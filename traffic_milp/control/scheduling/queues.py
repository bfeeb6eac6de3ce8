"""The order of the arrivals in each lane, and when each goes under given greens."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.discharge import Departure, depart

Departures = dict[Arrival, Departure]


@dataclass(frozen=True)
class Queues:
    ahead: dict[Arrival, Arrival | None]
    """Whom each follows over its line. In order: whoever one waits for comes before it."""

    def discharge(self, opens: Callable[[Arrival], float]) -> Departures:
        """`opens` gives each one's green. Infinite means none."""
        gone: Departures = {}
        for each, ahead in self.ahead.items():
            if each.committed:
                gone[each] = depart(each, None, -math.inf, 0.0)
            elif all(other in gone for other in (ahead, each.upstream) if other):
                time = opens(each)
                if time < math.inf:
                    gone[each] = depart(
                        each, gone[ahead] if ahead else None, time, lateness(each, gone)
                    )
        return gone


def lateness(arrival: Arrival, gone: Departures) -> float:
    """The time that it has lost at the line before this one."""
    upstream = arrival.upstream
    return gone[upstream].time - upstream.due if upstream else 0.0


def form_queues(arrivals: Iterable[Arrival]) -> Queues:
    """Those in a lane keep their order, and those from other lanes join it as they come.

    The order among vehicles that come from different lanes of an earlier line is for the schedule
    to decide. So each such stream follows only itself, and those already on the road.
    """
    place: dict[Arrival, tuple[int, float]] = {}
    latest: dict[tuple[str, str], float] = defaultdict(lambda: -math.inf)
    streams = {}
    for each in arrivals:
        upstream = each.upstream if each.upstream and not each.upstream.committed else None
        streams[each] = stream = each.line.lane, upstream.line.lane if upstream else ""
        lines_before, due = place[upstream] if upstream else (-1, -math.inf)
        due = max(due, each.due, latest[stream], -math.inf if each.keeps_place else each.not_before)
        place[each] = (-1 if each.committed else lines_before + 1), due
        if each.keeps_place and each.track.vehicle.lane == each.line.lane:
            latest[stream] = due
    last: dict[tuple[str, str], Arrival] = {}
    ahead = {}
    for each in sorted(place, key=place.__getitem__):
        ahead[each] = last.get(streams[each]) or last.get((each.line.lane, ""))
        last[streams[each]] = each
    return Queues(ahead)
