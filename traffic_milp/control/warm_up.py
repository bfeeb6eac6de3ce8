"""Compile, or load from the cache, before the first decision instead of during it."""

import numpy as np

from traffic_milp.control.kinematics import Driver, approach, envelope, reach
from traffic_milp.control.scheduling.beam import beam_search, roll_out
from traffic_milp.control.scheduling.records import ARRIVAL, GROUP, QUEUE, Rules


def warm_up() -> None:
    limits, driver = np.ones((1, 2)), Driver(0.0, 1.0, 1.0, 1.0, 1.0, 1.0)
    approach(limits, driver, 1.0)
    envelope(limits, driver, 1.0, 1)
    reach(limits, driver, 1.0, 1)
    one, never = np.ones(1, dtype=np.int64), np.zeros((1, 1), dtype=np.bool_)
    zero = np.zeros((1, 1), dtype=np.int64)
    rules = Rules(zero, zero, never, one, one, never[0], zero, never[0])
    start = rules, np.empty(0, ARRIVAL), np.empty(0, QUEUE), np.zeros(1, GROUP), 0
    roll_out(*start, beam_search(*start, 1, 1, 0.0, 0.0)[0], 0.0, 0.0)
