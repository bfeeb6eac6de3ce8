"""A trace, regrouped from seconds into one track for each vehicle."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from traffic_milp.sim.results.pass_log import read_passes
from traffic_milp.sim.results.trace import FILE_NAME, Record, read_trace
from traffic_milp.study.report.roads import TracedRoads, Turn
from traffic_milp.study.report.tracks import Journey, Passage
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD

MOST_SAMPLES = 3_000_000
"""Vehicle-seconds in one replay: what a browser holds with ease."""
_FOLLOWED_S = 300
"""How long after a span its vehicles are followed, to see which way they turn."""

Span = tuple[float, float]
WHOLE_RUN = (-math.inf, math.inf)


class Replay:
    """The part of a trace within `span`, up to `MOST_SAMPLES`.

    Its vehicles are read from their entry on, since their delays began then.
    """

    def __init__(
        self, roads: TracedRoads, records: Iterable[Record], span: Span, grants: Iterable[Pass]
    ) -> None:
        self.roads = roads
        self.vehicles: list[Record] = []
        """All that have entered, by number."""
        self.tracks: dict[int, Journey] = {}
        self.times: list[float] = []
        self.is_shortened = False
        self._lights: dict[str, list[tuple[float, str]]] = defaultdict(list)
        self._estimates: dict[float, list[list[float]]] = defaultdict(list)
        self._ahead: dict[int, list[str]] = {}
        self._passages: list[Passage] = []
        self._read(records, span)
        if self.times:
            self._finish_tracks(grants)

    def content(self) -> Record:
        """What the page needs of the replay."""
        return {
            "begin": self.times[0],
            "end": self.times[-1],
            "tracks": [vars(track) for track in self.tracks.values()],
            "estimates": list(self._estimates.items()),
            "lights": [self._lights[signal] for signal in self.roads.signal_ids],
        }

    def movement_delays(self, since: float = -math.inf) -> dict[Turn, list[float]]:
        """For each passage of a signal, the time lost since the vehicle left the one before."""
        delays, first = defaultdict(list), max(since, self.times[0])
        for passage in self._passages:
            if passage.left is not None and first <= passage.left <= self.times[-1]:
                delays[passage.turn].append(passage.lost)
        return delays

    def _read(self, records: Iterable[Record], span: Span) -> None:
        samples, is_over = 0, False
        for record in records:
            self._ahead.update(record.get("ahead", ()))
            self._add_plans(record.get("plans", ()))
            if "estimates" in record and span[0] <= record["at"] and not is_over:
                self._estimates[record["at"]] += record["estimates"]
                samples += len(record["estimates"])
            if "time" not in record:
                continue
            time, states = record["time"], record["vehicles"]
            self.is_shortened = samples > MOST_SAMPLES and (self.is_shortened or time <= span[1])
            is_over = time > span[1] or self.is_shortened
            if is_over and (not self.times or time > self.times[-1] + _FOLLOWED_S):
                return
            self.vehicles += record["entered"]
            if not self.times:
                self.tracks = {n: self.tracks[n] for n in states[::4] if n in self.tracks}
            self._add_second(time, states, admits=not is_over)
            if is_over:
                continue
            for signal, lights in record["lights"].items():
                # A snapshot shows the lights of the second that has just passed.
                self._lights[signal].append((time - CONTROL_PERIOD, lights))
            if time >= span[0]:
                self.times.append(time)
                samples += len(states) // 4

    def _add_second(self, time: float, states: list[int], admits: bool) -> None:
        for first in range(0, len(states), 4):
            number, lane, position, speed = states[first : first + 4]
            if admits and number not in self.tracks:
                self.tracks[number] = Journey(self.vehicles[number], time)
            if track := self.tracks.get(number):
                track.lanes.append(lane)
                track.positions.append(position)
                track.speeds.append(speed)

    def _add_plans(self, plans: Iterable[tuple[int, str, int, list[int]]]) -> None:
        for number, controller, time, speeds in plans:
            if number in self.tracks:
                self.tracks[number].plans.append({"time": time, "by": controller, "speeds": speeds})

    def _finish_tracks(self, grants: Iterable[Pass]) -> None:
        by_vehicle = defaultdict(list)
        for grant in grants:
            by_vehicle[grant.vehicle].append(grant)
        for number, track in self.tracks.items():
            passages = track.follow(self.roads, self._ahead.get(number, ()))
            crossings = [(self.roads.signalled[p.turn]["signal"], p.crossed) for p in passages]
            track.take_passes(by_vehicle[track.vehicle["id"]], crossings)
            track.cut(self.times[0], self.times[-1])
            self._passages += passages


def read_roads(folder: Path) -> TracedRoads | None:
    header = next(_records(folder), None)
    return TracedRoads(header) if header else None


def read_replay(folder: Path, span: Span = WHOLE_RUN) -> Replay | None:
    """None if the run has no trace, or none of it lies within `span`."""
    records = _records(folder)
    header = next(records, None)
    replay = Replay(TracedRoads(header), records, span, read_passes(folder)) if header else None
    return replay if replay and replay.times else None


def _records(folder: Path) -> Iterator[Record]:
    return read_trace(folder) if (folder / FILE_NAME).exists() else iter(())
