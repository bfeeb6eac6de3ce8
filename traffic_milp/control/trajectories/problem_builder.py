"""From the tracked vehicles and the searched plans to the MILP's input."""

from collections.abc import Sequence

import numpy as np

from traffic_milp.control.estimation.assignment import Track
from traffic_milp.control.estimation.paths import RoadMap, StopLine
from traffic_milp.control.kinematics import envelope, reach
from traffic_milp.control.scheduling.queues import Approach
from traffic_milp.control.scheduling.schedule import Proposal, Schedule
from traffic_milp.control.trajectories.neighbours import find_neighbours
from traffic_milp.milp.problem import (
    STOP_MARGIN,
    Candidate,
    Fleet,
    Junction,
    LaneUse,
    Outlook,
    Problem,
    StopLines,
)
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Floats, Ints

_SUDDEN = 1e3
_RUN_UP_SHARE = 0.6
_RUN_UP_OF_LANE = 0.25
_SAMPLING_ERROR = 0.4
"""Metres by which a path sampled once a second may run ahead of the true one."""
_TIME_TO_SPARE = 1.0
_START_WAVE = 1.0
"""Seconds between one vehicle of a queue moving off and the next."""

Meeting = tuple[int, StopLine]
"""A vehicle's place in the fleet, and a stop line ahead of it."""


def build_problem(
    roads: RoadMap, tracks: Sequence[Track], proposals: Sequence[Proposal], settings: Settings
) -> Problem:
    """`tracks` are the modelled vehicles, and become the fleet in that order."""
    horizon = settings.horizon
    fleet = _fleet(roads, tracks, settings)
    meetings = [
        (index, line)
        for index, track in enumerate(tracks)
        for line in _lines_in_reach(track, fleet.furthest[index, -1] + 2 * fleet.fastest[index, -1])
    ]
    moves, pairs = find_neighbours(roads, tracks, fleet.furthest, horizon)
    return Problem(
        horizon=horizon,
        fleet=fleet,
        stop_lines=_stop_lines(tracks, meetings, proposals, horizon),
        moves=moves,
        pairs=pairs,
        junctions=tuple(_junction(proposal, tracks, meetings) for proposal in proposals),
        outlook=_outlook(tracks, proposals, settings),
    )


def _fleet(roads: RoadMap, tracks: Sequence[Track], settings: Settings) -> Fleet:
    bounds = np.empty((4, len(tracks), settings.horizon + 1))
    for index, track in enumerate(tracks):
        driver = track.driver
        if track.vehicle.waiting and not track.stop_lines:
            # Nothing in this model would hold it, yet something does.
            driver = driver._replace(top_speed=0.0)
        braking = driver.decel if track.commanded else _SUDDEN
        bounds[:, index] = reach(track.path.limits, driver, braking, settings.horizon)
    slowest, fastest, nearest, furthest = bounds
    commanded = np.array([track.commanded for track in tracks], dtype=np.bool_)
    furthest[commanded, 1:] += _SAMPLING_ERROR
    return Fleet(
        vehicles=tuple(track.vehicle for track in tracks),
        lanes=tuple(_lane_use(roads, track) for track in tracks),
        commanded=commanded,
        accel=np.array([track.driver.accel for track in tracks]),
        decel=np.array([track.driver.decel for track in tracks]),
        headway=np.array([track.vehicle.headway for track in tracks]) * settings.headway_share,
        slowest=slowest,
        fastest=fastest,
        nearest=nearest,
        furthest=furthest,
    )


def _lane_use(roads: RoadMap, track: Track) -> LaneUse:
    vehicle = track.vehicle
    lane = roads.network.lanes[vehicle.lane]
    beside = [lane] if lane.internal else roads.edge_lanes[lane.edge]
    return LaneUse(
        edge=lane.edge,
        lane=lane.index,
        position=vehicle.position,
        remaining=lane.length - vehicle.position,
        usable=tuple(each.index for each in beside if vehicle.vehicle_class in each.allows),
        serving=track.path.serving,
        preferred=track.path.target,
    )


def _lines_in_reach(track: Track, metres: float) -> list[StopLine]:
    """Its next stop lines, up to the first that is out of reach or another controller's."""
    lines: list[StopLine] = []
    for own, next_on_path in zip(track.stop_lines, track.path.stop_lines, strict=False):
        if own is not next_on_path or (lines and track.distance(own) > metres):
            break
        lines.append(own)
    return lines


