"""The roadside units of a whole network: a MAPEM for each signal, and a SPATEM each second."""

import logging
import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from functools import partial

from traffic_milp.field.inbox import LONGEST_PLAN, TICK, Inbox
from traffic_milp.field.spat import SpatReporter, is_sound_forecast
from traffic_milp.field.v2x.earth import Earth
from traffic_milp.field.v2x.encoding import MOST_IDS, Fields, Station
from traffic_milp.field.v2x.mapem import Intersection, MapemEncoder
from traffic_milp.field.v2x.spatem import SpatemEncoder
from traffic_milp.settings import Settings
from traffic_milp.world.commands import LOCAL_PLAN, SignalCommand
from traffic_milp.world.forecast import Forecast
from traffic_milp.world.network import Connection, FixedProgram, Network, Signal
from traffic_milp.world.site import Site
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

log = logging.getLogger(__name__)


class Roadside:
    """End times are given only if `has_cabinets`: nothing guarantees those of SUMO's programs."""

    def __init__(
        self, network: Network, site: Site, settings: Settings, has_cabinets: bool
    ) -> None:
        self.mapems: list[bytes] = []
        self.signals = network.signals if has_cabinets else {}
        """Those with a cabinet."""
        self._spatems: dict[str, SpatemEncoder] = {}
        self._plans: dict[str, Inbox[SignalCommand]] = {}
        self._sent: dict[str, tuple[float, str]] = {}
        self._time = 0.0
        earth = Earth(site, settings.v2x_origin)
        if not earth.is_known:
            log.warning("the network has no geo-reference, so v2x puts it at 0,0; see v2x_origin")
        maps = MapemEncoder(network.lanes, network.connections, earth)
        for number, (name, intersection) in enumerate(_intersections(network, site), start=1):
            limits = _speed_limits(intersection, network)
            if len(intersection.lanes) > MOST_IDS or max(limits) >= MOST_IDS:
                log.warning(
                    "v2x leaves out signal %r: it has over %d lanes or links", name, MOST_IDS
                )
                continue
            station = Station(name, number)
            self.mapems.append(maps.encode(station, intersection))
            reporter = SpatReporter(self.signals.get(name), settings.longest_red)
            is_static = _is_static(name, network, settings)
            self._spatems[name] = SpatemEncoder(station, reporter, limits, is_static)
        self._forget_plans()

    def hear_command(self, command: SignalCommand) -> None:
        if command.signal in self._plans:
            self._plans[command.signal].receive(command, self._time)

    def hear_forecast(self, forecast: Forecast) -> bool:
        """False if it is unsound."""
        is_sound = is_sound_forecast(forecast, self.signals.get(forecast.signal), self._time)
        if is_sound and forecast.signal in self._spatems:
            self._spatems[forecast.signal].reporter.forecast = forecast
        return is_sound

    def hear_local_plan(self, signal: str, plan: FixedProgram) -> bool:
        """False if it is not that signal's."""
        links = self.signals[signal].links if signal in self.signals else None
        is_sound = links is not None and all(len(each) == len(links) for each, _ in plan.stages)
        if is_sound and signal in self._spatems:
            self._spatems[signal].reporter.local_plan = plan
        return is_sound

    def move_to(self, now: float) -> None:
        """The plant's time, by which commands and forecasts are judged."""
        if now < self._time - CONTROL_PERIOD - TICK:  # the plant has been reset
            self._forget_plans()
        self._time = now

    def spatems(
        self,
        states: Iterable[SignalState],
        now: float,
        on_local_plan: Container[str] = (),
        to_utc: float = 0.0,
        in_fixed_time: Container[str] = (),
    ) -> Iterator[bytes]:
        """For the lights that show from `now` on: one a second, and one at each change.

        `in_fixed_time` are the signals whose cabinets have promised their times at this instant.
        """
        for encoder, state in self._due(states, now, on_local_plan, in_fixed_time):
            yield encoder.encode(state, now, to_utc)

    def unencoded_spatems(
        self,
        states: Iterable[SignalState],
        now: float,
        on_local_plan: Container[str] = (),
        in_fixed_time: Container[str] = (),
    ) -> Iterator[Fields]:
        """The same as a decoder would give them, for studies that need no bytes."""
        for encoder, state in self._due(states, now, on_local_plan, in_fixed_time):
            yield encoder.fields(state, now)

    def _due(
        self,
        states: Iterable[SignalState],
        now: float,
        on_local_plan: Container[str],
        in_fixed_time: Container[str],
    ) -> Iterator[tuple[SpatemEncoder, SignalState]]:
        self._time = max(self._time, now)
        for state in states:
            news = (now + TICK) // CONTROL_PERIOD, state.lights
            if (encoder := self._spatems.get(state.id)) and self._sent.get(state.id) != news:
                self._sent[state.id] = news
                encoder.may_claim_fixed_time = state.id in in_fixed_time
                if state.id in on_local_plan:
                    encoder.reporter.command = None
                elif state.id in self._plans:
                    encoder.reporter.command = self._plans[state.id].current(now)
                    encoder.reporter.local_plan = None
                yield encoder, state

    def _forget_plans(self) -> None:
        self._plans = {
            name: Inbox(partial(_fault, signal)) for name, signal in self.signals.items()
        }
        for encoder in self._spatems.values():
            encoder.reporter.forecast = encoder.reporter.local_plan = None
            encoder.reporter.promised_until = -math.inf


def _is_static(name: str, network: Network, settings: Settings) -> bool:
    """Whether SUMO, where it runs the signal, has a fixed plan for it."""
    if name not in network.signals:
        return name in network.fixed_programs
    sheet = network.signals[name].sheet
    keeps_its_own = settings.controller == "native" and bool(sheet and sheet.program)
    return keeps_its_own or settings.controller in ("fixed", "retimed")


def _fault(signal: Signal, command: SignalCommand) -> str:
    if command.lights == LOCAL_PLAN:
        return "no_lights"
    is_whole = all(len(lights) == len(signal.links) for lights in command.lights)
    return "" if is_whole and 0 < len(command.lights) <= LONGEST_PLAN else "malformed"


def _intersections(network: Network, site: Site) -> Iterator[tuple[str, Intersection]]:
    connections: dict[str, list[Connection]] = defaultdict(list)
    crossings: dict[str, dict[str, tuple[int, ...]]] = defaultdict(dict)
    for connection in network.connections:
        connections[connection.signal].append(connection)
    for lane, crossing in site.crossings.items():
        crossings[crossing.signal][lane] = crossing.links
    for signal in sorted({*connections, *crossings} - {""}):
        yield signal, Intersection(connections[signal], crossings[signal])


def _speed_limits(intersection: Intersection, network: Network) -> dict[int, float]:
    """For each link in use, the lowest on its approach lanes."""
    limits: dict[int, float] = {}
    for each in intersection.connections:
        limit = network.lanes[each.from_lane].speed_limit
        limits[each.link] = min(limit, limits.get(each.link, limit))
    return {link: 0.0 for links in intersection.crossings.values() for link in links} | limits
