"""Compile, or load from the cache, before the first decision instead of during it."""

import gc
from functools import cache

import numpy as np

from traffic_milp.control.forecasting.phase_search import Lights, Traffic, improve
from traffic_milp.control.kinematics import Driver, approach, envelope, reach
from traffic_milp.control.scheduling.decomposition.branches import branches
from traffic_milp.control.scheduling.decomposition.tree import decompose
from traffic_milp.control.scheduling.search import search, search_rounds
from traffic_milp.control.trajectories.coasting import Approach, coast
from traffic_milp.milp.model import Model
from traffic_milp.milp.schedule.problem import Calls, Schedule, ScheduleProblem, Timing
from traffic_milp.milp.solvers.interface import Limits


@cache
def warm_up() -> None:
    limits, driver = np.ones((1, 2)), Driver(0.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0)
    approach(limits, driver, 1.0)
    envelope(limits, driver, 1.0, 1)
    reach(limits, driver, 1.0, 1)
    Model().matrix()
    flags, ones, price = np.ones((1, 1), np.bool_), np.ones((1, 1), np.int64), np.ones((1, 1))
    timing = Timing(flags, ones, ones[0], flags[0], ones[0], ones[0], flags, price, price, price[0])
    calls = Calls(ones[0, :0], ones[0, :0], np.ones((0, 2)), ones[:0], ones[:0])
    problem = ScheduleProblem((timing,), calls)
    decompose(problem, 1.0, Limits(0.0, 1, work=1))
    branches(
        problem, np.array([[1, 0, 0, 0, 0, 0, end] for end in (0, 1)]), np.array([1, 0]), price
    )
    search(problem, Schedule(flags), 1, 0.0)
    search_rounds(problem, Schedule(flags), 0.0)
    coast(Approach(1.0, 1.0, 1.0, 1.0, 1.0, 1.0, limits), 1)
    first = ones[0] - 1
    traffic = Traffic(first, price, price[0], price[0], 1.0, price, price, price[0])
    improve(Lights(flags, ones, ones[0], flags, flags[0], first), traffic, first, ones[:0])
    gc.collect()  # Loading leaves a full collection due, which would stall an early decision.
