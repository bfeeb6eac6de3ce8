"""SPATEM: one signal's lights, when they will change, and the speeds that meet a green."""

import logging
import math
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone

from traffic_milp.field.outlook import Event, up_to_next_phase
from traffic_milp.field.spat import SpatReporter, phase_code
from traffic_milp.field.v2x.advice import advisory_speeds, chances
from traffic_milp.field.v2x.encoding import (
    LARGEST_MESSAGE,
    Fields,
    Station,
    bit_string,
    signal_group,
)
from traffic_milp.world.network import FULL_GREENS, GREENS, STOP_THEN_GO
from traffic_milp.world.snapshot import SignalState

ZONE_LENGTHS = (25, 50, 100, 0)
"""Metres. A signal whose message grows too large goes on to the next, and 0 means no speeds."""
ON_TIME = 1.0
"""`confidence` is the probability that a light ends within so many seconds of its likely time."""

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
_FIXED_TIME, _TRAFFIC_DEPENDENT, _OFF = 5, 6, 9
_SWITCHED_OFF = "oO"
_NOT_FORESEEN, _CERTAIN = 0, 15
_TENTHS_IN_AN_HOUR = _BEYOND = 36000
_LONGEST_ZONE = 10000
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)

log = logging.getLogger(__name__)


class SpatemEncoder:
    """`speed_limits` has every link that is in use. A pedestrian crossing's is 0.

    `is_static` is for a signal without a cabinet, and says whether its program is a fixed plan.
    """

    def __init__(
        self,
        station: Station,
        reporter: SpatReporter,
        speed_limits: Mapping[int, float],
        is_static: bool = False,
    ) -> None:
        self.reporter = reporter
        self.may_claim_fixed_time = False
        """The cabinet has bound itself to the times of its local plan."""
        self._station, self._is_static = station, is_static
        self._speed_limits = dict(sorted(speed_limits.items()))
        self._zone_lengths = list(ZONE_LENGTHS)
        self._has_warned = False

    def encode(self, state: SignalState, now: float, to_utc: float = 0.0) -> bytes:
        """Call it every control period. `to_utc` added to the plant's time gives Unix time."""
        message = self._station.encode("spat", self.fields(state, now, to_utc))
        if len(message) > LARGEST_MESSAGE and len(self._zone_lengths) > 1:
            del self._zone_lengths[0]
            return self.encode(state, now, to_utc)
        if len(message) > LARGEST_MESSAGE and not self._has_warned:
            self._has_warned = True
            log.warning(self._station.too_large("SPATEM", message))
        return message

    def fields(self, state: SignalState, now: float, to_utc: float = 0.0) -> Fields:
        """The message's body, as it is before encoding and after decoding."""
        self._note_promise(state, now)
        mode, phases = self._mode(state), self.reporter.phases(state)
        movements = []
        for link in self._speed_limits:
            movement: Fields = {"signalGroup": signal_group(link)}
            if self.reporter.timing:
                movement |= self._outlook(state, link, now, to_utc, mode == _FIXED_TIME)
            first = movement.setdefault("state-time-speed", [{}])[0]
            first["eventState"] = _EVENT_STATES[phases[link] if link < len(phases) else 0]
            movements.append(movement)
        moment = _EPOCH + timedelta(milliseconds=round(1000 * (now + to_utc)))
        new_year = datetime(moment.year, 1, 1, tzinfo=timezone.utc)
        intersection = {
            **self._station.identity,
            "status": bit_string(16, [mode]),
            "moy": (moment - new_year) // timedelta(minutes=1),
            "timeStamp": 1000 * moment.second + moment.microsecond // 1000,
            "states": movements,
        }
        return {"intersections": [intersection]}

    def _note_promise(self, state: SignalState, now: float) -> None:
        """What has been promised is repeated until it has passed, in either mode."""
        reporter = self.reporter
        if not all(reporter.planned(state, link, now) for link in self._speed_limits):
            self.may_claim_fixed_time, reporter.promised_until = False, -math.inf
        elif self.may_claim_fixed_time:
            for link in self._speed_limits:
                for each in up_to_next_phase(iter(reporter.planned(state, link, now)))[:-1]:
                    reporter.promised_until = max(reporter.promised_until, each.end)

    def _mode(self, state: SignalState) -> int:
        if self.reporter.timing is None:
            in_use = [light for i, light in enumerate(state.lights) if i in self._speed_limits]
            if all(light in _SWITCHED_OFF for light in in_use):
                return _OFF
            return _FIXED_TIME if self._is_static else _TRAFFIC_DEPENDENT
        return _FIXED_TIME if self.may_claim_fixed_time else _TRAFFIC_DEPENDENT

    def _outlook(
        self, state: SignalState, link: int, now: float, to_utc: float, is_fixed: bool
    ) -> Fields:
        events = up_to_next_phase(self.reporter.events(state, link, now))
        listed: list[Fields] = [
            {
                "eventState": _EVENT_STATES[phase_code(event.light, before.light)],
                "timing": self._timing(event, now, to_utc),
            }
            for before, event in zip(events[:1] + events, events, strict=False)
        ]
        if is_fixed:  # to promise the next phase's end too would shut a controller out for a cycle
            del listed[-1]["timing"]
        outlook: Fields = {"state-time-speed": listed}
        shown, limit = events[0].light, self._speed_limits[link]
        if limit:
            waits = [each.likely for each in events if each.light not in GREENS]
            not_before = -math.inf if shown in FULL_GREENS else max(waits, default=now)
            greens = chances(self.reporter.greens(link, now), now, not_before)
            if greens and greens[0].queue is not None:
                metres = min(round(greens[0].queue), _LONGEST_ZONE)
                assist = {"connectionID": signal_group(link), "queueLength": metres}
                outlook["maneuverAssistList"] = [assist]
            zone = 0 if shown == STOP_THEN_GO else self._zone_lengths[0]
            if zone and (speeds := advisory_speeds(greens, now, limit, zone)):
                listed[0]["speeds"] = speeds
        return outlook

    def _timing(self, event: Event, now: float, to_utc: float) -> Fields:
        """Each guarantee is rounded to its safe side."""
        likely = self.reporter.likely_end(event, now)
        is_foreseen = event.likely < math.inf or event.earliest == math.inf
        return {
            "minEndTime": _time_mark(event.earliest + to_utc),
            "maxEndTime": _time_mark(event.latest + to_utc, rounds_up=True),
            "likelyTime": _time_mark(likely + to_utc),
            "confidence": confidence(event.error) if is_foreseen else _NOT_FORESEEN,
        }


def confidence(mean_error: float) -> int:
    """The standard's class for the chance of being on time, if errors fall off exponentially."""
    percent = 100 * (1 - math.exp(-ON_TIME / mean_error)) if mean_error else 100
    return min(max(round(10 ** (percent / 82.5) - 1.3), _NOT_FORESEEN + 1), _CERTAIN)


def _time_mark(unix_time: float, rounds_up: bool = False) -> int:
    """Tenths of a second into the hour."""
    if unix_time == math.inf:
        return _BEYOND
    return (round(1000 * unix_time) + 99 * rounds_up) // 100 % _TENTHS_IN_AN_HOUR
