"""Which signals are scheduled in one model. A large network is cut into overlapping regions."""

from collections.abc import Sequence
from dataclasses import dataclass

from traffic_milp.control.estimation.area import Area
from traffic_milp.control.estimation.paths import RoadMap


@dataclass(frozen=True)
class Region:
    core: frozenset[str]
    """The signals that take their schedule from this region's model."""
    signals: tuple[str, ...]
    """The core, and neighbours that are scheduled with it so that it allows for them."""
    lanes: frozenset[str] | None
    """What it watches; None is all that the controller does."""


def find_regions(
    roads: RoadMap, signals: Sequence[str], size: int, sensing_range: float
) -> list[Region]:
    """Each has at most `size` signals. At most half are its core, unless it covers all."""
    if len(signals) <= size:
        return [Region(frozenset(signals), tuple(signals), None)]
    near = {each: Area(roads, [each], sensing_range).neighbours & {*signals} for each in signals}
    regions, left = [], dict.fromkeys(signals)
    while left:
        core = [next(iter(left))]
        core = _grown(core, near, [each for each in left if each not in core], (size + 1) // 2)
        members = _grown(core, near, [each for each in signals if each not in core], size)
        left = {each: None for each in left if each not in core}
        lanes = Area(roads, members, sensing_range).lanes
        regions.append(Region(frozenset(core), tuple(members), lanes))
    return regions


def _grown(
    start: list[str], near: dict[str, frozenset[str]], free: list[str], size: int
) -> list[str]:
    """Add, one by one, the free signal that has the most neighbours among those taken."""
    taken = start.copy()
    while free and len(taken) < size:
        ties = [sum(other in near[each] or each in near[other] for other in taken) for each in free]
        if not max(ties):
            break
        taken.append(free.pop(ties.index(max(ties))))
    return taken
