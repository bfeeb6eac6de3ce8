"""Who will reach each stop line of a signal, when, and in what order."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from traffic_milp.control.estimation.assignment import CRAWL, Track
from traffic_milp.control.estimation.paths import StopLine
from traffic_milp.control.kinematics import approach
from traffic_milp.control.scheduling.groups import SignalGroups
from traffic_milp.control.scheduling.history import History
from traffic_milp.control.scheduling.obstructions import Exits, trapped_behind
from traffic_milp.control.scheduling.records import Arrival
from traffic_milp.world.commands import Release
from traffic_milp.world.network import RED
from traffic_milp.world.snapshot import SignalState

Releases = Mapping[tuple[str, str], Release]
"""By signal and vehicle."""

_HUMAN_HEADWAY_EXTRA = 0.15
_HUMAN_MARGIN = 0.1
_CAV_MARGIN = 0.05
_MARGIN_PER_SECOND = 0.05
_ANNOUNCED_WEIGHT = 0.8
_CHOICE_OF_LANES_WEIGHT = 0.75
"""Drivers with a choice take the shorter queue, so a red costs them less than the model says."""
_GLIDE_SPEED = 2.0
_STANDING_WEIGHT = 0.5
"""Long waits weigh extra: traffic not yet in view makes them longer than planned."""
_CARS_TO_UNBLOCK = 3
"""A vehicle gets out of the way once the one this many places ahead of it has gone."""


@dataclass(eq=False)
class Approach:
    """One vehicle on its way to one stop line."""

    track: Track
    line: StopLine
    arrival: Arrival
    crosses: float
    """When it would cross unhindered."""
    is_next: bool
    """No other stop line comes first."""
    committed: bool


def form_queues(
    now: float,
    tracks: Sequence[Track],
    groups: SignalGroups,
    state: SignalState,
    releases: Releases,
    exits: Exits,
    history: History,
) -> list[list[Approach]]:
    """A queue for each lane that has traffic for this signal, first vehicle first."""
    approaches = [
        found
        for track in tracks
        for line in track.stop_lines
        if line.signal == state.id
        and groups.can_serve(line.link)
        and (found := _approach(now, track, line, groups, state, releases))
    ]
    approaches.sort(key=lambda each: each.track.distance(each.line))
    _apply_experience(now, approaches, tracks, state, exits, history)
    lanes: dict[str, list[Approach]] = defaultdict(list)
    for each in approaches:
        lanes[each.line.lane].append(each)
    queues = [_in_arrival_order(lane) for lane in lanes.values()]
    _note_blockers(queues)
    return queues


def _approach(
    now: float,
    track: Track,
    line: StopLine,
    groups: SignalGroups,
    state: SignalState,
    releases: Releases,
) -> Approach | None:
    """None for a vehicle behind another signal that has not said when it will let it go."""
    vehicle, driver = track.vehicle, track.driver
    previous, start, weight = track.previous(line), 0.0, 1.0
    if previous and previous.signal != line.signal:
        release = releases.get((previous.signal, vehicle.id))
        if release is None:
            return None
        driver = driver._replace(position=previous.at, speed=float(release.speed))
        start, weight = max(release.time - now, 0.0), _ANNOUNCED_WEIGHT
    if line.has_other_lane:
        weight *= _CHOICE_OF_LANES_WEIGHT
    commit, commit_speed, crosses, speed = approach(track.path.limits, driver, line.at)
    full = max(min(driver.top_speed, line.speed_limit * driver.limit_factor), 1.0)
    speed = min(speed, full)
    spare = line.at - driver.position - driver.speed**2 / (2.0 * driver.decel)
    spacing = vehicle.length + vehicle.min_gap
    glide = 0.0
    if track.commanded:
        run_up = math.sqrt(2.0 * max(spare - 1.0, 0.0) / (1.0 / driver.accel + 1.0 / driver.decel))
        glide = min(_GLIDE_SPEED, run_up, 0.6 * full)
    arrival = Arrival(
        link=line.link,
        group=groups.of_link[line.link],
        weight=weight,
        due=start + crosses + (full - speed) ** 2 / (2.0 * driver.accel * full),
        commit=start + commit,
        commit_speed=commit_speed,
        margin=(_CAV_MARGIN if vehicle.is_cav else _HUMAN_MARGIN) + _MARGIN_PER_SECOND * commit,
        line_speed=speed,
        full_speed=full,
        glide_speed=glide,
        accel=driver.accel,
        decel=driver.decel,
        spacing=spacing,
        standing_weight=_STANDING_WEIGHT * weight,
        rolling_delay=min(vehicle.speed, full) * (0.5 / driver.accel + 0.5 / driver.decel),
        headway=vehicle.headway
        + spacing / full
        + (0.0 if vehicle.is_cav else _HUMAN_HEADWAY_EXTRA),
    )
    committed = not previous and spare < 0.0 and state.lights[line.link] != RED
    return Approach(track, line, arrival, start + crosses, not previous, committed)


def _apply_experience(
    now: float,
    approaches: list[Approach],
    tracks: Sequence[Track],
    state: SignalState,
    exits: Exits,
    history: History,
) -> None:
    """Put off those who cannot go yet, and add weight to those who trap or hide others."""
    headed: set[str] = set()
    held_up: dict[Track | None, float] = {}
    for each in approaches:
        track, arrival = each.track, each.arrival
        wait, cannot_filter = exits.wait(track, each.line), 0.0
        if each.is_next:
            first = each.line.lane not in headed
            headed.add(each.line.lane)
            past = history.recall(now, track, each.line, state, first)
            behind = held_up.get(track.leader, 0.0) if track.is_queueing else 0.0
            held_up[track] = max(past.held_up, behind)
            wait, cannot_filter = max(wait, past.stalled), past.cannot_filter
            if past.hidden:
                each.arrival = arrival = arrival._replace(weight=arrival.weight + past.hidden)
        later = max(held_up.get(track, 0.0), wait - arrival.commit)
        if not each.committed and (later or cannot_filter):
            each.arrival = arrival._replace(
                due=arrival.due + later,
                commit=arrival.commit + later,
                filter_from=cannot_filter,
            )
    history.end_step(state)
    queueing = {each.track: each for each in approaches if each.is_next and not held_up[each.track]}
    for track, count in trapped_behind(list(queueing), tracks).items():
        arrival = queueing[track].arrival
        queueing[track].arrival = arrival._replace(weight=arrival.weight + count)


def _in_arrival_order(lane: list[Approach]) -> list[Approach]:
    """Those in the lane keep their order; those from elsewhere join as they come."""
    latest = -math.inf
    place = {}
    for each in lane:
        place[each] = max(latest, each.arrival.due)
        if each.track.vehicle.lane == each.line.lane:
            latest = place[each]
    return sorted(lane, key=lambda each: (not each.committed, place[each]))


def _note_blockers(queues: list[list[Approach]]) -> None:
    """Tie each vehicle to another queue that stands in its way, or to its own earlier stop line."""
    places: dict[tuple[Track | None, StopLine | None], tuple[int, int, int]] = {}
    start = 0
    for index, queue in enumerate(queues):
        for place, each in enumerate(queue, start):
            places[each.track, each.line if not each.is_next else None] = index, start, place
            places[each.track, each.line] = index, start, place
        start += len(queue)
    for index, queue in enumerate(queues):
        for each in queue:
            track, leader = each.track, each.track.leader
            if not each.is_next:
                blocker, slack = places.get((track, track.previous(each.line))), 0
            elif leader and leader.vehicle.speed < CRAWL and track.is_queueing:
                blocker, slack = places.get((leader, None)), _CARS_TO_UNBLOCK
            else:
                continue
            if blocker and blocker[0] != index:
                other, first, place = blocker
                each.arrival = each.arrival._replace(
                    blocking_queue=other, blocking_place=max(place - slack, first)
                )
