"""SPATEM and MAPEM as tshark decodes them, judged against the lights that SUMO recorded."""

import json
import math
import struct
import subprocess
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple
from xml.etree import ElementTree

USER_LINK_TYPE = 147
AS_ITS = 'uat:user_dlts:"User 0 (DLT=147)","its","0","","0",""'
LETTERS = "?OsrugGyyo"
"""SUMO's for each MovementPhaseState."""
FIXED_TIME, TRAFFIC_DEPENDENT, OFF = 5, 6, 9
BEYOND = 36000
LOOK_AHEADS = (5, 10)
HOUR = 3600


def write_pcap(path: Path, messages: Iterable[bytes]) -> Path:
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**18, USER_LINK_TYPE))
        for message in messages:
            file.write(struct.pack("<IIII", 0, 0, len(message), len(message)) + message)
    return path


def tshark(pcap: Path, *options: str) -> str:
    command = ["tshark", "-n", "-r", str(pcap), "-o", AS_ITS, *options]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def decode(pcap: Path) -> tuple[list[dict[str, Any]], int]:
    """Each message's intersection, and how many messages tshark finds fault with."""
    packets = json.loads(tshark(pcap, "-T", "json", "--no-duplicate-keys"))
    intersections, malformed = [], 0
    for packet in packets:
        found = [*find(packet, "IntersectionState_element", "IntersectionGeometry_element")]
        if len(found) != 1 or any(find(packet, "_ws.malformed", "_ws.expert")):
            malformed += 1
        else:
            intersections += found
    return intersections, malformed


def find(tree: Any, *names: str) -> Iterator[Any]:
    """The fields with these names, at any depth and whatever protocol's prefix they have."""
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key in names or key.partition(".")[2] in names:
            yield value
        else:
            yield from find(value, *names)


def number(tree: Any, name: str) -> int | None:
    return next(map(int, find(tree, name)), None)


class Event(NamedTuple):
    """A light and its end times, on the plant's clock. None where the message gives none."""

    light: str
    earliest: float | None = None
    likely: float | None = None
    latest: float | None = None
    confidence: int | None = None


@dataclass(frozen=True)
class Movement:
    """What one SPATEM says of one link. `modes` are the status bits that are set."""

    signal: str
    link: int
    time: float
    modes: tuple[int, ...]
    events: tuple[Event, ...]


def event_at(time: float, phase: int, *timing: int) -> Event:
    """`timing` is empty, or the minimum, likely and maximum end and the confidence."""
    ends = (
        math.inf if mark == BEYOND else round(time + (mark / 10 - time + 0.1) % HOUR - 0.1, 3)
        for mark in timing[:3]
    )
    return Event(LETTERS[phase], *ends, *timing[3:])


def set_bits(status: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(16) if status >> (15 - bit) & 1)


def read_movements(pcap: Path) -> tuple[list[Movement], int]:
    """Those of every SPATEM, and how many messages of any kind tshark finds fault with."""
    names = ("name", "moy", "timeStamp", "intersectionState.status", "signalGroup")
    names += ("state_time_speed", "eventState")
    names += ("minEndTime", "likelyTime", "maxEndTime", "confidence")
    fields = ["_ws.malformed", "_ws.expert", *(f"dsrc.{name}" for name in names)]
    listing = tshark(pcap, "-Tfields", "-Eaggregator=;", *(f"-e{field}" for field in fields))
    said, malformed = [], 0
    for line in listing.splitlines():
        broken, doubted, name, minute, stamp, status, *lists = line.split("\t")
        if broken or doubted:
            malformed += 1
        elif minute:
            time, modes = (
                60 * int(minute) + int(stamp) / 1000,
                set_bits(int(status.replace(":", ""), 16)),
            )
            groups, counts, phases, *columns = (
                [*map(int, each.split(";"))] for each in lists if each
            )
            phases_left, timings = iter(phases), zip(*columns, strict=True)
            for group, count in zip(groups, counts, strict=True):
                # The listing does not say which events have times. In fixed time the last has none.
                timed = islice(timings, count - (FIXED_TIME in modes))
                rows = zip_longest(islice(phases_left, count), timed, fillvalue=())
                events = tuple(event_at(time, phase, *timing) for phase, timing in rows)
                said.append(Movement(name, group - 1, time, modes, events))
            malformed += any(timings)
    return said, malformed


