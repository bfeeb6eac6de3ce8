"""What went wrong in runs, by kind, with the times and places that SUMO recorded."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from traffic_milp.sim.results.trace import Record
from traffic_milp.sim.xml_files import elements
from traffic_milp.study.incidents import SAFETY_COUNTS
from traffic_milp.study.report.roads import TracedRoads
from traffic_milp.study.runs import figures, read_summary, rejected_commands

MOST_EVENTS = 100
"""Of one kind. SUMO's log has no more than this either."""

_WARNINGS = {
    "collisions": re.compile(r"collision with (vehicle|person) '"),
    "teleports": re.compile(r"Teleporting vehicle '"),
    "emergency_stops": re.compile(r"' performs emergency stop "),
    "emergency_braking": re.compile(r"' performs emergency braking "),
}
_TIME = re.compile(r"time=(\d+(?:\.\d+)?)")
_PLACE = re.compile(r"(?:lane|edge)[= ]'([^']*)'")
_PARTY = re.compile(r"(?:[Vv]ehicle|[Pp]erson) '([^']*)'")
_CAUSE = re.compile(r"because of [a-z ]*[a-z]|waited too long(?: \([a-z ]+\))?")


class _Event(NamedTuple):
    kind: str
    time: float
    lane: str
    parties: list[str]
    cause: str = ""


def safety_by_kind(folders: Sequence[Path], roads: TracedRoads | None = None) -> list[Record]:
    """The counts over these runs that are not 0. `roads` puts their places into words."""
    totals: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    events: dict[str, list[Record]] = defaultdict(list)
    for folder in folders:
        summary = read_summary(folder)
        found = figures(summary)
        totals.update({name: int(found.get(name) or 0) for name in SAFETY_COUNTS})
        reasons += rejected_commands(summary)
        seed = summary["settings"]["seed"] if folders[1:] else None
        for event in _events(folder):
            if len(events[event.kind]) < MOST_EVENTS:
                events[event.kind].append({**_described(event, roads), "seed": seed})
    return [
        {
            "words": words,
            "count": totals[name],
            "events": events[name],
            "reasons": reasons.most_common() if name == "rejected_commands" else [],
        }
        for name, words in SAFETY_COUNTS.items()
        if totals[name]
    ]


def safety_of_means(row: Mapping[str, float | None]) -> list[Record]:
    """The same, without times and places, from a sweep's row of means."""
    seeds = row["seeds"] or 0
    totals = {words: round((row.get(name) or 0) * seeds) for name, words in SAFETY_COUNTS.items()}
    return [{"words": words, "count": total} for words, total in totals.items() if total]


def _described(event: _Event, roads: TracedRoads | None) -> Record:
    place, point = (roads and roads.place(event.lane)) or (f"on {event.lane}", None)
    told = {"time": event.time, "parties": event.parties, "cause": event.cause}
    return {**told, "place": place, "point": point}


def _events(folder: Path) -> Iterator[_Event]:
    """A run of release 0.1.0 has its collisions only in the log."""
    has_record = (folder / "collisions.xml").exists()
    for collision in elements(folder / "collisions.xml", ["collision"]) if has_record else ():
        told = collision.attrib
        parties = [told["collider"], told["victim"]]
        yield _Event("collisions", float(told["time"]), told["lane"], parties)
    yield from (
        each for each in _warnings(folder) if not (has_record and each.kind == "collisions")
    )


def _warnings(folder: Path) -> Iterator[_Event]:
    if not (folder / "sumo.log").exists():
        return
    with (folder / "sumo.log").open(encoding="utf-8", errors="replace") as log:
        for line in log:
            time, place, cause = _TIME.search(line), _PLACE.search(line), _CAUSE.search(line)
            for kind, pattern in _WARNINGS.items():
                if time and place and pattern.search(line):
                    parties = _PARTY.findall(line)
                    yield _Event(kind, float(time[1]), place[1], parties, cause[0] if cause else "")
