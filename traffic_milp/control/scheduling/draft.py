"""One signal's part of the scheduling problem, while the rules shape it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.estimation.lane_groups import LaneGroups
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.estimation.waits import Waits
from traffic_milp.control.scheduling.announced import Announced
from traffic_milp.control.scheduling.capacity import Prices
from traffic_milp.control.scheduling.protection import protected_from
from traffic_milp.milp.schedule.problem import Timing
from traffic_milp.milp.signal_groups import SignalGroups
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Flags, Floats, Ints
from traffic_milp.world.network import RED_AMBER
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import SignalState

URGENT = 60.0
"""The weight of a call that must be served whatever that costs the traffic."""
CRITICAL_HEADWAY = 5.5
"""A turn waits for a foe that gets too close to stop within so many seconds."""
BLOCKAGE_LASTS = 14.0
"""Seconds before a green is worth trying again for a queue that something blocks."""
_START_PRICE = 0.15
"""Vehicle-seconds: a green must gain something."""
_GREEN_PRICE = 0.01
_BEFORE_A_PASS = 1
"""Seconds more of clearance, since a CAV with a pass comes at full speed."""


@dataclass(slots=True)
class Terms:
    """What the rules make of one arrival."""

    people: float
    """What its weight is multiplied by."""
    may_pass: bool
    """A rule can only take that away."""
    weight: float = 1.0
    not_before: float = -math.inf
    discount: float = 0.0
    """Seconds off the price of leaving it over."""


@dataclass(eq=False)
class Call:
    """A need for one second of green that is not a vehicle's arrival."""

    link: int
    weight: float
    """Its cost for each second past `due`."""
    due: float = 0.0
    not_before: int = 0
    needs_protection: bool = False


class Gap(NamedTuple):
    """From `first` until `end`, a turn waits for a foe, as long as the foe's link is green."""

    link: int
    foe: Arrival | Call | None
    """None stands for traffic that never ends."""
    first: float
    end: float


@dataclass
class Draft:
    """A rule only reads the fields up to `free_at`, and changes those after it."""

    now: float
    settings: Settings
    roads: RoadMap
    groups: SignalGroups
    state: SignalState
    tracks: Sequence[Track]
    lanes: LaneGroups
    prices: Prices
    waits: Waits
    announced: Announced
    horizon: int
    arrivals: list[Arrival]
    """Nearest first."""
    passes: Sequence[Pass] = ()
    """Those that the cabinet holds."""
    forecast_prices: Floats | None = None
    """[second, group]: what a green costs those who go by the forecast. Negative for a red."""
    free_at: Sequence[float] = ()
    """With `cav_passes`: for each link, the seconds until a pass may open."""

    terms: dict[Arrival, Terms] = field(init=False)
    calls: list[Call] = field(default_factory=list)
    gaps: dict[Arrival, list[Gap]] = field(default_factory=dict)
    blockers: dict[Arrival, Arrival] = field(default_factory=dict)
    """Who in another lane must go before each one can reach its own."""
    green_due: dict[int, float] = field(default_factory=dict)
    """Seconds until each link must have had its green, for the formulations with free lights."""
    intergreens: Ints = field(init=False)
    red_until: Ints = field(init=False)
    green_price: Floats = field(init=False)
    """[second, group]. A negative price is a price on red."""

    def __post_init__(self) -> None:
        groups = self.groups
        self.terms = {
            each: Terms(each.track.probability * self.weight_of(each.line.link), each.may_pass)
            for each in self.arrivals
        }
        self.states = groups.states(self.state)
        self.intergreens, self.red_until = groups.intergreens.copy(), self.states.red_left.copy()
        if self.settings.cav_passes:
            # A pass waits for the least red of each foe, so that must cover all its intergreens.
            np.fill_diagonal(self.intergreens, self.intergreens.max(axis=1) + _BEFORE_A_PASS)
        for each in self.arrivals:
            if each.dwell is not None:
                self.hold_back(each, each.commit + each.dwell)
            if self.state.lights[each.line.link] == RED_AMBER:
                self.hold_back(each, groups.timing.seconds_to_green(self.state, each.line.link))
        for grant in self.passes:
            timing = self.roads.passes.timing(grant.signal, grant.link)
            is_overdue = grant.closes + timing.hold <= self.now
            for foe, wait in timing.before_green.items():
                self.hold_red(foe, max(math.ceil(grant.closes + wait - self.now), int(is_overdue)))
        self.green_price = np.full((self.horizon, groups.count), _GREEN_PRICE)
        # A signal rests in green, since a driver may come sooner than predicted.
        self.green_price[: self.horizon // 2, self.states.level > 0] *= -2.0
        self.green_price[:, groups.always_green] = -URGENT

    @cached_property
    def queueing(self) -> dict[Track, Arrival]:
        """The vehicles whose next stop line is this signal's."""
        return {each.track: each for each in self.arrivals if each.is_next}

    def weight_of(self, link: int) -> float:
        """As its timing sheet gives it."""
        weights = self.groups.timing.sheet.weights
        return weights[link] if weights else 1.0

    def longest_red_of(self, link: int) -> float:
        given = self.groups.timing.sheet.longest_red
        return (given and given[link]) or self.prices.longest_red

    def hold_back(self, arrival: Arrival, until: float) -> None:
        """Something is in its way for so many seconds. It may be longer, so it gets no pass."""
        terms = self.terms[arrival]
        terms.not_before = max(terms.not_before, until)
        terms.may_pass &= until <= arrival.commit

    def needs_green(self, arrival: Arrival) -> bool:
        return not (arrival.has_pass or self.terms[arrival].may_pass)

    def hold_red(self, link: int, seconds: int) -> None:
        """Start no green on this link for so many seconds."""
        group = self.groups.of_link[link]
        self.red_until[group] = max(self.red_until[group], seconds)

    def endless_foes(self, link: int, until: float = math.inf) -> list[Gap]:
        """The gaps of a turn that only a protected green helps."""
        return [Gap(foe, None, 0.0, until) for foe in self.groups.yields_to[link]]

    def timing(self) -> Timing:
        groups, states = self.groups, self.states
        is_green: Flags = states.level > 0
        phases = groups.levels > 0
        if not (phases >= is_green).all(axis=1).any():
            # An outside plant may show what no phase has. The cabinet would refuse to hold it.
            is_green = is_green & phases[(phases & is_green).sum(axis=1).argmax()]
        start_price = _START_PRICE if self.settings.trim_greens else 0.0
        price = self.green_price - (0.0 if self.settings.trim_greens else _START_PRICE)
        return Timing(
            phases=phases,
            intergreens=self.intergreens,
            min_green=groups.min_green,
            is_green=is_green,
            green_until=states.green_left * is_green,
            red_until=self.red_until,
            protected_from=protected_from(groups, tuple((states.level * is_green).tolist())),
            green_price=np.maximum(price, 0.0),
            red_price=np.maximum(-price, 0.0),
            start_price=np.full(groups.count, start_price),
            head_starts=groups.head_starts,
            yellow_traps=groups.yellow_traps,
        )
