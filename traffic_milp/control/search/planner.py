"""One signal's plan search: from the vehicles in view to a shortlist for the MILP."""

from collections.abc import Mapping, Sequence

import numpy as np

from traffic_milp.control.assignment import CRAWL, Track
from traffic_milp.control.paths import RoadMap
from traffic_milp.control.search.beam import beam_search, roll_out
from traffic_milp.control.search.fairness import RedTimers
from traffic_milp.control.search.groups import SignalGroups, is_green
from traffic_milp.control.search.history import History
from traffic_milp.control.search.intergreens import Intergreens
from traffic_milp.control.search.obstructions import Exits
from traffic_milp.control.search.phase_order import PhaseOrder
from traffic_milp.control.search.polish import polish
from traffic_milp.control.search.queues import Approach, Releases, form_queues
from traffic_milp.control.search.records import ARRIVAL, NEVER, QUEUE, Arrival, Records
from traffic_milp.control.search.schedule import Proposal, Rollout, Schedule, read_schedule
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Flags, Ints
from traffic_milp.world.network import Signal
from traffic_milp.world.snapshot import SignalState, Snapshot

_SWITCH_COST = 0.3
"""Vehicle-seconds: a change of phase must gain something."""
_BUSY_SWITCH_COST = 2.0
"""More for a second and a third busy group: a change then stops vehicles not yet in view."""
_LOYALTY = 0.5
"""Vehicle-seconds by which a new plan must beat the last, on which CAVs and neighbours rely."""
_RED_LASTS = 8.0
"""Seconds more that a red is taken to last when the search ends."""
_BREACH_COST = 1e7
_DISTINCT_WITHIN = 6
_AHEAD_PER_ALL_RED = 4.0
"""Slow changes need long plans: seconds more for each second of the longest all-red."""
_RED_LASTS_PER_ALL_RED = 2.4


