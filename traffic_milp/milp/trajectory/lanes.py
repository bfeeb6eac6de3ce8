"""Lane changes of commanded CAVs: eqs. 3 to 6."""

from collections.abc import Sequence

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import NO_MOVE, UNPLANNED, LaneMove, Problem
from traffic_milp.milp.trajectory.dynamics import Motion
from traffic_milp.milp.trajectory.slack import define_slack
from traffic_milp.world.arrays import Floats, Ints


def define_lanes(model: Model, problem: Problem, motion: Motion, slack_price: float) -> Linear:
    """made[m, t] says that move m is complete at step t.

    made(t) <= made(t+1); made(t+1) <= made[previous move](t); not made(t) => p(t) <= room.
    The last one keeps a vehicle out of the junction until its lane serves its movement.
    """
    moves = problem.moves
    steps = np.arange(problem.horizon + 1)
    if not moves:
        return Linear.of(np.zeros((0, len(steps))))
    after = np.array([move.after for move in moves])
    vehicle = np.array([move.vehicle for move in moves])
    room = np.array([[move.room] for move in moves])
    earliest = np.array([[_place_in_line(moves, move)] for move in moves])
    expected = np.array([[move.expected_step] for move in moves])

    made = model.binary("lane_move", 0.0, steps >= earliest, start=steps >= expected)
    model.require("lane_kept", made[:, :-1] <= made[:, 1:])
    model.require("lane_by_lane", made[:, 1:] <= made[after, :-1], where=after[:, None] != NO_MOVE)
    slack = define_slack(model, "lane_end", np.ones_like(room), slack_price)
    model.require("lane_end", motion.position[vehicle] <= room + slack, when=1.0 - made)
    return made


def lanes_driven(problem: Problem, made: Linear, solution: Floats) -> Ints:
    """Each vehicle's lane at each step, given the solved moves."""
    now = np.array([use.lane for use in problem.fleet.lanes], dtype=np.int64)
    now[~problem.fleet.commanded] = UNPLANNED
    lane = np.repeat(now[:, None], problem.horizon + 1, axis=1)
    for move, complete in zip(problem.moves, made.value(solution) > 0.5, strict=True):
        lane[move.vehicle, complete] = move.to_lane
    return lane


def _place_in_line(moves: Sequence[LaneMove], move: LaneMove) -> int:
    return 1 if move.after == NO_MOVE else 1 + _place_in_line(moves, moves[move.after])
