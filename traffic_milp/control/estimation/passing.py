"""Which CAVs could use a pass, and which are already using one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.estimation.paths import RoadMap, StopLine
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.passing.timing import ENTRY_MARGIN, cleared, entry, room_to_halt
from traffic_milp.settings import Settings
from traffic_milp.world.network import GREENS
from traffic_milp.world.passes import Pass, Sighting
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot

_MOST_TRIES = 3
"""A CAV that has let so many passes go by at one line waits for a green."""
_DOUBT = 1.0
"""Metres by which the CAV's own measure of the way to the next line may differ."""
_MOST_DOUBT = 0.3
"""Seconds that the radio's faults may add to a pass at close lines."""
_SLOW = 3.0
_LEAST_LEFT = 1.0
"""Seconds of a window that must be left when the CAV can be at the line."""

Grants = Mapping[tuple[str, str, int], list[Pass]]
"""By vehicle, signal and link."""


def note_passes(
    roads: RoadMap, snapshot: Snapshot, arrivals: Sequence[Arrival], settings: Settings
) -> None:
    """One that can still make a granted window needs nothing more: it is committed."""
    barred, granted = settings.without_passes, defaultdict(list)
    for grant in snapshot.passes:
        granted[grant.vehicle, grant.signal, grant.link].append(grant)
    for each in arrivals:
        vehicle, line = each.track.vehicle, each.line
        if not vehicle.is_cav or vehicle.id in barred:
            continue
        grants = granted[vehicle.id, line.signal, line.link]
        tried = each.track.past.grants.setdefault(line.signal, set())
        tried.update(grants)
        tries = sum(grant.link == line.link for grant in tried)
        each.may_pass = tries < _MOST_TRIES and _has_a_clear_way(roads, each.track, line)
        if _is_sure_enough(settings):
            _note_close_lines(each, granted, snapshot)
        else:
            each.may_pass &= not _close_line(each.track, line)
        if not each.upstream or each.upstream.committed:
            for grant in grants:
                _commit_if_in_time(roads, each, grant, snapshot.time)
        else:
            each.awaits_upstream = _still_of_use(grants, each, snapshot.time) is not None


def sighting(roads: RoadMap, arrival: Arrival) -> Sighting:
    """As the CAV will see itself, but for its leader."""
    track, line, driver = arrival.track, arrival.line, arrival.track.driver
    ends, limits = track.path.limits.T
    limit = min(driver.top_speed, float(limits[(ends >= line.at).argmax()]) * driver.limit_factor)
    return Sighting(
        vehicle=track.vehicle.id,
        signal=line.signal,
        link=line.link,
        distance=max(track.distance(line), 0.01),
        across=line.span + track.vehicle.length,
        clearance=roads.passes.timing(line.signal, line.link).clearance_at(arrival.full_speed),
        speed=driver.speed,
        accel=driver.accel,
        decel=driver.decel,
        approach_limit=max(limit, 1.0),
        crossing_limit=arrival.full_speed,
    )


def _has_a_clear_way(roads: RoadMap, track: Track, line: StopLine) -> bool:
    """It has no stop to make, and could pass each line that follows closely too, in its lane."""
    if line.signal not in roads.network.signals:
        return False
    to_stop = roads.distance_to_stop(track.vehicle, track.path)
    if to_stop is not None and to_stop - track.distance(line) <= _room(track, line):
        return False
    if following := _close_line(track, line):
        keeps_lane = following.lane in dict(track.path.lanes)
        if not (keeps_lane and _has_a_clear_way(roads, track, following)):
            return False
    return line.link in roads.passes.passable(line.signal)


def _is_sure_enough(settings: Settings) -> bool:
    """Over a poor radio, a CAV so often misses one of two windows that a green serves it better."""
    doubt = settings.v2i_delay + CONTROL_PERIOD * settings.v2i_loss
    return doubt + settings.position_noise / _SLOW <= _MOST_DOUBT


def _room(track: Track, line: StopLine) -> float:
    driver = track.driver
    speed = max(min(driver.top_speed, line.speed_limit * driver.limit_factor), 1.0)
    return room_to_halt(line.span + track.vehicle.length, speed, driver.decel) + _DOUBT


def _close_line(track: Track, line: StopLine) -> StopLine | None:
    following = next((other for other in track.path.stop_lines if other.at > line.at), None)
    return following if following and following.at - line.at <= _room(track, line) else None


def _note_close_lines(each: Arrival, granted: Grants, snapshot: Snapshot) -> None:
    """One that has to brake for want of the second pass waits for a green at the first line."""
    track, lines = each.track, each.track.path.stop_lines
    if following := _close_line(track, each.line):
        grants = granted[track.vehicle.id, following.signal, following.link]
        each.leads_on_to = following
        each.onward_grant = _still_of_use(grants, each, snapshot.time)
        each.may_pass &= each.onward_grant is not None or each.commit > CONTROL_PERIOD
    earlier = lines[: lines.index(each.line)]
    if earlier and all(_close_line(track, line) for line in earlier):
        first = snapshot.signals.get(lines[0].signal)
        each.leads_on_from = earlier if first and first.lights[lines[0].link] not in GREENS else ()


def _still_of_use(grants: Sequence[Pass], each: Arrival, now: float) -> Pass | None:
    return next(
        (grant for grant in grants if grant.closes - now > each.crosses + _LEAST_LEFT), None
    )


def _commit_if_in_time(roads: RoadMap, each: Arrival, grant: Pass, now: float) -> None:
    seen = sighting(roads, each)
    time, speed = entry(seen, grant.opens - now + ENTRY_MARGIN)
    if now < grant.closes and (
        each.spare < 0.0 or cleared(seen, time, speed) <= grant.closes - now
    ):
        each.committed = each.has_pass = True
        each.crosses, each.speed = time, min(speed, each.full_speed)
