"""The order of one signal's passes, improved on their exact windows.

Rounding to seconds hides most of what an order is worth, since each pair has its own intergreen.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.pass_windows import Window

Windows = dict[Arrival, Window]
Leaders = Mapping[Arrival, Sequence[Arrival | None]]
"""Who must come before each one: the one ahead in its lane, and itself at the line before."""

_LEAST_GAIN = 0.05
"""Vehicle-seconds."""
_MOST_WINDOWS = 1500
"""So many are laid at most, which bounds the work in a jam."""


def in_order(entries: Mapping[Arrival, int], leaders: Leaders) -> list[Arrival]:
    """By entry, but never before a leader. `entries` are in the lanes' order."""
    place: dict[Arrival | None, int] = {}
    for each, second in entries.items():
        place[each] = max(second, *(place.get(leader, 0) for leader in leaders[each]))
    return sorted(entries, key=place.__getitem__)


def best_windows(
    order: Sequence[Arrival], leaders: Leaders, lay: Callable[[Sequence[Arrival]], Windows]
) -> Windows:
    """Let a CAV go before the foe that it waits for, as long as some such change gains."""
    best, tries = lay(order), _MOST_WINDOWS // len(order)
    while True:
        to_beat, better = _cost(best) - _LEAST_GAIN, None
        for changed in _changes(best, leaders):
            if (tries := tries - 1) < 0:
                break
            if _cost(windows := lay(changed)) < to_beat:
                to_beat, better = _cost(windows), windows
        if better is None:
            return best
        best = better


def _cost(windows: Windows) -> float:
    return sum(window.cost for window in windows.values())


def _changes(windows: Windows, leaders: Leaders) -> Iterator[list[Arrival]]:
    """The one who waits moves up with its leaders, or its foe moves back with its followers."""
    order = list(windows)
    for end, each in enumerate(order, 1):
        if (foe := windows[each].waits_for) is None:
            continue
        start = order.index(foe)
        between, forward, back = order[start:end], {each}, {foe}
        for other in reversed(between):
            if other in forward:
                forward.update(filter(None, leaders[other]))
        for other in between:
            if not back.isdisjoint(leaders[other]):
                back.add(other)
        moved_up = sorted(between, key=lambda other: other not in forward)
        moved_back = sorted(between, key=back.__contains__)
        for moved in (moved_up, moved_back)[: 1 + (moved_up != moved_back)]:
            yield [*order[:start], *moved, *order[end:]]
