"""The longest red of a movement with somebody waiting, for free lights."""

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.exact.lights import Lights
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import Problem
from traffic_milp.settings import Settings


def define_longest_red(
    model: Model, problem: Problem, lights: Lights, settings: Settings
) -> Linear:
    """From its due second on: late(t) >= 1 - the sum of green up to t. Gives the price of that.

    The price of a second grows with the lateness, so the one that has waited longest goes first.
    """
    groups, seconds = lights.groups, np.arange(problem.horizon)
    due = np.full(len(groups.junction), np.inf)
    for junction, links in zip(problem.junctions, groups.of_link, strict=True):
        for link, left in junction.green_due.items():
            due[links[link]] = min(due[links[link]], left)

    overdue = np.maximum(seconds + 1.0 - due[:, None], 0.0)
    late = model.continuous("late", 0.0, overdue > 0.0)
    served = (lights.green[:, None, :] * (seconds <= seconds[:, None])).sum(axis=2)
    model.require("longest_red", late + served >= 1.0, where=overdue > 0.0)
    price: Linear = late * (settings.slack_weight * overdue)
    return price.sum(axis=1).sum(axis=0)
