"""Order and distance between vehicles that share a lane: eq. 7."""

from collections.abc import Sequence

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import NO_MOVE, Fleet, Pair, Problem
from traffic_milp.milp.trajectory.dynamics import Motion
from traffic_milp.milp.trajectory.slack import define_slack
from traffic_milp.world.arrays import Flags, Floats, Ints

_RECOVERY = 0.7
"""The share of a gap's shortfall at step 0 that is still tolerated one step later."""


def define_spacing(
    model: Model, problem: Problem, motion: Motion, made: Linear, slack_price: float
) -> None:
    """In one lane => p_follower(t) + headway * v_follower(t) <= p_leader(t) + gap + slack."""
    following = [pair for pair in problem.pairs if pair.needs == (NO_MOVE, NO_MOVE)]
    merging = [pair for pair in problem.pairs if pair.needs != (NO_MOVE, NO_MOVE)]
    if following:
        _define_following(model, problem, following, motion, made, slack_price)
    if merging:
        _define_merging(model, problem, merging, motion, made)


def intrusion(fleet: Fleet, motion: Motion, follower: Ints, leader: Ints, gap: Floats) -> Linear:
    """By how many metres each follower is closer than its safe distance, at each step."""
    reach = motion.position[follower] + fleet.headway[follower, None] * motion.speed[follower]
    return reach - motion.position[leader] - gap[:, None]


def _define_following(
    model: Model,
    problem: Problem,
    pairs: Sequence[Pair],
    motion: Motion,
    made: Linear,
    slack_price: float,
) -> None:
    """Pairs that need no move. One that starts too close gets some steps to drop back."""
    steps = np.arange(problem.horizon + 1)
    follower, leader, gap, active = _columns(pairs, steps)
    active &= steps > 0
    overlap = np.minimum(gap, 0.0)
    too_close = intrusion(problem.fleet, motion, follower, leader, gap - overlap)
    tolerated = np.maximum(too_close.constant[:, :1], 0.0) * _RECOVERY**steps
    slack = define_slack(model, "spacing", active, slack_price)
    together = 1.0 - _count_made(made, [pair.ends for pair in pairs]) if problem.moves else None
    model.require("spacing", too_close <= tolerated + slack, where=active, when=together)


def _define_merging(
    model: Model, problem: Problem, pairs: Sequence[Pair], motion: Motion, made: Linear
) -> None:
    """Pairs that a move brings together. The gap must be there a step before the move is complete.

    Staying in lane is always possible, so these rows have no slack.
    """
    fleet, steps = problem.fleet, np.arange(problem.horizon + 1)
    follower, leader, gap, active = _columns(pairs, steps)
    needed = np.array([[sum(move != NO_MOVE for move in pair.needs)] for pair in pairs])
    arrived = _count_made(made, [pair.needs for pair in pairs]) - needed + 1.0
    next_step = np.minimum(steps + 1, problem.horizon)
    together = arrived[:, next_step] - _count_made(made, [pair.ends for pair in pairs])
    joining = together - _count_made(made, [(max(pair.needs), NO_MOVE) for pair in pairs])

    is_open = np.array([[pair.swapped_gap is not None] for pair in pairs])
    swapped_gap = np.array([pair.swapped_gap or 0.0 for pair in pairs])
    swapped = model.binary("order_swapped", 0.0, is_open, start=0.0)
    for name, behind, ahead, room, other_order, where in (
        ("merge", follower, leader, gap, swapped, active),
        ("merge_swapped", leader, follower, swapped_gap, 1.0 - swapped, active & is_open),
    ):
        too_close = intrusion(fleet, motion, behind, ahead, room)
        model.require(name, too_close <= 0.0, where, when=together - other_order)
        refused = too_close + _braking_reserve(fleet, motion, behind, ahead)
        model.require(f"{name}_accepted", refused <= 0.0, where, when=together - other_order)
        # A driver does not brake to open a gap for a change that nobody has announced.
        unbraked = fleet.fastest[behind, :1] * (steps + fleet.headway[behind, None])
        model.require(
            f"{name}_unaided",
            motion.position[ahead] + room[:, None] >= unbraked,
            where & ~fleet.commanded[behind, None],
            when=joining - other_order,
        )


def _braking_reserve(fleet: Fleet, motion: Motion, behind: Ints, ahead: Ints) -> Linear:
    """The metres that a lane change needs beyond the spacing, or the vehicle refuses to make it.

    They are the rest of the follower's own headway, and (v_f^2 - v_l^2) / 2b, which is made linear
    about the speeds at step 0.
    """
    now = fleet.fastest[:, 0]
    closing_time = 0.5 * (now[behind] + now[ahead]) / fleet.decel[behind]
    closing = motion.speed[behind] - motion.speed[ahead]
    rest = (fleet.own_headway - fleet.headway)[behind, None] * motion.speed[behind]
    return rest + closing_time[:, None] * closing


def _columns(pairs: Sequence[Pair], steps: Ints) -> tuple[Ints, Ints, Floats, Flags]:
    table = np.array([(p.follower, p.leader, p.steps.start, p.steps.stop) for p in pairs])
    active = (steps >= table[:, 2:3]) & (steps < table[:, 3:4])
    return table[:, 0], table[:, 1], np.array([pair.gap for pair in pairs]), active


def _count_made(made: Linear, moves: Sequence[tuple[int, int]]) -> Linear:
    index = np.array(moves)
    is_move: Flags = index != NO_MOVE
    return (made[index] * is_move[:, :, None]).sum(axis=1)
