"""Every vehicle's lane and lane changes: eqs. 3 to 6, and their terms of eq. 21."""

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import Fleet, LaneUse
from traffic_milp.milp.trajectory.dynamics import Motion
from traffic_milp.milp.trajectory.slack import define_slack
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Floats, Ints

_LANE_END_MARGIN = 1.0


def define_lane_choice(
    model: Model, fleet: Fleet, motion: Motion, guess: Ints, settings: Settings
) -> Linear:
    """sum_h sigma[h] = 1;  sigma[h](t) + up(t) - 1 <= sigma[h+1](t+1), and down likewise;

    sigma[h](t) - up(t) - down(t) <= sigma[h](t+1);  up + down <= 1;  none off the road;
    not in the preferred lane => p <= the end of the edge + slack.
    Gives sigma[vehicle, lane, step], which past that end is the lane by which the vehicle left.
    """
    everyone, steps = np.arange(len(guess)), np.arange(guess.shape[1])
    now, preferred, lowest, highest = np.array(
        [(use.lane, use.preferred, *_lane_range(use)) for use in fleet.lanes]
    ).T
    lanes = np.arange(highest.max() + 1)
    on_road = (lanes >= lowest[:, None]) & (lanes <= highest[:, None])
    in_reach = on_road[:, :, None] & (np.abs(lanes - now[:, None])[:, :, None] <= steps)
    is_only = in_reach & (in_reach.sum(axis=1, keepdims=True) == 1)
    sigma = model.binary("lane", is_only, in_reach, start=guess[:, None, :] == lanes[:, None])
    has_choice, change = (highest > lowest)[:, None] & (steps[1:] > 0), np.diff(guess)
    up = model.binary("lane_up", 0.0, has_choice, start=change > 0)
    down = model.binary("lane_down", 0.0, has_choice, start=change < 0)

    before, after = sigma[:, :, :-1], sigma[:, :, 1:]
    model.require("one_lane", sigma.sum(axis=1).equals(1.0))
    model.require("moves_up", before[:, :-1] + up[:, None] - 1.0 <= after[:, 1:])
    model.require("moves_down", before[:, 1:] + down[:, None] - 1.0 <= after[:, :-1])
    model.require("keeps_lane", before - (up + down)[:, None] <= after)
    model.require("up_or_down", up + down <= 1.0)
    model.require("lowest_lane", down + before[everyone, lowest] <= 1.0)
    model.require("highest_lane", up + before[everyone, highest] <= 1.0)

    room = room_to_change(fleet)[:, None]
    may_overrun = (highest > lowest)[:, None] & (fleet.furthest[:, -1:] > room)
    slack = define_slack(model, "lane_end", may_overrun, settings.slack_weight)
    elsewhere = 1.0 - sigma[everyone, preferred]
    model.require("lane_end", motion.position <= room + slack, when=elsewhere)

    lanes_away = np.abs(lanes - preferred[:, None])[:, :, None]
    model.reward(-settings.lane_weight * (after * lanes_away))
    model.reward(-settings.lane_change_weight * (up + down))
    return sigma


def room_to_change(fleet: Fleet) -> Floats:
    """How far each vehicle may go outside its preferred lane."""
    return np.array([max(use.remaining - _LANE_END_MARGIN, 0.0) for use in fleet.lanes])


def _lane_range(use: LaneUse) -> tuple[int, int]:
    """From its lane to the preferred one, and on to each side while it may use them."""
    lowest, highest = sorted((use.lane, use.preferred))
    while lowest - 1 in use.usable:
        lowest -= 1
    while highest + 1 in use.usable:
        highest += 1
    return lowest, highest
