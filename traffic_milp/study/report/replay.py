"""A trace, regrouped from seconds into one track for each vehicle."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from traffic_milp.sim.results.pass_log import read_passes
from traffic_milp.sim.results.trace import FILE_NAME, TENTHS, Record, read_trace
from traffic_milp.study.report.roads import Roads, Turn
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD

MOST_SAMPLES = 3_000_000
"""Vehicle-seconds in one replay: what a browser holds with ease."""

Span = tuple[float, float]
WHOLE_RUN = (-math.inf, math.inf)


@dataclass
class Track:
    """A vehicle at each second from `start` on. Positions and speeds are in tenths."""

    vehicle: Record
    start: float
    lanes: list[int] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    speeds: list[int] = field(default_factory=list)
    plans: list[Record] = field(default_factory=list)
    passes: list[Record] = field(default_factory=list)


class Replay:
    """The part of a trace within `span`, up to `MOST_SAMPLES`."""

    def __init__(self, roads: Roads, records: Iterable[Record], span: Span) -> None:
        self.roads = roads
        self.tracks: dict[int, Track] = {}
        self.times: list[float] = []
        self.is_shortened = False
        self._vehicles: dict[int, Record] = {}
        self._lights: dict[str, list[tuple[float, str]]] = defaultdict(list)
        self._estimates: dict[float, list[list[float]]] = defaultdict(list)
        numbers, samples = count(), 0
        for record in records:
            if "plans" in record:
                self._add_plans(record["plans"])
            if "estimates" in record and span[0] <= record["at"]:
                self._estimates[record["at"]] += record["estimates"]
                samples += len(record["estimates"])
            if "time" not in record:
                continue
            self.is_shortened = samples > MOST_SAMPLES
            if record["time"] > span[1] or self.is_shortened:
                break
            self._vehicles.update((next(numbers), vehicle) for vehicle in record["entered"])
            for signal, lights in record["lights"].items():
                # A snapshot shows the lights of the second that has just passed.
                self._lights[signal].append((record["time"] - CONTROL_PERIOD, lights))
            if record["time"] >= span[0]:
                samples += self._add_second(record["time"], record["vehicles"])

    def content(self) -> Record:
        """What the page needs of the replay."""
        tracks = [
            {**vars(track), "route": self.roads.follow(track.lanes)[0]}
            for track in self.tracks.values()
        ]
        return {
            "begin": self.times[0],
            "end": self.times[-1],
            "tracks": tracks,
            "estimates": list(self._estimates.items()),
            "lights": [self._lights[signal] for signal in self.roads.signal_ids],
        }

    def add_passes(self, grants: Iterable[Pass]) -> None:
        by_vehicle = defaultdict(list)
        for track in self.tracks.values():
            by_vehicle[track.vehicle["id"]].append(track)
        for grant in grants:
            for track in by_vehicle[grant.vehicle]:
                if track.start <= grant.closes and grant.opens <= track.start + len(track.lanes):
                    track.passes.append(asdict(grant))

    def movement_delays(self) -> dict[Turn, list[float]]:
        """For each passage of a signal, the time lost since the vehicle left the one before."""
        delays = defaultdict(list)
        for track in self.tracks.values():
            edges, behind = self.roads.follow(track.lanes)
            lost, passed = 0.0, 0
            for lane, speed, junctions in zip(track.lanes, track.speeds, behind, strict=True):
                for index in range(passed, junctions):
                    if (turn := (edges[index], edges[index + 1])) in self.roads.signalled:
                        delays[turn].append(lost)
                        lost = 0.0
                passed = max(passed, junctions)
                free = min(self.roads.lanes[lane]["speed_limit"], track.vehicle["max_speed"])
                lost += max(0.0, 1 - speed / TENTHS / free) * CONTROL_PERIOD if free else 0.0
        return delays

    def _add_second(self, time: float, states: list[int]) -> int:
        self.times.append(time)
        for first in range(0, len(states), 4):
            number, lane, position, speed = states[first : first + 4]
            if number not in self.tracks:
                self.tracks[number] = Track(self._vehicles[number], time)
            track = self.tracks[number]
            track.lanes.append(lane)
            track.positions.append(position)
            track.speeds.append(speed)
        return len(states) // 4

    def _add_plans(self, plans: Iterable[tuple[int, str, int, list[int]]]) -> None:
        for number, controller, time, speeds in plans:
            if number in self.tracks:
                self.tracks[number].plans.append({"time": time, "by": controller, "speeds": speeds})


def read_replay(folder: Path, span: Span = WHOLE_RUN) -> Replay | None:
    """None if the run has no trace, or none of it lies within `span`."""
    records = read_trace(folder) if (folder / FILE_NAME).exists() else iter(())
    header = next(records, None)
    replay = Replay(Roads(header), records, span) if header else None
    if replay is None or not replay.times:
        return None
    replay.add_passes(read_passes(folder))
    return replay
