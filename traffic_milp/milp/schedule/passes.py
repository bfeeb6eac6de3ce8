"""The passes of the schedule MILP: one more way for a CAV to go, which holds its foes."""

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model
from traffic_milp.milp.schedule.conflicts import maximal_cliques
from traffic_milp.milp.schedule.greens import Greens
from traffic_milp.milp.schedule.problem import NOBODY, Passes
from traffic_milp.world.arrays import Ints


def define_passes(model: Model, passes: Passes, greens: Greens, latest: Ints) -> Linear:
    """pass(r) says that a call is released in second r by a pass. Gives it as [call, second].

    held(t) of a movement >= the passes of each of its calls whose window covers t.
    held(t) + a foe group's busy(t) <= 1, and the sum of held(t) over movements that are foes <= 1.
    """
    seconds = np.arange(passes.enters.shape[1])
    is_open = (seconds >= passes.first[:, None]) & (seconds <= latest[:, None])
    is_open &= passes.movement[:, None] != NOBODY
    taken = model.binary("pass", 0.0, is_open, start=0.0)
    callers = np.flatnonzero(is_open.any(axis=1))
    if not len(callers):
        return taken
    movement = passes.movement[callers]
    # [caller, held second, release second]
    covers = is_open[callers, None] & (passes.enters[callers, None] <= seconds[:, None])
    covers &= seconds[:, None] < passes.leaves[callers, None]
    is_covered = np.asarray(covers.any(axis=2))
    may_hold = np.zeros((len(passes.foes), len(seconds)), dtype=np.bool_)
    np.logical_or.at(may_hold, movement, is_covered)
    may_hold &= np.hstack((passes.foes, passes.foe_groups)).any(axis=1, keepdims=True)
    held = model.continuous("held", 0.0, may_hold)
    inside = (taken[callers][:, None] * covers).sum(axis=2)
    model.require("window", inside <= held[movement], is_covered & may_hold[movement])

    own, group = np.nonzero(passes.foe_groups & may_hold.any(axis=1, keepdims=True))
    if len(own):
        busy = greens.busy(seconds, group[:, None], passes.clearing[group, None])
        model.require("pass_or_green", held[own] + busy <= 1.0, may_hold[own])
    in_use = frozenset(np.flatnonzero(may_hold.any(axis=1)).tolist())
    graph = {m: in_use.intersection(np.flatnonzero(passes.foes[m]).tolist()) for m in in_use}
    cliques = sorted(sorted(each) for each in maximal_cliques(graph) if len(each) > 1)
    if cliques:
        size = max(map(len, cliques))
        members = np.array([each + [NOBODY] * (size - len(each)) for each in cliques])
        together = held[members] * (members != NOBODY)[:, :, None]
        model.require("pass_or_pass", together.sum(axis=1) <= 1.0)
    return taken
