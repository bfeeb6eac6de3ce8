"""One signal's plan search: from the vehicles in view to a shortlist for the MILP."""

from collections.abc import Mapping, Sequence

import numpy as np

from traffic_milp.control.estimation.assignment import CRAWL, Track
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.scheduling.fairness import RedTimers
from traffic_milp.control.scheduling.groups import SignalGroups
from traffic_milp.control.scheduling.history import History
from traffic_milp.control.scheduling.intergreens import Intergreens
from traffic_milp.control.scheduling.obstructions import CloseTurns, Exits
from traffic_milp.control.scheduling.queues import Approach, Releases, form_queues
from traffic_milp.control.scheduling.records import ARRIVAL, NEVER, QUEUE, Arrival, Records
from traffic_milp.control.scheduling.schedule import Proposal, Schedule, read_schedule
from traffic_milp.control.scheduling.sequences import SequenceSearch, Start
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Flags
from traffic_milp.world.network import Signal
from traffic_milp.world.snapshot import Snapshot


class SignalPlanner:
    """Searches for one signal, and remembers what a snapshot does not show."""

    def __init__(self, roads: RoadMap, signal: Signal, settings: Settings) -> None:
        self._roads = roads
        self._settings = settings
        self._search = SequenceSearch(signal, settings)
        self._intergreens = Intergreens(roads, signal)
        self._groups = SignalGroups(signal, self._intergreens.planned())
        self._timers = RedTimers(self._groups, settings, self._search.further)
        self._history = History(self._groups.of_link)
        self._close_turns = CloseTurns(roads, signal)
        self._shares_a_lane = self._groups_sharing_a_lane()

    def propose(
        self,
        snapshot: Snapshot,
        tracks: Sequence[Track],
        releases: Releases,
        room: Mapping[str, float],
    ) -> Proposal:
        groups, history, now = self._groups, self._history, snapshot.time
        state = snapshot.signals[groups.signal.id]
        exits = Exits(tracks, room)
        queues = form_queues(now, tracks, groups, state, releases, exits, history)
        unmoved = {each.line.link for queue in queues for each in queue if each.arrival.filter_from}
        green_due = self._timers.update(now, state, self._links_awaited(queues), unmoved)
        approaches = [each for queue in queues for each in queue]
        in_order, load = history.is_crowded(), sum(each.arrival.weight for each in approaches)
        demands = self._timers.demands(state, green_due, load, in_order)
        demands += self._timers.protect(state, self._close_turns.waiting(tracks))
        rules, lights, phase = groups.read(
            state,
            self._search.planned_phase(snapshot.step),
            self._trimmed(approaches),
            self._intergreens.held(state, tracks),
        )
        start = Start(rules, *_records(queues, demands), lights, phase)
        # Without a CAV the MILP knows nothing that the search does not, so one plan is enough.
        most = self._settings.shortlist if any(a.track.commanded for a in approaches) else 1
        busy = int(history.busy_groups().sum())
        runs = self._search.find(snapshot.step, start, most, busy, in_order)
        horizon = self._settings.horizon
        schedules = [
            read_schedule(run, groups.lights(state, run.phases, run.groups[:horizon]), approaches)
            for run in runs
        ]
        return Proposal(groups.signal, state, queues, green_due, schedules)

    def remember(self, step: int, schedule: Schedule) -> None:
        self._search.remember(step, schedule.phases)

    def _trimmed(self, approaches: list[Approach]) -> Flags:
        """A driver whose turn is only guessed may need any green of its lane."""
        settings = self._settings
        guessing = settings.hdv_routes == "lane" or any(a.track.is_guessed for a in approaches)
        may_trim = ~(self._shares_a_lane & guessing) & settings.trim_greens
        return self._history.quiet_groups() & may_trim

    def _groups_sharing_a_lane(self) -> Flags:
        of_link, signal = self._groups.of_link, self._groups.signal.id
        shares = np.zeros(max(of_link) + 1, dtype=np.bool_)
        for way in self._roads.guarded[signal]:
            groups = {of_link[link] for link in self._links_from(way.from_lane)}
            shares[of_link[way.link]] |= len(groups) > 1
        return shares

    def _links_awaited(self, queues: list[list[Approach]]) -> set[int]:
        """A vehicle whose turn is not known waits for every link of its lane."""
        awaited = set()
        for each in (each for queue in queues for each in queue):
            if each.is_next and each.track.vehicle.speed < CRAWL:
                awaited.add(each.line.link)
                if each.track.is_guessed:
                    awaited.update(self._links_from(each.line.lane))
        return awaited

    def _links_from(self, lane: str) -> list[int]:
        signal = self._groups.signal.id
        return [turn.link for turn in self._roads.leaving[lane] if turn.signal == signal]


def _records(queues: list[list[Approach]], demands: list[list[Arrival]]) -> tuple[Records, Records]:
    """Arrivals and queues for the search."""
    arrivals: list[Arrival] = []
    lanes = []
    for queue in queues:
        gone = [each.arrival for each in queue if each.committed]
        last, speed = (gone[-1].due, gone[-1].line_speed) if gone else (-NEVER, 0.0)
        lanes.append((len(arrivals) + len(gone), len(arrivals) + len(queue), last, speed, -NEVER))
        arrivals += [each.arrival for each in queue]
    for demand in demands:
        lanes.append((len(arrivals), len(arrivals) + len(demand), -NEVER, 0.0, -NEVER))
        arrivals += demand
    return np.array(arrivals, dtype=ARRIVAL), np.array(lanes, dtype=QUEUE)
