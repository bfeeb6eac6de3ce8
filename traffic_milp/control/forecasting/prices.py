"""What it costs to depart from a forecast that vehicles are going by."""

from collections.abc import Mapping

import numpy as np

from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.waits import Wait
from traffic_milp.control.scheduling.draft import URGENT, Draft
from traffic_milp.world.arrays import Flags, Floats

_GLIDES_FROM = 3.0
"""Seconds of delay."""
_MOST_GLIDING = 10.0
"""More do not raise the price, so that it never outweighs a long queue."""
_EXTRA_GREEN = 0.5
"""The price of a green that was not forecast, as a share of that of one that is missing."""
_MAY_COME = 2.0
"""Vehicles that count as waiting for `v2x_weight`, even at an empty signal."""


def favouring(green: Flags) -> Floats:
    """A price on being green that favours these lights."""
    return 1.0 - 2.0 * green


def moving_prices(
    green: Flags, has_traffic: Flags, waits: Mapping[Track, Wait], draft: Draft, settled: int
) -> Floats:
    """[second, group]: the price of a green. Negative for that of a red.

    A vehicle counts on all the lights up to its own green, since each of them can move that.
    With V2X messages anybody may be gliding, and the next changes are held firmly.
    """
    settings = draft.settings
    gliding = [
        min(int(wait.goes), len(green) - 1)
        for track, wait in waits.items()
        if wait.delay >= _GLIDES_FROM and (track.is_told_to_glide or settings.v2x)
    ]
    by_second = np.bincount(np.array(gliding, dtype=np.int64), minlength=len(green))
    weight = settings.forecast_weight * np.minimum(by_second[::-1].cumsum()[::-1], _MOST_GLIDING)
    prices: Floats = weight[:, None] * np.where(green, -1.0, _EXTRA_GREEN) * has_traffic
    if settings.v2x:
        # What a change could gain grows with those who wait. An urgent call still outweighs it.
        waiting = sum(
            terms.weight * each.track.probability
            for each, terms in draft.terms.items()
            if each.track.past.delay >= _GLIDES_FROM
        )
        firmness = min(settings.v2x_weight * (waiting + _MAY_COME), 0.8 * URGENT)
        prices[:settled] += firmness * favouring(green[:settled])
    return prices
