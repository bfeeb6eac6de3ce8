"""The roadside units of a whole network: a MAPEM for each signal, and a SPATEM each second."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

from traffic_milp.field.inbox import LONGEST_PLAN, TICK, Inbox
from traffic_milp.field.spat import SpatReporter
from traffic_milp.field.v2x.earth import Earth
from traffic_milp.field.v2x.encoding import MOST_IDS, Station
from traffic_milp.field.v2x.mapem import Intersection, MapemEncoder
from traffic_milp.field.v2x.spatem import SpatemEncoder
from traffic_milp.settings import Settings
from traffic_milp.world.commands import LOCAL_PLAN, SignalCommand
from traffic_milp.world.network import Connection, Network, Signal
from traffic_milp.world.site import Site
from traffic_milp.world.snapshot import SignalState

log = logging.getLogger(__name__)


class Roadside:
    """End times are given only if `has_cabinets`: nothing guarantees those of SUMO's programs."""

    def __init__(
        self, network: Network, site: Site, settings: Settings, has_cabinets: bool
    ) -> None:
        self.mapems: list[bytes] = []
        self._spatems: dict[str, SpatemEncoder] = {}
        self._signals = network.signals if has_cabinets else {}
        self._plans: dict[str, Inbox[SignalCommand]] = {}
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
            reporter = SpatReporter(self._signals.get(name), settings.longest_red)
            self._spatems[name] = SpatemEncoder(station, reporter, limits)
        self._forget_plans()

    def hear_command(self, command: SignalCommand) -> None:
        if command.signal in self._plans:
            self._plans[command.signal].receive(command, self._time)

    def spatems(
        self, states: Iterable[SignalState], now: float, to_utc: float = 0.0
    ) -> Iterator[bytes]:
        """For the lights shown up to `now`, by the plans that were in force until then."""
        if now < self._time:  # the plant has been reset
            self._forget_plans()
        self._time = now
        for state in states:
            if encoder := self._spatems.get(state.id):
                plans = self._plans.get(state.id)
                encoder.reporter.command = plans.current(now - 2 * TICK) if plans else None
                yield encoder.encode(state, now, to_utc)

    def _forget_plans(self) -> None:
        self._plans = {
            name: Inbox(partial(_fault, signal)) for name, signal in self._signals.items()
        }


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
