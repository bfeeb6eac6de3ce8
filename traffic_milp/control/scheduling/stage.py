"""The scheduling stage of one controller, and what it remembers from second to second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from traffic_milp.control.estimation.arrivals import find_arrivals
from traffic_milp.control.estimation.lane_groups import LaneGroups
from traffic_milp.control.estimation.passing import note_passes
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.stops import note_stops
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.estimation.waits import WaitTimers
from traffic_milp.control.scheduling.announced import Announced
from traffic_milp.control.scheduling.capacity import CapacityValue
from traffic_milp.control.scheduling.cooperation import announce
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.control.scheduling.in_turn import keep_maximum_greens, keep_phase_order
from traffic_milp.control.scheduling.occupancy import free_at
from traffic_milp.control.scheduling.regions import Region, find_regions
from traffic_milp.control.scheduling.rules import apply_rules
from traffic_milp.control.scheduling.scheduler import PassTimes, Scheduled, schedule
from traffic_milp.control.scheduling.warm_up import warm_up_calls
from traffic_milp.milp.signal_groups import SignalGroups, signal_groups
from traffic_milp.milp.solvers.interface import Solver
from traffic_milp.settings import Settings
from traffic_milp.timing.detection import Detection, needs_calls
from traffic_milp.timing.operating_rules import OperatingRules
from traffic_milp.world.arrays import Flags, Floats
from traffic_milp.world.snapshot import Snapshot


@dataclass
class _Memory:
    groups: SignalGroups
    lanes: LaneGroups
    capacity: CapacityValue
    waits: WaitTimers
    rules: OperatingRules | None
    green: Flags
    """The last schedule, which was made at `step`."""
    step: int | None = None
    pass_times: PassTimes = field(default_factory=dict)


class Scheduler:
    def __init__(
        self, roads: RoadMap, signals: Sequence[str], settings: Settings, solver: Solver
    ) -> None:
        self._roads, self._solver = roads, solver
        warm_up_calls()
        self._regions = find_regions(roads, signals, settings.region_size, settings.sensing_range)
        groups = [signal_groups(roads.network.signals[signal]) for signal in signals]
        # A plan must see a long all-red through, there and back.
        all_red = max(int((each.clearance - each.yellow).max()) for each in groups)
        self._horizon = max(settings.schedule_horizon + 2 * all_red, settings.horizon)
        self._detection = Detection(roads.network, signals, settings.sensing == "full")
        self._memory = {
            each.signal.id: _Memory(
                each,
                LaneGroups(roads, each, self._horizon, settings.sensing_range),
                CapacityValue(each, self._horizon, settings.longest_red),
                WaitTimers(roads, each, sees_everybody=settings.sensing == "full"),
                OperatingRules(each.signal) if needs_calls(each.signal) else None,
                np.zeros((self._horizon, each.count), np.bool_),
            )
            for each in groups
        }

    def schedule(
        self,
        snapshot: Snapshot,
        tracks: list[Track],
        announced: Announced,
        forecast_prices: Mapping[str, Floats],
        settings: Settings,
    ) -> list[Scheduled]:
        """One for each region."""
        solves = []
        for signal, calls in self._detection.calls(snapshot).items():
            if rules := self._memory[signal].rules:
                rules.observe(snapshot.signals[signal], snapshot.time, calls)
        for region in self._regions:
            drafts = self._drafts(region, snapshot, tracks, announced, forecast_prices, settings)
            previous = np.hstack([self._previous(draft, snapshot.step) for draft in drafts])
            earlier = {
                key: second - 1 if second < self._horizon else second
                for signal in region.signals
                for key, second in self._memory[signal].pass_times.items()
                if key[0] == signal
            }
            chosen, solve = [], (schedule(drafts, previous, earlier, self._solver))
            for each, groups in zip(solve.signals, solve.problem.group_ranges, strict=False):
                if each.signal.id in region.core:
                    memory = self._memory[each.signal.id]
                    memory.green, memory.step = solve.green[:, groups], snapshot.step
                    memory.pass_times = solve.pass_times
                    chosen.append(each)
                    if len(self._regions) > 1:
                        announced.hear(announce(self._roads, snapshot, each))
            solves.append(replace(solve, signals=chosen))
        return solves

    def _drafts(
        self,
        region: Region,
        snapshot: Snapshot,
        tracks: list[Track],
        announced: Announced,
        forecast_prices: Mapping[str, Floats],
        settings: Settings,
    ) -> list[Draft]:
        if region.lanes is not None:
            tracks = [track for track in tracks if track.vehicle.lane in region.lanes]
        served = {signal: self._memory[signal].groups.can_serve for signal in region.signals}
        arrivals = find_arrivals(snapshot, tracks, served, announced.releases)
        if settings.cav_passes and settings.cav_commands:
            note_passes(self._roads, snapshot, arrivals, settings)
        drafts = []
        for signal in region.signals:
            memory = self._memory[signal]
            own = [each for each in arrivals if each.line.signal == signal]
            note_stops(self._roads, own)
            state = snapshot.signals[signal]
            if signal in region.core:
                memory.lanes.count(state, own)
            prices = memory.capacity.prices(memory.lanes, memory.groups.states(state).level > 0)
            draft = Draft(
                snapshot.time,
                settings,
                self._roads,
                memory.groups,
                snapshot.signals[signal],
                tracks,
                memory.lanes,
                prices,
                memory.waits.update(snapshot.time, snapshot.signals[signal], own),
                announced,
                self._horizon,
                own,
                [each for each in snapshot.passes if each.signal == signal],
                forecast_prices[signal],
            )
            if settings.cav_passes:
                draft.free_at = free_at(draft)
            apply_rules(draft)
            if memory.rules:
                keep_maximum_greens(draft, memory.rules.limits, memory.rules.calls)
                if memory.rules.order:
                    keep_phase_order(draft, memory.rules.order)
            drafts.append(draft)
        return drafts

    def _previous(self, draft: Draft, step: int) -> Flags:
        """The last schedule from now on. Without one, the lights as they are."""
        memory = self._memory[draft.state.id]
        if memory.step is None or not 0 <= step - memory.step < self._horizon:
            return np.tile(draft.states.level > 0, (self._horizon, 1))
        return memory.green.take(np.arange(self._horizon) + step - memory.step, axis=0, mode="clip")
