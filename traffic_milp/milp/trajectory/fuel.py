"""The fuel that braking wastes, and its price: `fuel_weight`."""

import numpy as np

from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import Fleet
from traffic_milp.milp.trajectory.dynamics import Motion
from traffic_milp.settings import Settings

GRAMS_PER_SQUARED_SPEED = 0.054
"""To regain kinetic energy: half of 1400 kg, over 30% of petrol's 43 kJ/g."""
_COASTING = 0.4
"""The m/s^2 by which drag slows a car. That energy would have been spent anyway."""


def reward_fuel(model: Model, fleet: Fleet, motion: Motion, settings: Settings) -> None:
    """wasted(t) >= braking(t) - coasting, at the fuel that a m/s takes at the present speed.

    A second of delay is worth the progress that the rest of the objective loses by it.
    """
    if not settings.fuel_weight:
        return
    most = np.maximum(fleet.decel - _COASTING, 0.0) * fleet.commanded
    wasted = model.continuous("wasted", np.zeros(motion.braking.shape), most[:, None])
    model.require("coasting", motion.braking - _COASTING <= wasted, fleet.commanded[:, None])
    metre = settings.terminal_weight + 0.5 * settings.horizon * settings.progress_weight
    second = metre * fleet.fastest.max(axis=1, keepdims=True)
    grams = 2.0 * GRAMS_PER_SQUARED_SPEED * fleet.fastest[:, :1]
    model.reward(-settings.fuel_weight * second * grams * wasted)
