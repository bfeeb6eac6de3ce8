"""From the tracked vehicles and their schedule to the MILP's input."""

from collections.abc import Sequence

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.estimation.paths import RoadMap, StopLine
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.waits import START_WAVE
from traffic_milp.control.kinematics import envelope, reach
from traffic_milp.control.scheduling.discharge import run_up
from traffic_milp.control.scheduling.schedule import Crossing, SignalSchedule
from traffic_milp.control.trajectories.gliding import Glides
from traffic_milp.control.trajectories.neighbours import find_neighbours
from traffic_milp.milp.problem import (
    STOP_MARGIN,
    Fleet,
    Junction,
    LaneUse,
    Outlook,
    Passages,
    Problem,
    StopLines,
)
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Ints

_SUDDEN = 1e3
_SAMPLING_ERROR = 2.0
"""Metres by which a vehicle may run ahead of its predicted path, which brakes early for turns."""
_TIME_TO_SPARE = 1.0
_DOUBT = 1.5
"""The most seconds by which a vehicle that is held up may cross sooner than scheduled."""

Meeting = tuple[int, StopLine]
"""A vehicle's place in the fleet, and a stop line ahead of it."""
Crossings = dict[tuple[Track, StopLine], tuple[Arrival, Crossing]]


def build_problem(
    roads: RoadMap,
    tracks: Sequence[Track],
    schedules: Sequence[SignalSchedule],
    glides: Glides,
    settings: Settings,
) -> Problem:
    """`tracks` are the modelled vehicles, and become the fleet in that order."""
    horizon = settings.horizon
    fleet = _fleet(roads, tracks, glides, settings)
    in_reach = (fleet.furthest[:, -1] + 2 * fleet.fastest[:, -1]).tolist()
    meetings = [
        (index, line)
        for index, track in enumerate(tracks)
        for line in _lines_in_reach(track, in_reach[index])
    ]
    moves, pairs = find_neighbours(roads, tracks, fleet.furthest, horizon)
    crossings = {
        (each.track, each.line): (each, crossing)
        for schedule in schedules
        for each, crossing in schedule.crossings.items()
    }
    signals = [schedule.signal.id for schedule in schedules]
    return Problem(
        horizon=horizon,
        fleet=fleet,
        stop_lines=_stop_lines(tracks, meetings, signals, crossings, horizon),
        moves=moves,
        pairs=pairs,
        junctions=tuple(Junction(s.signal, s.state, s.green_due, s.lights) for s in schedules),
        passages=_passages(tracks, meetings, crossings),
        outlook=_outlook(tracks, crossings, glides, settings),
    )


