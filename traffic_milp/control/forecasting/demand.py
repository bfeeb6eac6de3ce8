"""The traffic that a signal expects: those in sight, CAVs further off, and the usual flow."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traffic_milp.control.estimation.paths import RoadMap, StopLine
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.kinematics import approach
from traffic_milp.control.scheduling.draft import URGENT, Draft
from traffic_milp.milp.signal_groups import SignalGroups
from traffic_milp.world.arrays import Floats

_SHARE_MEMORY = 3000.0
"""Vehicle-seconds over which the share of CAVs is averaged."""
_USUAL_SPACING = 7.5
_IN_PLATOONS = 0.5
"""Of the drivers out of sight, the share that is taken to travel with the CAVs there."""
_MOST_WITH_A_CAV = 1.0


class Place(NamedTuple):
    """A known vehicle in its stream."""

    track: Track
    line: StopLine
    stream: int
    ready: float
    """The second in which it could first use a green."""
    ahead: float
    """The vehicles that go before it, with those that are only expected."""


class Demand(NamedTuple):
    """The arrays but the first have an entry for each stream."""

    arrivals: Floats
    """[second, stream]: the vehicles that would get too close to stop in that second."""
    rate: Floats
    """Vehicles a second of saturated green."""
    weight: Floats
    spacing: Floats
    """The metres that a standing vehicle takes."""
    places: list[Place]


class _Known(NamedTuple):
    track: Track
    line: StopLine
    ready: float
    vehicles: float
    """How many it stands for."""
    weight: float
    is_distant: bool


class Streams:
    """Those of one signal. A stream is the traffic of one lane that waits for one group."""

    def __init__(self, roads: RoadMap, groups: SignalGroups, seconds: int) -> None:
        ways = [(way.from_lane, way.link) for way in roads.guarded[groups.signal.id]]
        keys = {(lane, link): (lane, groups.of_link[link]) for lane, link in ways}
        self._keys = list(dict.fromkeys(keys.values()))
        self._number = {way: self._keys.index(key) for way, key in keys.items()}
        self.group = np.array([group for _, group in self._keys], dtype=np.int64)
        self.of_link: list[list[int]] = [[] for _ in groups.of_link]
        for (_, link), stream in self._number.items():
            self.of_link[link].append(stream)
        self._seconds = np.arange(seconds)
        self._cav_share, self._counted = 0.0, 0.0
        self._cav_notice = np.zeros(len(self._keys))
        """The most seconds ahead that a CAV has been known."""

    def expect(self, draft: Draft, distant: Sequence[Track]) -> Demand:
        """`distant` are the CAVs that are bound for this signal, and out of its sight."""
        self._note_share(draft)
        others = (1.0 - self._cav_share) / max(self._cav_share, 0.01)
        platoon = 1.0 + min(_IN_PLATOONS * others, _MOST_WITH_A_CAV)
        arrivals = self._unseen(draft, 1.0 - self._cav_share * platoon)
        unseen_by, last = arrivals.cumsum(axis=0), len(self._seconds) - 1
        latest, vehicles, weights, metres = ([0.0] * len(self._keys) for _ in range(4))
        places = []
        for track, line, ready, size, weight, is_distant in _known(draft, distant, platoon):
            stream = self._number[line.lane, line.link]
            latest[stream] = min(max(latest[stream], ready), last)  # nobody overtakes
            second, ahead = int(latest[stream]), vehicles[stream]
            if is_distant:
                ahead += unseen_by.item(second, stream)
                self._cav_notice[stream] = max(self._cav_notice[stream], ready)
            places.append(Place(track, line, stream, latest[stream], ahead))
            arrivals[second, stream] += size
            vehicles[stream] += size
            weights[stream] += weight
            metres[stream] += size * (track.vehicle.length + track.vehicle.min_gap)
        # One usual car in each mean stands for those who are not known.
        counted = np.add(vehicles, 1.0)
        rate = np.array([1.0 / draft.lanes.lanes[lane].headway for lane, _ in self._keys])
        spacing = np.add(metres, _USUAL_SPACING) / counted
        return Demand(arrivals, rate, np.add(weights, 1.0) / counted, spacing, places)

    def _note_share(self, draft: Draft) -> None:
        seen = sum(each.track.probability for each in draft.arrivals)
        cavs = sum(each.track.vehicle.is_cav for each in draft.arrivals)
        self._counted = min(self._counted + seen, _SHARE_MEMORY)
        self._cav_share += (cavs - self._cav_share * seen) / max(self._counted, seen, 1.0)

    def _unseen(self, draft: Draft, apart_from_cavs: float) -> Floats:
        """[second, stream]: the usual flow, less those who would be known by now."""
        lanes = draft.lanes
        flows = np.array([lanes.flow_of(lane, group) for lane, group in self._keys])
        by_notice = lanes.unseen()[:, self.group]
        hidden = np.ones((len(self._seconds), len(flows)))
        hidden[: len(by_notice)] = (by_notice / np.maximum(by_notice[-1], 1e-9))[: len(hidden)]
        share = np.where(self._seconds[:, None] < self._cav_notice, apart_from_cavs, 1.0)
        unseen: Floats = flows * hidden * share
        for stream, (name, _) in enumerate(self._keys):
            if (lane := lanes.lanes[name]).out_of_sight and lane.flow:
                first = int((hidden[:, stream] > 0.5).argmax())
                unseen[first, stream] += (
                    lane.out_of_sight * share[first, stream] * flows[stream] / lane.flow
                )
        return unseen


def _known(draft: Draft, distant: Sequence[Track], platoon: float) -> Iterator[_Known]:
    """Nearest first."""
    for each, terms in draft.terms.items():
        if not each.committed and draft.needs_green(each):
            ready, weight = max(each.commit, terms.not_before), terms.weight * terms.people
            yield _Known(each.track, each.line, ready, each.track.probability, weight, False)
    for track in sorted(distant, key=lambda track: track.distance(track.path.stop_lines[0])):
        line = track.path.stop_lines[0]
        ready = approach(track.path.limits, track.driver, line.at)[0]
        yield _Known(track, line, ready, platoon, platoon, True)


def call_prices(draft: Draft, seconds: int) -> Floats:
    """[second, group]: what each second costs until the group's first green, vehicles apart."""
    prices, of_link = np.zeros((seconds, draft.groups.count)), draft.groups.of_link
    for call in draft.calls:
        prices[int(min(max(call.due, 0), seconds)) :, of_link[call.link]] += call.weight
    for link, due in draft.green_due.items():
        if draft.horizon <= due < seconds:
            prices[int(due) :, of_link[link]] = URGENT
    return prices
