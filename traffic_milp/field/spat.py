"""Signal phase and timing as SAE J2735 and ETSI SPaT give it, for vehicles to read."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from traffic_milp.field.inbox import LONGEST_PLAN, TICK
from traffic_milp.field.outlook import (
    Event,
    Spell,
    commanded_greens,
    expected_events,
    forecast_greens,
    least_left,
    planned_spells,
)
from traffic_milp.field.rehearsal import cycle_time
from traffic_milp.settings.control import LONGEST_REDS
from traffic_milp.timing.sheet import SignalTiming, signal_timing
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.forecast import Forecast
from traffic_milp.world.network import (
    GREENS,
    PROTECTED,
    RED,
    RED_AMBER,
    YELLOW,
    FixedProgram,
    Signal,
)
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

PHASE_CODES = {"O": 1, "s": 2, "r": 3, "u": 4, "g": 5, "G": 6, "y": 7, "Y": 8, "o": 9}
"""MovementPhaseState for each of SUMO's letters. `Y` is the yellow after a protected green."""

_LONGEST_FORECAST = 3000.0
"""Seconds. A SPATEM's times wrap at the hour."""


@dataclass(frozen=True)
class PhaseAndTiming:
    """An entry for each link. There are no end times where SUMO runs the signal."""

    commanded: bool
    phases: tuple[int, ...]
    min_end_times: tuple[float, ...] = ()
    likely_end_times: tuple[float, ...] = ()
    max_end_times: tuple[float, ...] = ()


class SpatReporter:
    """Reports on one signal. `signal` is None if SUMO runs it.

    Likely times come from the local plan while that runs, else from the forecast, and without one
    from the command.
    """

    def __init__(self, signal: Signal | None, longest_red: float | None) -> None:
        self.command: SignalCommand | None = None
        """The newest that the cabinet has accepted."""
        self.forecast: Forecast | None = None
        self.local_plan: FixedProgram | None = None
        """The lights ahead, while the cabinet runs it."""
        self.promised_until = -math.inf
        """The cabinet keeps to that plan until then, whatever it is told."""
        self.timing = signal_timing(signal) if signal else None
        self._longest_red = longest_red or LONGEST_REDS[1]
        self._last_greens: dict[int, str] = {}

    def report(
        self, state: SignalState, now: float, withholds_fixed_time: bool = False
    ) -> PhaseAndTiming:
        """Call it every control period, so that it knows which green each yellow follows.

        A report that `withholds_fixed_time` is one for which `claims_fixed_time` is false.
        """
        phases = self.phases(state)
        if self.timing is None:
            return PhaseAndTiming(False, phases)
        is_commanded = self._command(now) is not None
        ends = []
        for link, light in enumerate(state.lights):
            event = next(self.events(state, link, now))
            likely = self.likely_end(event, now)
            if light in (YELLOW, RED_AMBER):
                latest = likely
            elif withholds_fixed_time and not is_commanded:
                latest = likely + cycle_time(self.timing.signal)
            elif self.local_plan and event.likely < math.inf:
                latest = likely
            elif is_commanded:
                latest = max(likely, now + self._longest(self.timing, link, light))
            else:
                latest = max(likely, now + cycle_time(self.timing.signal))
            ends.append((event.earliest, likely, latest))
        return PhaseAndTiming(is_commanded, phases, *zip(*ends, strict=True))

    def phases(self, state: SignalState) -> tuple[int, ...]:
        self._last_greens |= {i: light for i, light in enumerate(state.lights) if light in GREENS}
        return tuple(
            phase_code(light, self._last_greens.get(link, ""))
            for link, light in enumerate(state.lights)
        )

    def events(self, state: SignalState, link: int, now: float) -> Iterator[Event]:
        """The light that shows, and those that are expected after it."""
        assert self.timing
        if spells := self.planned(state, link, now):
            yield from self._planned_events(spells, now + least_left(self.timing, state, link), now)
            return
        events = expected_events(self.timing, state, link, now, self.greens(link, now))
        if self._command(now) is None and state.lights[link] in GREENS:
            events = (replace(each, likely=math.inf) for each in events)
        yield from events

    def planned(self, state: SignalState, link: int, now: float) -> list[Spell]:
        """The local plan's lights from the one that shows. Empty if that is not the plan's."""
        spells = planned_spells(self.local_plan, link) if self.local_plan else []
        ahead = [each for each in spells if each.end >= now - TICK]
        if len(ahead) > 1 and ahead[0].light != state.lights[link]:
            del ahead[0]  # it has ended at this very instant
        shows = ahead and ahead[0].light == state.lights[link] and ahead[0].start <= now + TICK
        return ahead if shows else []

    def greens(self, link: int, now: float) -> list[Spell]:
        command, forecast = self._command(now), self._forecast(now)
        if self.local_plan:
            return [each for each in planned_spells(self.local_plan, link) if each.light in GREENS]
        if forecast and self.timing:
            return forecast_greens(forecast, command, self.timing, link)
        return commanded_greens(command, link) if command else []

    def likely_end(self, event: Event, now: float) -> float:
        """If no end is foreseen, the time that the light is expected to outlast."""
        if event.likely < math.inf:
            return event.likely
        command, forecast = self._command(now), self._forecast(now)
        reach = command.time + len(command.lights) * CONTROL_PERIOD if command else now
        return max(event.earliest, forecast.until if forecast else reach)

    def _planned_events(self, spells: list[Spell], least: float, now: float) -> Iterator[Event]:
        """Once a promise has run out, a controller may take over, and the plan is only a guess."""
        until = self.promised_until
        for each in spells:
            is_timed = each is spells[0] and each.light in (YELLOW, RED_AMBER)
            if each.end <= until + TICK:
                yield Event(each.light, each.end, each.end, latest=each.end)
            else:
                is_guess = now <= until + TICK and each.end < math.inf and not is_timed
                error = each.end - until if is_guess else 0.0
                latest = each.end if is_timed else math.inf
                yield Event(each.light, max(least, until), max(least, each.end), error, latest)

    def _command(self, now: float) -> SignalCommand | None:
        return self.command if self.command and now <= self.command.expires - TICK else None

    def _forecast(self, now: float) -> Forecast | None:
        """It is worth nothing to a cabinet that does not follow the controller."""
        is_fresh = self.forecast and now <= self.forecast.expires - TICK
        return self.forecast if is_fresh and self._command(now) else None

    def _longest(self, timing: SignalTiming, link: int, light: str) -> float:
        """A green lasts until the red of one of its foes is over."""
        given = timing.sheet.longest_red or (0.0,) * len(timing.signal.links)
        waiting = [link] if light == RED else timing.intergreens[link]
        return max((given[i] or self._longest_red for i in waiting), default=self._longest_red)


