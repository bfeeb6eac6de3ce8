"""The V2I link, with seeded delay, loss and position noise. By default it is perfect."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from random import Random
from typing import TypeVar

from traffic_milp.field.inbox import TICK
from traffic_milp.field.reckoning import moved
from traffic_milp.field.sensing import Sensing
from traffic_milp.settings import Settings
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.network import Network
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot, Vehicle

Sent = TypeVar("Sent")

MOST_MISSED_REPORTS = 3
"""After more than these in a row, a vehicle is taken to have left."""


class Uplink:
    """From the true vehicles to the roadside's picture of them.

    Every vehicle that is sensed is reported once a control period. The roadside keeps each one's
    newest report and reckons it forward by its age. Lights are wired, and arrive as they are.
    """

    def __init__(self, network: Network, settings: Settings) -> None:
        self._network = network
        self._settings = settings
        self._sensing = Sensing(network, settings)
        self._random = Random(f"uplink {settings.seed}")
        self._periods_back = math.ceil(settings.v2i_delay / CONTROL_PERIOD)
        self._history: deque[dict[str, Vehicle]] = deque(maxlen=self._periods_back + 1)
        self._reports: dict[str, tuple[float, Vehicle]] = {}

    def carry(self, snapshot: Snapshot) -> Snapshot:
        """What controllers see of `snapshot`. Call it once for each, in order."""
        settings, now, snapshot = self._settings, snapshot.time, self._sensing.sensed(snapshot)
        if not (settings.v2i_delay or settings.v2i_loss or settings.position_noise):
            return snapshot
        self._history.append({vehicle.id: vehicle for vehicle in snapshot.vehicles})
        for age, vehicle in self._arriving():
            if self._random.random() >= settings.v2i_loss:
                error = self._random.gauss(0.0, settings.position_noise)
                self._reports[vehicle.id] = (now - age, moved(vehicle, error, self._network))
        oldest = now - (self._periods_back + MOST_MISSED_REPORTS) * CONTROL_PERIOD - TICK
        self._reports = {key: kept for key, kept in self._reports.items() if kept[0] >= oldest}
        vehicles = tuple(
            moved(vehicle, vehicle.speed * (now - measured), self._network)
            for _, (measured, vehicle) in sorted(self._reports.items())
        )
        return replace(snapshot, vehicles=vehicles)

    def _arriving(self) -> Iterator[tuple[float, Vehicle]]:
        """The reports that were sent one delay ago, each with its age."""
        if len(self._history) <= self._periods_back:
            return
        delay, earlier_age = self._settings.v2i_delay, self._periods_back * CONTROL_PERIOD
        share = (earlier_age - delay) / CONTROL_PERIOD
        for earlier in self._history[0].values():
            later = self._history[1].get(earlier.id) if share else None
            if later is None or later.lane != earlier.lane:
                yield earlier_age, earlier
            else:
                between = moved(earlier, share * (later.position - earlier.position), self._network)
                speed = earlier.speed + share * (later.speed - earlier.speed)
                yield delay, replace(between, speed=speed)


class Downlink:
    """From the controllers to the CAVs. What is lost does not depend on the order sent."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._in_flight: deque[tuple[float, CavCommand]] = deque()
        self._grants: deque[tuple[float, Pass]] = deque()

    def send(self, commands: Iterable[CavCommand], now: float) -> None:
        due = now + self._settings.v2i_delay
        kept = (each for each in commands if not self._is_lost(each.step, each.vehicle))
        self._in_flight.extend((due, each) for each in kept)

    def arrived(self, now: float) -> list[CavCommand]:
        """The commands that have got through since the last call."""
        return _taken(self._in_flight, now)

    def carry_grants(self, held: Iterable[Pass], now: float) -> list[Pass]:
        """Send the cabinets' grants, as at each step, and give those that have got through."""
        due = now + self._settings.v2i_delay
        self._grants.extend((due, each) for each in held if not self._is_lost(now, each.vehicle))
        return _taken(self._grants, now)

    def _is_lost(self, stamp: float, vehicle: str) -> bool:
        loss, seed = self._settings.v2i_loss, self._settings.seed
        return loss > 0 and Random(f"{seed} {stamp} {vehicle}").random() < loss


def _taken(in_flight: deque[tuple[float, Sent]], now: float) -> list[Sent]:
    arrived = []
    while in_flight and in_flight[0][0] <= now + TICK:
        arrived.append(in_flight.popleft()[1])
    return arrived
