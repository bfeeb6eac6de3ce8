"""SPATEM: one signal's lights, when they will change, and the speeds that meet a green."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone

from traffic_milp.field.inbox import TICK
from traffic_milp.field.spat import SpatReporter
from traffic_milp.field.v2x.encoding import Fields, Station, bit_string, signal_group
from traffic_milp.field.v2x.mapem import INGRESS_LENGTH
from traffic_milp.world.network import GREENS, YELLOW
from traffic_milp.world.snapshot import SignalState

ZONE_LENGTH = 50
SLOWEST_ADVICE = 3.0
"""Metres a second. A vehicle that would have to crawl slower than this should stop at the line."""

_EVENT_STATES = (
    "unavailable",
    "dark",
    "stop-Then-Proceed",
    "stop-And-Remain",
    "pre-Movement",
    "permissive-Movement-Allowed",
    "protected-Movement-Allowed",
    "permissive-clearance",
    "protected-clearance",
    "caution-Conflicting-Traffic",
)
_FIXED_TIME, _TRAFFIC_DEPENDENT = 5, 6
_LEAST_CONFIDENCE, _CERTAIN = 0, 15
_NO_SPEED = 500
_TENTHS_IN_AN_HOUR = 36000
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


class SpatemEncoder:
    """`speed_limits` has every link that is in use. A pedestrian crossing's is 0."""

    def __init__(
        self, station: Station, reporter: SpatReporter, speed_limits: Mapping[int, float]
    ) -> None:
        self.reporter = reporter
        self._station, self._speed_limits = station, speed_limits

    def encode(self, state: SignalState, now: float, to_utc: float = 0.0) -> bytes:
        """Call it every control period. `to_utc` added to the plant's time gives Unix time."""
        report = self.reporter.report(state, now)
        movements = []
        for link, limit in sorted(self._speed_limits.items()):
            phase = report.phases[link] if link < len(report.phases) else 0
            event: Fields = {"eventState": _EVENT_STATES[phase]}
            if report.min_end_times:
                earliest, likely = report.min_end_times[link], report.likely_end_times[link]
                event["timing"] = self._timing(state.lights[link], earliest, likely, now, to_utc)
                start, end = self.reporter.next_green(link, now)
                if state.lights[link] in GREENS:
                    start, end = now, end if start <= now else earliest
                if speeds := advisory_speeds(start - now, end - now, limit):
                    event["speeds"] = speeds
            movements.append({"signalGroup": signal_group(link), "state-time-speed": [event]})
        moment = _EPOCH + timedelta(milliseconds=round(1000 * (now + to_utc)))
        new_year = datetime(moment.year, 1, 1, tzinfo=timezone.utc)
        mode = _TRAFFIC_DEPENDENT if report.commanded else _FIXED_TIME
        intersection = {
            **self._station.identity,
            "status": bit_string(16, [mode] if report.min_end_times else []),
            "moy": (moment - new_year) // timedelta(minutes=1),
            "timeStamp": 1000 * moment.second + moment.microsecond // 1000,
            "states": movements,
        }
        return self._station.encode("spat", {"intersections": [intersection]})

    def _timing(
        self, light: str, earliest: float, likely: float, now: float, to_utc: float
    ) -> Fields:
        """Only a yellow has a latest end: a green rests, and a red lasts until somebody comes."""
        timing = {"minEndTime": _time_mark(earliest + to_utc)}
        if light == YELLOW:
            latest = -_time_mark(-(earliest + to_utc)) % _TENTHS_IN_AN_HOUR  # rounded up
            timing |= {"maxEndTime": latest, "likelyTime": latest, "confidence": _CERTAIN}
        elif (plan_end := self.reporter.plan_end(now)) > now:
            timing["likelyTime"] = _time_mark(likely + to_utc)
            if likely >= plan_end - TICK:
                timing["confidence"] = _LEAST_CONFIDENCE
        return timing


def advisory_speeds(start: float, end: float, limit: float) -> list[Fields]:
    """By zone from the stop line back: the highest speed that meets the green from its middle.

    The green lasts from `start` to `end` seconds from now.
    """
    zones: list[tuple[int, int]] = []
    for far_end in range(ZONE_LENGTH, int(INGRESS_LENGTH) + 1, ZONE_LENGTH):
        distance = far_end - ZONE_LENGTH / 2
        speed = min(limit, distance / start) if start > 0 else limit
        is_useful = speed >= SLOWEST_ADVICE and distance / speed < end
        tenths = min(math.floor(10 * speed), _NO_SPEED - 1) if is_useful else _NO_SPEED
        if zones and zones[-1][0] == tenths:
            zones.pop()
        zones.append((tenths, far_end))
    if zones[-1][0] == _NO_SPEED:
        zones.pop()
    return [
        {"type": "none" if tenths == _NO_SPEED else "greenwave", "speed": tenths, "distance": end}
        for tenths, end in zones
    ]


def _time_mark(unix_time: float) -> int:
    """Tenths of a second into the hour, rounded down so that a guarantee still holds."""
    return round(1000 * unix_time) // 100 % _TENTHS_IN_AN_HOUR