def _fleet(roads: RoadMap, tracks: Sequence[Track], glides: Glides, settings: Settings) -> Fleet:
    bounds = np.empty((4, len(tracks), settings.horizon + 1))
    for index, track in enumerate(tracks):
        driver = track.driver
        if track.vehicle.waiting and not track.stop_lines:
            # Nothing in this model would hold it, yet something does.
            driver = driver._replace(top_speed=0.0)
        braking = driver.decel if track.commanded else _SUDDEN
        bounds[:, index] = reach(track.path.limits, driver, braking, settings.horizon)
        if (speeds := glides.get(track)) is not None:
            bounds[1, index, : len(speeds)] = np.clip(speeds, *bounds[:2, index, : len(speeds)])
    slowest, fastest, nearest, furthest = bounds
    commanded = np.array([track.commanded for track in tracks], dtype=np.bool_)
    furthest[:, 1:] += _SAMPLING_ERROR * commanded[:, None]
    headway = np.array([track.headway for track in tracks])
    return Fleet(
        vehicles=tuple(track.vehicle for track in tracks),
        lanes=tuple(_lane_use(roads, track) for track in tracks),
        commanded=commanded,
        accel=np.array([track.driver.accel for track in tracks]),
        decel=np.array([track.driver.decel for track in tracks]),
        headway=headway * settings.headway_share,
        own_headway=headway,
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
    tracks: Sequence[Track],
    meetings: list[Meeting],
    signals: list[str],
    crossings: Crossings,
    horizon: int,
) -> StopLines:
    scheduled = [crossings.get((tracks[index], line)) for index, line in meetings]
    ways: dict[tuple[str, str], int] = {}
    shortest = min((track.vehicle.length + track.vehicle.min_gap for track in tracks), default=1.0)
    envelopes = np.empty((len(meetings), horizon + 1, horizon + 1))
    for row, (index, line) in enumerate(meetings):
        envelopes[row] = envelope(tracks[index].path.limits, tracks[index].driver, line.at, horizon)
    lines = [line for _, line in meetings]
    span = np.array([line.span for line in lines], dtype=np.float64)
    return StopLines(
        vehicle=_whole([index for index, _ in meetings]),
        signal=_whole([signals.index(line.signal) for line in lines]),
        link=_whole([line.link for line in lines]),
        distance=np.array([max(tracks[index].distance(line), 0.0) for index, line in meetings]),
        span=span,
        speed_limit=np.array([line.speed_limit for line in lines]),
        onward_limit=np.array([_onward_limit(tracks[index], line) for index, line in meetings]),
        way=_whole([ways.setdefault((line.lane, line.exit_lane), len(ways)) for line in lines]),
        capacity=(span // shortest).astype(np.int64) + 2,
        committed=np.array([bool(each and each[0].committed) for each in scheduled], np.bool_),
        envelope=envelopes,
        by_pass=np.array([bool(each and each[1].by_pass) for each in scheduled], np.bool_),
    )


def _onward_limit(track: Track, line: StopLine) -> float:
    beyond = line.at + line.span + 0.01
    limits: list[float] = [limit for end, limit in track.path.limits.tolist() if end > beyond]
    return max(limits, default=0.0) * track.driver.limit_factor


def _passages(tracks: Sequence[Track], meetings: list[Meeting], crossings: Crossings) -> Passages:
    """A vehicle that is held up may cross somewhat before or after its scheduled time."""
    rows = []
    for index, line in meetings:
        arrival, crossing = crossings.get((tracks[index], line), (None, Crossing()))
        doubt = min(max(crossing.time - arrival.crosses, 0.0), _DOUBT) if arrival else 0.0
        soonest = crossing.time - doubt
        if arrival and tracks[index].follows_unseen:  # who may not be there
            soonest = min(soonest, arrival.crosses)
        limit, accel = line.speed_limit, tracks[index].driver.accel
        across = line.span / limit + max(limit - crossing.speed, 0.0) ** 2 / (2.0 * accel * limit)
        enters = max(soonest - 0.01, crossing.opens)
        leaves = crossing.time + across + doubt / 3.0
        if crossing.by_pass:
            # Its on-board controller keeps it able to stop until it has the grant.
            rows.append((-1.0, crossing.closes, crossing.time - 0.01, crossing.time + across))
        else:
            rows.append((crossing.opens, crossing.closes, enters, leaves))
    return Passages(*np.array(rows, dtype=np.float64).reshape(-1, 4).T)


def _outlook(
    tracks: Sequence[Track], crossings: Crossings, glides: Glides, settings: Settings
) -> Outlook:
    """Where the back of its queue will be for each held vehicle, and when that moves off."""
    index_of = {track: index for index, track in enumerate(tracks)}
    held = np.zeros(len(tracks), dtype=np.bool_)
    delayed = held.copy()
    wait, room = np.zeros(len(tracks)), np.zeros(len(tracks))
    ahead: dict[tuple[str, float], tuple[int, float]] = {}
    for each, crossing in crossings.values():
        queue, vehicle = (each.line.lane, crossing.opens), each.track.vehicle
        count, metres = ahead.get(queue, (0, STOP_MARGIN))
        if each.track.is_sure:
            ahead[queue] = count + 1, metres + vehicle.length + vehicle.min_gap
        index = index_of.get(each.track)
        if index is None or not each.is_next or (each.track.commanded and not _may_dawdle(each)):
            continue
        delayed[index] = crossing.time > each.crosses + _TIME_TO_SPARE
        if crossing.opens >= settings.horizon and each.track not in glides:
            held[index] = True
            room[index] = each.track.distance(each.line) - metres
            if each.track.commanded:
                moves_off = crossing.opens + count * START_WAVE - settings.horizon
                wait[index] = min(moves_off, settings.longest_glide)
                room[index] -= 0.0 if count else run_up(each)
    return Outlook(delayed, held, wait, room)


def _may_dawdle(each: Arrival) -> bool:
    """Only on the last stretch: further back, it would hold up traffic that is going elsewhere."""
    track = each.track
    return track.distance(each.line) <= each.line.lane_length + 1.0 and track.may_glide


def _whole(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)
