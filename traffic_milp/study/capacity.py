"""A point's capacity: the highest of a grid's inflows at which its delay stays under a minute."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from traffic_milp.settings import Settings
from traffic_milp.simulation import Summary

MOST_DELAY = 60.0


class Search(NamedTuple):
    capacity: float | None
    """None until the search has ended. Zero if even the lowest inflow is too much."""
    next_run: Settings | None
    trials: dict[float, Summary]
    """The runs so far, by inflow."""


def search_capacity(
    settings: Settings, inflows: Sequence[float], finished: Callable[[Settings], Summary | None]
) -> Search:
    """Bisects the rising `inflows`, as far as the `finished` runs take it."""
    passed, failed = -1, len(inflows)
    trials: dict[float, Summary] = {}
    while failed - passed > 1:
        middle = (passed + failed) // 2
        trial = settings.model_copy(update={"inflow": inflows[middle], "trace": False})
        if (summary := finished(trial)) is None:
            return Search(None, trial, trials)
        trials[trial.inflow] = summary
        if (summary["metrics"]["delay_s"] or 0.0) < MOST_DELAY:
            passed = middle
        else:
            failed = middle
    return Search(inflows[passed] if passed >= 0 else 0.0, None, trials)