def _stop_lines(
    tracks: Sequence[Track], meetings: list[Meeting], proposals: Sequence[Proposal], horizon: int
) -> StopLines:
    signals = {proposal.signal.id: index for index, proposal in enumerate(proposals)}
    committed = {(a.track, a.line) for p in proposals for a in p.approaches if a.committed}
    ways: dict[tuple[str, str], int] = {}
    shortest = min((track.vehicle.length + track.vehicle.min_gap for track in tracks), default=1.0)
    envelopes = np.empty((len(meetings), horizon + 1, horizon + 1))
    for row, (index, line) in enumerate(meetings):
        envelopes[row] = envelope(tracks[index].path.limits, tracks[index].driver, line.at, horizon)
    lines = [line for _, line in meetings]
    span = np.array([line.span for line in lines], dtype=np.float64)
    return StopLines(
        vehicle=_whole([index for index, _ in meetings]),
        signal=_whole([signals[line.signal] for line in lines]),
        link=_whole([line.link for line in lines]),
        distance=np.array([max(tracks[index].distance(line), 0.0) for index, line in meetings]),
        span=span,
        speed_limit=np.array([line.speed_limit for line in lines]),
        way=_whole([ways.setdefault((line.lane, line.exit_lane), len(ways)) for line in lines]),
        capacity=(span // shortest).astype(np.int64) + 2,
        committed=np.array(
            [(tracks[i], line) in committed for i, line in meetings], dtype=np.bool_
        ),
        envelope=envelopes,
    )


def _junction(proposal: Proposal, tracks: Sequence[Track], meetings: list[Meeting]) -> Junction:
    approaches = proposal.approaches
    place_of = {(each.track, each.line): place for place, each in enumerate(approaches)}
    here = [(tracks[index], line) for index, line in meetings if line.signal == proposal.signal.id]
    # One that the search did not count on gets the last place, which is never served.
    places = _whole([place_of.get(meeting, -1) for meeting in here])
    unhindered = np.array([*(each.crosses for each in approaches), 0.0])[places]
    span = np.array([line.span for _, line in here])
    limit = np.array([line.speed_limit for _, line in here])
    accel = np.array([track.driver.accel for track, _ in here])

    def candidate(schedule: Schedule) -> Candidate:
        def pick(values: Floats, missing: float) -> Floats:
            return np.append(values, missing)[places]

        crosses, speed = pick(schedule.crosses, np.inf), pick(schedule.speeds, 0.0)
        doubt = np.clip(crosses - unhindered, 0.0, 1.5)
        crossing = span / limit + np.maximum(limit - speed, 0.0) ** 2 / (2.0 * accel * limit)
        return Candidate(
            lights=schedule.lights,
            cost=schedule.cost,
            opens=pick(schedule.opens, np.inf),
            closes=pick(schedule.closes, np.inf),
            enters=crosses - doubt - 0.01,
            leaves=crosses + crossing + doubt / 3.0,
        )

    shortlist = tuple(candidate(schedule) for schedule in proposal.schedules)
    return Junction(proposal.signal, proposal.state, proposal.green_due, shortlist)


def _outlook(tracks: Sequence[Track], proposals: Sequence[Proposal], settings: Settings) -> Outlook:
    """Where the back of its queue will be for each held vehicle, and when that moves off."""
    index_of = {track: index for index, track in enumerate(tracks)}
    held = np.zeros(len(tracks), dtype=np.bool_)
    delayed = held.copy()
    wait, room = np.zeros(len(tracks)), np.zeros(len(tracks))
    for proposal in proposals:
        best = proposal.schedules[0]
        times = zip(best.opens.tolist(), best.crosses.tolist(), strict=True)
        for queue in proposal.queues:
            ahead: dict[float, tuple[int, float]] = {}
            for each, (opens, crosses) in zip(queue, times, strict=False):
                count, metres = ahead.get(opens, (0, STOP_MARGIN))
                ahead[opens] = count + 1, metres + each.arrival.spacing
                index = index_of.get(each.track)
                if index is None or not each.is_next:
                    continue
                if each.track.commanded and not _may_dawdle(each):
                    continue
                delayed[index] = crosses > each.crosses + _TIME_TO_SPARE
                if opens >= settings.horizon:
                    held[index] = True
                    room[index] = each.track.distance(each.line) - metres
                    if each.track.commanded:
                        moves_off = opens + count * _START_WAVE - settings.horizon
                        wait[index] = min(moves_off, settings.longest_glide)
                        room[index] -= 0.0 if count else _run_up(each)
    return Outlook(delayed, held, wait, room)


def _may_dawdle(each: Approach) -> bool:
    """Only on the last stretch: further back, it would hold up traffic that is going elsewhere."""
    return each.track.distance(each.line) <= each.line.lane_length + 1.0


def _run_up(first: Approach) -> float:
    """The metres that the first of a queue keeps free, to be moving when its green comes."""
    driver, lane_length = first.track.driver, first.line.lane_length
    best_speed = first.arrival.full_speed * driver.decel / (driver.accel + driver.decel)
    needed = _RUN_UP_SHARE * best_speed**2 * (0.5 / driver.accel + 0.5 / driver.decel)
    return min(needed, _RUN_UP_OF_LANE * lane_length)


def _whole(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)
