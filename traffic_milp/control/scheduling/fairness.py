"""Demands for green that are not a vehicle's delay: the longest red, people, a blocking turn."""

from collections.abc import Container, Iterable

from traffic_milp.control.scheduling.groups import SignalGroups
from traffic_milp.control.scheduling.records import NEVER, Arrival
from traffic_milp.settings import Settings
from traffic_milp.world.network import GREENS, PROTECTED
from traffic_milp.world.snapshot import SignalState

_OVERDUE_WEIGHT = 40.0
_OVERDUE_WEIGHT_PER_SECOND = 10.0
"""A longer plan has more delay to set against it."""
_RESERVE_SHARE = 0.6
_LEAST_RESERVE = 10.0
_HEAVY_LOAD = 30.0
"""With more vehicles than this, pedestrians gain weight, or a jam would squeeze them out."""
_STEP_OFF = 4.0
"""Seconds more of green that those still at a green crossing's kerb need."""
_FIRST_PASSES, _EACH_PASSES = 3.0, 0.7
"""Seconds of green that a crowd needs: so many, and so many more for each person."""


class RedTimers:
    """How long somebody has waited at each link."""

    def __init__(self, groups: SignalGroups, settings: Settings, further: int) -> None:
        """The plans reach `further` seconds past the search horizon."""
        self._groups = groups
        self._settings = settings
        self._waiting_since: dict[int, float] = {}
        signal = groups.signal
        turn = max(link.min_green + link.yellow + link.all_red for link in signal.links)
        # Several links can fall due together, and each needs its turn.
        reserve = min(turn * len(signal.phases), _RESERVE_SHARE * settings.longest_red)
        # A plan that sees them coming has less need of that.
        self._reserve = max(reserve - further, min(reserve, _LEAST_RESERVE))
        self._weight = _OVERDUE_WEIGHT + _OVERDUE_WEIGHT_PER_SECOND * further
        self._ahead = settings.search_horizon + further

    def update(
        self, now: float, state: SignalState, waiting: Iterable[int], unmoved: Container[int]
    ) -> dict[int, float]:
        """Give each awaited link's seconds until the longest red.

        A permissive green that leaves its queue `unmoved` counts as red, if it can be protected.
        """
        groups = self._groups
        links = {*waiting, *(link for link, count in enumerate(state.pedestrians) if count)}
        self._waiting_since = {
            link: self._waiting_since.get(link, now)
            for link in sorted(links)
            if (state.lights[link] not in GREENS and groups.can_serve(link))
            or (link in unmoved and state.lights[link] != PROTECTED and groups.can_protect(link))
        }
        longest = self._settings.longest_red
        return {link: since + longest - now for link, since in self._waiting_since.items()}

    def demands(
        self, state: SignalState, green_due: dict[int, float], load: float, in_order: bool
    ) -> list[list[Arrival]]:
        """A queue for each crossing with people at it, and one for each group falling due.

        `load` is the weight of the vehicles in view. Phases that run `in_order` need no reserve.
        """
        per_person = self._settings.pedestrian_weight * max(load / _HEAVY_LOAD, 1.0)
        group_of, demands = self._groups.of_link, []
        for link, count in enumerate(state.pedestrians):
            people = Arrival(link, group_of[link], per_person * count, 0.0)
            half = people._replace(weight=people.weight / 2.0)
            if count and link in green_due:
                demands.append([half, half._replace(headway=_FIRST_PASSES + _EACH_PASSES * count)])
            elif count and state.lights[link] in GREENS:
                demands.append([people._replace(due=_STEP_OFF, commit=_STEP_OFF)])
        latest_first = sorted(green_due, key=lambda link: -green_due[link])
        for group, link in {group_of[link]: link for link in latest_first}.items():
            due = green_due[link] - (0.0 if in_order else self._reserve)
            if due < self._ahead:
                weight = self._weight * (1.0 + max(-due, 0.0))
                filter_from = NEVER if state.lights[link] in GREENS else 0.0
                demands.append(
                    [Arrival(link, group, weight, max(due, 0.0), filter_from=filter_from)]
                )
        return demands

    def protect(self, state: SignalState, links: Iterable[int]) -> list[list[Arrival]]:
        """A queue for each of these links that needs a protected green at once."""
        groups = self._groups
        return [
            [Arrival(link, groups.of_link[link], self._weight, 0.0, filter_from=NEVER)]
            for link in sorted(links)
            if state.lights[link] != PROTECTED and groups.can_protect(link)
        ]
