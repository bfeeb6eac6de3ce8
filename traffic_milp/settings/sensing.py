"""What the controllers are told of the traffic, and whose delay counts for how much."""

import math
from functools import lru_cache
from typing import Literal

from pydantic import field_validator

from traffic_milp.settings.declare import SettingsGroup, setting

TRAINS = frozenset({"rail_urban", "subway", "rail", "rail_electric", "rail_fast"})
"""The classes that a railway's own detection reports, under every kind of sensing."""
TRAIN_SIGHT = 5000.0
"""Metres from which it does so: a fast train's braking distance, and a long change of lights."""
USUAL_OCCUPANCY = {
    "bus": 30.0,
    "coach": 30.0,
    "tram": 60.0,
    "rail_urban": 100.0,
    "subway": 100.0,
    "rail": 200.0,
    "rail_electric": 200.0,
    "rail_fast": 200.0,
}
"""Any other class carries one person."""
VEHICLE_CLASSES = (
    *("private", "emergency", "authority", "army", "vip", "passenger", "hov", "taxi", "bus"),
    *("coach", "delivery", "truck", "trailer", "motorcycle", "moped", "bicycle", "evehicle"),
    *("tram", "rail_urban", "rail", "rail_electric", "rail_fast", "ship", "container", "cable_car"),
    *("subway", "aircraft", "wheelchair", "scooter", "drone", "custom1", "custom2", "ignoring"),
)
_MOST_PEOPLE = 2000


class SensingSettings(SettingsGroup):
    """Sensing and priority"""

    sensing: Literal["full", "loops", "connected", "loops+connected"] = setting(
        "full", "What controllers are told: everything, or what a real junction senses."
    )
    connected_share: float = setting(
        0.0, "Share of the vehicles other than CAVs that report themselves.", within=(0, 1)
    )
    hand_over: bool = setting(True, "Run a signal's local plan while too little is sensed there.")
    least_reporting_share: float = setting(
        0.15,
        "If fewer of all vehicles report, that is too little for a signal without working loops.",
        within=(0, 1),
    )
    loop_distance: float = setting(
        60.0, "From each advance loop that is placed to its stop line.", "m", (15, 300)
    )
    loops: tuple[str, ...] = setting(
        (), "The scenario's own induction loops to use, by id or pattern. Unset: loops are placed."
    )
    loop_failures: float = setting(
        0.0, "Share of the loops that are stuck, dead or miscounting.", within=(0, 1)
    )
    priority: bool = setting(False, "Minimise people's delay, and let emergency vehicles go first.")
    occupancy: tuple[str, ...] = setting(
        (),
        "People in a vehicle for which SUMO has no number, each as CLASS=NUMBER. Unset: "
        + ", ".join(f"{name} {people:g}" for name, people in USUAL_OCCUPANCY.items())
        + ", others 1.",
    )

    @property
    def has_loops(self) -> bool:
        return "loops" in self.sensing

    def people_in(self, vehicle_class: str, occupants: float = 0.0) -> float:
        """`occupants` is SUMO's number, or zero if it has none."""
        return occupants or _occupancy(self.occupancy).get(vehicle_class, 1.0)

    @field_validator("occupancy")
    @classmethod
    def _check_occupancy(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        _occupancy(entries)
        return entries


@lru_cache(maxsize=16)
def _occupancy(entries: tuple[str, ...]) -> dict[str, float]:
    people = dict(USUAL_OCCUPANCY)
    for entry in entries:
        name, _, number = (part.strip().lower() for part in entry.partition("="))
        if name not in VEHICLE_CLASSES:
            raise ValueError(f"occupancy: {name!r:.40} is not one of SUMO's vehicle classes")
        try:
            people[name] = float(number)
        except ValueError:
            people[name] = math.nan
        if not 0 < people[name] <= _MOST_PEOPLE:
            raise ValueError(
                f"occupancy: {entry!r:.60} is not CLASS=NUMBER, above 0 and up to {_MOST_PEOPLE}"
            )
    return people