def claims_fixed_time(lights: str, earliest: Sequence[float], latest: Sequence[float]) -> bool:
    """How a cabinet's report tells of its promise: the end of a red or a green is certain.

    So the promise comes in the same message as the lights, and neither can overtake the other.
    """
    return any(
        light not in (YELLOW, RED_AMBER) and first == last < math.inf
        for light, first, last in zip(lights, earliest, latest, strict=False)
    )


def phase_code(light: str, before: str) -> int:
    """`before` is the green that a yellow follows."""
    return PHASE_CODES.get("Y" if (before, light) == (PROTECTED, YELLOW) else light, 0)


def is_sound_forecast(forecast: Forecast, signal: Signal | None, now: float) -> bool:
    """Anybody may send one. Its numbers must be finite, and each link's greens in order."""
    if signal is None or len(forecast.greens) > LONGEST_PLAN * len(signal.links):
        return False
    limit = now + _LONGEST_FORECAST
    if not (forecast.expires <= limit and -math.inf < forecast.time <= forecast.until <= limit):
        return False
    ends: dict[int, float] = {}
    for green in forecast.greens:
        amounts = (green.start_error, green.end_error, green.queue)
        if not (
            0 <= green.link < len(signal.links)
            and ends.get(green.link, -math.inf) - TICK <= green.start <= green.end <= limit
            and min(amounts) >= 0
            and math.isfinite(sum(amounts) + green.start + green.queue_clears)
        ):
            return False
        ends[green.link] = green.end
    return True
