"""What is learned as a run goes: arrival rates, turn shares, who reports and where queues halt."""

import math
from collections.abc import Sequence

from traffic_milp.world.network import Connection
from traffic_milp.world.snapshot import CONTROL_PERIOD

_USUAL_RATE = 0.04
"""Vehicles a second in a lane, until some have been counted."""
_PRIOR_SECONDS = 100.0
_MEMORY = 900.0
_PRIOR_VEHICLES = 5.0
_SURPRISE = 2.0
"""Standard deviations above the mean, from which a bound on a count says nothing."""
_USUALLY_HIDDEN = 0.1
_LEARNING = 0.6


class Rate:
    """Of the vehicles that are counted, which are about `share` of all."""

    def __init__(self, share: float) -> None:
        self._prior = share * _USUAL_RATE * _PRIOR_SECONDS
        self._vehicles = self._seconds = 0.0

    @property
    def per_second(self) -> float:
        return (self._vehicles + self._prior) / (self._seconds + _PRIOR_SECONDS)

    def add(self, vehicles: float) -> None:
        """Call once for each period in which they could be counted."""
        kept = 1.0 - CONTROL_PERIOD / _MEMORY
        self._vehicles = kept * self._vehicles + vehicles
        self._seconds = kept * self._seconds + CONTROL_PERIOD


class Penetration:
    """How many unseen vehicles come for each connected one. It starts from the expected `share`."""

    def __init__(self, share: float) -> None:
        self.share = share
        self._unseen, self._connected = _PRIOR_VEHICLES * (1.0 - share), _PRIOR_VEHICLES * share

    @property
    def unseen_per_connected(self) -> float:
        return self._unseen / self._connected

    def note(self, unseen: float, connected: float) -> None:
        """So many unseen ones came, in a time in which so many connected ones do on average."""
        self._unseen += unseen
        self._connected += connected

    def note_at_most(self, unseen: int, connected: float) -> None:
        """No more than so many came. Without this, only the long queues would be counted."""
        mean = self.unseen_per_connected * connected
        if unseen < mean + _SURPRISE * math.sqrt(mean):
            # The mean of a Poisson count that is cut off there.
            weight, total, cars = 1.0, 1.0, 0.0
            for count in range(1, unseen + 1):
                weight *= mean / count
                total, cars = total + weight, cars + count * weight
            self.note(cars / total, connected)


class HiddenQueues:
    """How often a green has found somebody in one lane, though its stop-line loop was free."""

    def __init__(self) -> None:
        self.chance = _USUALLY_HIDDEN

    def note(self, was_there: bool) -> None:
        self.chance = max(self.chance + _LEARNING * (was_there - self.chance), _USUALLY_HIDDEN)


class TurnShares:
    """Of one lane. Straight on is the likeliest at first."""

    def __init__(self, ways: Sequence[Connection]) -> None:
        self.ranked = list(ways)
        """The likeliest first."""
        self._counts = {way.link: 2.0 if way.direction == "s" else 1.0 for way in ways}
        self.note([])

    @property
    def of_link(self) -> dict[int, float]:
        total = sum(self._counts.values())
        return {link: count / total for link, count in self._counts.items()}

    def note(self, links: Sequence[int]) -> None:
        """A vehicle has taken one of these links. Each is credited by its share so far."""
        possible = {link: self._counts[link] for link in links if link in self._counts}
        for link, count in possible.items():
            self._counts[link] += count / sum(possible.values())
        self.ranked.sort(key=lambda way: -self._counts[way.link])