class SignalPlanner:
    """Searches for one signal, and remembers what a snapshot does not show."""

    def __init__(self, roads: RoadMap, signal: Signal, settings: Settings) -> None:
        self._roads = roads
        self._settings = settings
        all_red = max(link.all_red for link in signal.links)
        self._further = round(_AHEAD_PER_ALL_RED * all_red)
        self._seconds = max(settings.search_horizon + self._further, settings.horizon)
        self._red_lasts = _RED_LASTS + _RED_LASTS_PER_ALL_RED * all_red
        self._intergreens = Intergreens(roads, signal)
        self._groups = SignalGroups(signal, self._intergreens.planned())
        self._timers = RedTimers(self._groups, settings, self._further)
        self._history = History(self._groups.of_link)
        self._order = PhaseOrder(signal)
        self._shares_a_lane = self._groups_sharing_a_lane()
        self._last: tuple[int, Ints] | None = None

    def propose(
        self,
        snapshot: Snapshot,
        tracks: Sequence[Track],
        releases: Releases,
        room: Mapping[str, float],
    ) -> Proposal:
        groups, now = self._groups, snapshot.time
        state = snapshot.signals[groups.signal.id]
        exits = Exits(tracks, room)
        queues = form_queues(now, tracks, groups, state, releases, exits, self._history)
        unmoved = {each.line.link for queue in queues for each in queue if each.arrival.filter_from}
        green_due = self._timers.update(now, state, self._links_awaited(queues), unmoved)
        load = sum(each.arrival.weight for queue in queues for each in queue)
        order = self._order if self._history.is_crowded() else None
        demands = self._timers.demands(state, green_due, load, in_order=order is not None)
        held = self._intergreens.held(state, tracks)
        runs = self._search(snapshot.step, state, queues, demands, held, order)
        approaches = [each for queue in queues for each in queue]
        horizon = self._settings.horizon
        schedules = [
            read_schedule(run, groups.lights(state, run.phases, run.groups[:horizon]), approaches)
            for run in runs
        ]
        return Proposal(groups.signal, state, queues, green_due, schedules)

    def remember(self, step: int, schedule: Schedule) -> None:
        self._last = step, schedule.phases

    def _groups_sharing_a_lane(self) -> Flags:
        of_link, signal = self._groups.of_link, self._groups.signal.id
        shares = np.zeros(max(of_link) + 1, dtype=np.bool_)
        for way in self._roads.guarded[signal]:
            turns = (turn for turn in self._roads.leaving[way.from_lane] if turn.signal == signal)
            shares[of_link[way.link]] |= len({of_link[turn.link] for turn in turns}) > 1
        return shares

    def _links_awaited(self, queues: list[list[Approach]]) -> set[int]:
        """A vehicle whose turn is not known waits for every link of its lane."""
        awaited = set()
        for each in (each for queue in queues for each in queue):
            if each.is_next and each.track.vehicle.speed < CRAWL:
                awaited.add(each.line.link)
                if each.track.is_guessed:
                    turns = self._roads.leaving[each.line.lane]
                    awaited.update(turn.link for turn in turns if turn.signal == each.line.signal)
        return awaited

    def _search(
        self,
        step: int,
        state: SignalState,
        queues: list[list[Approach]],
        demands: list[list[Arrival]],
        held: Mapping[int, int],
        order: PhaseOrder | None,
    ) -> list[Rollout]:
        """Without a CAV the MILP knows nothing that the search does not, so one plan is enough."""
        settings = self._settings
        last = self._last_plan(step)
        planned = -1 if last is None else int(last[0])
        trimmed = self._history.quiet_groups() & settings.trim_greens
        if settings.hdv_routes == "lane" or any(a.track.is_guessed for q in queues for a in q):
            # A driver whose turn is only guessed may need any green of its lane.
            trimmed &= ~self._shares_a_lane
        rules, groups, phase = self._groups.read(state, planned, trimmed, held)
        busy = int(self._history.busy_groups().sum())
        prices = _SWITCH_COST + _BUSY_SWITCH_COST * min(max(busy - 1, 0), 2), self._red_lasts
        start = rules, *_records(queues, demands), groups, phase

        def run(sequence: Ints, bonus: float = 0.0) -> Rollout:
            rollout = Rollout(*roll_out(*start, sequence, *prices))
            breaches = order.breaches([phase, *rollout.phases.tolist()]) if order else 0
            return rollout._replace(cost=rollout.cost - bonus + _BREACH_COST * breaches)

        has_cavs = any(each.track.commanded for queue in queues for each in queue)
        most = settings.shortlist if has_cavs else 1
        if order:
            found = order.even_plan(planned, settings.longest_red, self._seconds)[None]
        else:
            found = beam_search(*start, self._seconds - self._further, settings.beam_width, *prices)
            found = found[: 2 * most - 1].take(np.arange(self._seconds), axis=1, mode="clip")
        runs = [run(sequence) for sequence in found]
        if last is not None:
            runs.append(run(last[1:], _LOYALTY))
        if self._further and (queues or demands):
            best = min(runs, key=lambda each: each.cost)
            runs.append(polish(best, run, len(self._groups.signal.phases), step, order))
        return _best_distinct(runs, settings.shortlist_margin)[:most]

    def _last_plan(self, step: int) -> Ints | None:
        """The last plan's phases, from the second that has just passed."""
        if self._last is None or not 0 < (elapsed := step - self._last[0]) < self._seconds:
            return None
        return self._last[1].take(np.arange(self._seconds + 1) + elapsed - 1, mode="clip")


def _best_distinct(runs: list[Rollout], margin: float) -> list[Rollout]:
    """Those within `margin` of the best that begin differently, best first."""
    ranked = sorted(runs, key=lambda run: run.cost)
    distinct: dict[bytes, Rollout] = {}
    for run in ranked:
        if run.cost <= ranked[0].cost + margin:
            distinct.setdefault(is_green(run.groups[:_DISTINCT_WITHIN]).tobytes(), run)
    return list(distinct.values())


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
