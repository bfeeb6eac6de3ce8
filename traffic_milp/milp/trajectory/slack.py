"""Slack variables, which keep a model feasible when the street differs from the forecast."""

import numpy as np
from numpy.typing import ArrayLike

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model

_MOST = 1000.0


def define_slack(model: Model, name: str, where: ArrayLike, price: float) -> Linear:
    """Metres by which rows may be missed, at `price` each; zero outside `where`."""
    slack = model.continuous(f"{name}_slack", 0.0, _MOST * np.asarray(where))
    model.reward(-price * slack)
    return slack
