"""Which links are called: a cabinet's presence detection at its stop lines."""

from collections.abc import Iterable

from traffic_milp.timing.rings import Links
from traffic_milp.world.network import Connection, Network, Signal
from traffic_milp.world.road_index import RoadIndex
from traffic_milp.world.snapshot import Snapshot, Vehicle

ZONE = 15.0
"""Metres before a stop line in which a vehicle calls."""


def needs_calls(signal: Signal) -> bool:
    sheet = signal.sheet
    return bool(sheet and (sheet.sequence or sheet.recalls or any(sheet.max_green)))


class Detection:
    """A lane that nothing watches always calls, as a phase without detectors is put on recall."""

    def __init__(self, network: Network, signals: Iterable[str], sees_vehicles: bool) -> None:
        self.signals = [name for name in signals if needs_calls(network.signals[name])]
        self._lanes, self._sees_vehicles = network.lanes, sees_vehicles
        roads = RoadIndex(network.lanes, network.connections)
        approaches = (way.from_lane for name in self.signals for way in roads.guarded[name])
        self._ways = {lane: roads.leaving[lane] for lane in approaches}
        self._loops = {
            loop.id: loop.lane
            for loop in network.loops
            if loop.lane in self._ways and loop.position >= self._zone_start(loop.lane)
        }
        unwatched = () if sees_vehicles else self._ways.keys() - self._loops.values()
        self._always = [way for lane in unwatched for way in self._ways[lane]]

    def calls(self, snapshot: Snapshot) -> dict[str, Links]:
        """For those of its signals that the snapshot has."""
        if not self.signals:
            return {}
        ways = list(self._always)
        for vehicle in snapshot.vehicles if self._sees_vehicles else ():
            if vehicle.lane in self._ways and vehicle.position >= self._zone_start(vehicle.lane):
                ways += self._ways_of(vehicle)
        for loop, lane in self._loops.items():
            if loop not in snapshot.loops or snapshot.loops[loop].occupancy:
                ways += self._ways[lane]
        calls = {
            name: {link for link, people in enumerate(state.pedestrians) if people}
            for name in self.signals
            if (state := snapshot.signals.get(name))
        }
        for way in ways:
            calls.get(way.signal, set()).add(way.link)
        return {name: Links(links) for name, links in calls.items()}

    def _zone_start(self, name: str) -> float:
        return self._lanes[name].stop_line - ZONE

    def _ways_of(self, vehicle: Vehicle) -> list[Connection]:
        """All of its lane's, if its turn is not known. None if its trip ends here."""
        ways = self._ways[vehicle.lane]
        if not vehicle.route:
            return ways
        return [way for way in ways if self._lanes[way.to_lane].edge in vehicle.route[1:2]]
