"""Queues in each other's way: full exits, and traffic trapped behind a queue."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from traffic_milp.control.estimation.assignment import CRAWL, EXIT_ZONE, Track
from traffic_milp.control.estimation.paths import RoadMap, StopLine
from traffic_milp.world.network import PERMISSIVE, Signal

_ACROSS_JUNCTION = 25.0
_AT_LINE = 3.0
_EXIT_WAIT = 6.0
_NO_ROOM_TO_QUEUE = 20.0
"""A queue on a shorter road reaches into the junction before it, and the two can lock."""
_BLOCKS_AFTER = 5.0
_BLOCK_WAIT = 15.0


def trapped_behind(queueing: Sequence[Track], tracks: Sequence[Track]) -> Counter[Track]:
    """For each queueing vehicle, how many it holds up who are not in this signal's queues.

    They stand behind it but turn off sooner, or wait at a side road that it stands across.
    """
    standing = {track: None for track in queueing if track.vehicle.speed < CRAWL}
    trapped: Counter[Track] = Counter()
    if not standing:
        return trapped
    for track in tracks:
        if track.vehicle.speed >= CRAWL or track in standing or track.path.inside:
            continue
        front = track
        for _ in tracks:
            if front in standing or not (front.leader and front.is_queueing):
                break
            front = front.leader
        if front in standing:
            trapped[front] += 1
        elif _gives_way(front):
            nearest = min(standing, key=lambda other: _apart(front, other))
            if _apart(front, nearest) < _ACROSS_JUNCTION:
                trapped[nearest] += 1
    return trapped


def _gives_way(track: Track) -> bool:
    """It stands at, or in, a junction without a signal."""
    path, vehicle = track.path, track.vehicle
    if path.inside or (path.stop_lines and track.distance(path.stop_lines[0]) < _AT_LINE):
        return False
    return bool(vehicle.waiting) and (
        path.may_yield or path.limits[0, 0] - vehicle.position < _AT_LINE
    )


def _apart(one: Track, other: Track) -> float:
    return math.hypot(one.vehicle.x - other.vehicle.x, one.vehicle.y - other.vehicle.y)


class CloseTurns:
    """Permissive turns from a short road between two stop lines, as across a median.

    One who waits there for a gap soon has others standing in the junction behind. If a turn the
    other way waits for those, neither junction ever clears.
    """

    def __init__(self, roads: RoadMap, signal: Signal) -> None:
        lanes = roads.network.lanes
        self._ways = {
            way
            for way in roads.guarded[signal.id]
            if lanes[way.from_lane].length < _NO_ROOM_TO_QUEUE
            and any(phase[way.link] == PERMISSIVE for phase in signal.phases)
            and any(entry.signal for entry in roads.arriving.get(lanes[way.from_lane].edge, ()))
        }

    def waiting(self, tracks: Sequence[Track]) -> set[int]:
        """The links of those for which somebody stands in a junction: this, or the one before."""
        standing = {
            way for track in tracks if track.vehicle.waiting and (way := track.path.crossing)
        }
        overfull = {way.to_lane for way in standing}
        return {way.link for way in self._ways if way in standing or way.from_lane in overfull}


class Exits:
    """Counts vehicles into the room that is left beyond a junction."""

    def __init__(self, tracks: Sequence[Track], announced_room: Mapping[str, float]) -> None:
        self._announced = announced_room
        self._room: dict[str, float] = {}
        self._on_lane: dict[str, list[Track]] = defaultdict(list)
        for track in sorted(tracks, key=lambda track: track.vehicle.position):
            self._on_lane[track.vehicle.lane].append(track)
        self._blocked = {
            way.from_lane
            for track in tracks
            if track.vehicle.waiting >= _BLOCKS_AFTER
            and (way := track.path.crossing)
            and not way.signal
        }

    def wait(self, track: Track, line: StopLine) -> float:
        """Take this vehicle's share of its exit; the seconds that it must wait if none is left."""
        if self._blocked and self._meets_a_block(track, line):
            return _BLOCK_WAIT
        if line.exit_lane not in self._room:
            self._room[line.exit_lane] = self._measure(track, line)
        self._room[line.exit_lane] -= track.vehicle.length + track.vehicle.min_gap
        return _EXIT_WAIT if self._room[line.exit_lane] < -track.vehicle.min_gap else 0.0

    def _meets_a_block(self, track: Track, line: StopLine) -> bool:
        """Somebody stands in a junction without a signal, at the end of a short road ahead."""
        return any(
            lane in self._blocked and line.at < start and end - start < _NO_ROOM_TO_QUEUE
            for (lane, start), (_, end) in pairwise(track.path.lanes)
        )

    def _measure(self, track: Track, line: StopLine) -> float:
        """Metres from the junction to the first standing queue, less what is already on its way."""
        taken = 0.0
        for lane, start in track.path.lanes:
            beyond = start - line.at - line.span
            if beyond < -0.01:
                continue
            if lane in self._announced:
                return beyond + self._announced[lane] - taken
            if beyond > EXIT_ZONE:
                break
            for other in self._on_lane.get(lane, ()):
                vehicle = other.vehicle
                if vehicle.waiting and not (
                    other.stop_lines and other.stop_lines[0].signal == line.signal
                ):
                    return beyond + vehicle.position - vehicle.length - taken
                taken += vehicle.length + vehicle.min_gap
        return float("inf")