class Lights:
    """A run's signals.xml, in which each record holds from its time on."""

    def __init__(self, path: Path) -> None:
        self._times: dict[tuple[str, int], list[float]] = defaultdict(list)
        self._lights: dict[tuple[str, int], list[str]] = defaultdict(list)
        self.end = 0.0
        for record in ElementTree.parse(path).iter("tlsState"):
            self.end = float(record.attrib["time"])
            for link, light in enumerate(record.attrib["state"].replace("Y", "y")):
                key = record.attrib["id"], link
                if self._lights[key][-1:] != [light]:
                    self._times[key].append(self.end)
                    self._lights[key].append(light)

    def until(self, signal: str, link: int, time: float) -> str:
        """The light shown up to `time`, or empty at the start."""
        index = bisect_left(self._times[signal, link], time)
        return self._lights[signal, link][index - 1] if index else ""

    def since(self, signal: str, link: int, time: float) -> Iterator[tuple[str, float | None]]:
        """The light at `time` and those after it, each with its end if the run saw that."""
        times, lights = self._times[signal, link], self._lights[signal, link]
        for index in range(max(bisect_right(times, time + 1e-6) - 1, 0), len(times)):
            yield lights[index], times[index + 1] if index + 1 < len(times) else None


def judge(said: Iterable[Movement], lights: Lights) -> dict[str, Any]:
    """A later event is judged if the lights before it came as listed; in fixed time they must."""
    counts = Counter(dict.fromkeys(("lights compared", "lights that differ"), 0))
    counts.update({"guarantees checked": 0, "guarantees broken": 0, "lights in fixed time": 0})
    errors: dict[str, list[float | None]] = defaultdict(list)
    for each in said:
        if each.time > lights.end:
            continue
        real = list(islice(lights.since(each.signal, each.link, each.time), 6))
        counts["lights compared"] += 1
        counts["lights that differ"] += not real or real[0][0] != each.events[0].light
        if each.events[0].earliest is None:
            continue
        counts["lights in fixed time"] += FIXED_TIME in each.modes
        listed = iter(each.events)
        for light, end in real:
            event = next(listed, None)
            if event and event.light != light:
                counts["guarantees broken"] += FIXED_TIME in each.modes
                event, listed = None, iter(())
            if event and event.earliest is not None:
                is_early = end is not None and end < event.earliest - 1e-3
                counts["guarantees checked"] += 1
                counts["guarantees broken"] += is_early or (end or lights.end) > event.latest + 1e-3
            if end is not None and light not in "yu":
                for label, error in _errors(event, light, end, each.time):
                    errors[label].append(error)
    return {**counts, **{label: _spread(errors[label]) for label in sorted(errors)}}


def _errors(
    event: Event | None, light: str, end: float, time: float
) -> Iterator[tuple[str, float | None]]:
    """A confidence of 0 marks no forecast, only a time that the light is expected to outlast."""
    error = abs(event.likely - end) if event and event.confidence else None
    if error is not None and (ahead := event.likely - time) < HOUR and round(ahead) in LOOK_AHEADS:
        yield f"likely end announced {round(ahead):2} s ahead", error
    if (ahead := round(end - time)) in LOOK_AHEADS:
        yield f"likely end {ahead:2} s before the real", error
        if ahead == LOOK_AHEADS[-1]:
            yield f"likely end {ahead:2} s before, {'red' if light == 'r' else 'green'}s", error


def _spread(cases: list[float | None]) -> str:
    errors = sorted(error for error in cases if error is not None)
    coverage = f"{len(errors)} of {len(cases)} ({len(errors) / len(cases):.1%})"
    if not errors:
        return coverage
    return (
        f"{coverage}; error: mean {fmean(errors):.2f} s, median {errors[len(errors) // 2]:.1f} s, "
        f"{bisect_right(errors, 1.0) / len(errors):.0%} within 1 s"
    )
