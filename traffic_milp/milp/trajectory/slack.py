"""Slack variables, which keep a model feasible when the street differs from the forecast."""

import numpy as np
from numpy.typing import ArrayLike

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model

MOST_SLACK = 1000.0


def define_slack(model: Model, name: str, where: ArrayLike, price: float) -> Linear:
    """Metres by which rows may be missed, at `price` each; zero outside `where`."""
    slack = model.continuous(f"{name}_slack", 0.0, MOST_SLACK * np.asarray(where))
    model.reward(-price * slack)
    model.slacks[name] = slack
    return slack
