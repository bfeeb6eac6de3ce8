"""The records that the compiled search works on. Times are seconds from now."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic_milp.world.arrays import Flags, Ints

Records = NDArray[np.void]

NEVER = 1e6
NOBODY = -1

STOPPED, YIELDING, PRIORITY = 0, 1, 2
"""A group's level in a phase: red, permissive green, protected green."""


class Arrival(NamedTuple):
    """Somebody who needs a green. `due` and departures are *undisturbed* crossing times: when a
    vehicle at full speed would have crossed the line, to end up in the same place."""

    link: int
    group: int
    weight: float
    due: float
    commit: float = 0.0
    """When, unhindered, it gets too close to stop."""
    commit_speed: float = 0.0
    margin: float = 0.0
    """How long its green must outlast `commit`."""
    line_speed: float = 1.0
    """At the line, unhindered."""
    full_speed: float = 1.0
    glide_speed: float = 0.0
    """The speed that it can keep while it waits for green: zero unless it is commanded."""
    accel: float = 1e3
    decel: float = 1e3
    spacing: float = 0.0
    headway: float = 0.0
    standing_weight: float = 0.0
    rolling_delay: float = 0.0
    """The delay that it can take without coming to a halt."""
    filter_from: float = 0.0
    """Before this, a permissive green does not move it."""
    blocking_queue: int = NOBODY
    blocking_place: int = NOBODY
    """It cannot go until the head of `blocking_queue` is past this place."""


ARRIVAL = np.dtype(
    [
        (name, np.int64 if kind is int else np.float64)
        for name, kind in Arrival.__annotations__.items()
    ]
)
QUEUE = np.dtype(
    [("head", np.int64), ("end", np.int64), ("last", "f8"), ("speed", "f8"), ("free_from", "f8")]
)
"""The next arrival, and the departure and speed of the one before it."""
GROUP = np.dtype(
    [
        ("level", np.int64),
        ("green_from", "f8"),
        ("clear_from", "f8"),
        ("needed_in", "f8"),
        ("held_until", "f8"),
        ("ends", "f8"),
    ]
)
"""`clear_from` follows its own all-red, `held_until` its foes'. `ends` is NEVER until it is set."""
PASSAGE = np.dtype([("second", np.int64), ("opens", "f8"), ("crosses", "f8"), ("speed", "f8")])
"""What became of an arrival: the second in which it commits, and when its green began."""


class Rules(NamedTuple):
    """A signal for the search. Links that always show the same light form a group."""

    levels: Ints
    """[phase, group]"""
    intergreens: Ints
    """[group, foe]: from the end of one's green to the start of the other's."""
    yields_to: Flags
    """[link, link]"""
    clearance: Ints
    """Yellow and all-red of each group."""
    min_green: Ints
    trimmed: Flags
    """The groups that are green only while somebody needs them."""
    lead: Ints
    """[phase, group]: how long before that phase's vehicles start the group's green must end."""
    is_for_vehicles: Flags
