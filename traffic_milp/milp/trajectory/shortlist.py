"""The signal part of `fast`: one binary for each plan that the search proposes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import Junction, Problem
from traffic_milp.milp.trajectory.stop_lines import Passage
from traffic_milp.world.arrays import Floats


@dataclass(frozen=True)
class Choice:
    """chosen[j, k] says that junction j runs its k-th candidate."""

    junctions: tuple[Junction, ...]
    chosen: Linear
    passage: Passage
    regret: Linear
    """Each junction's searched delay, above that of its best candidate."""

    def lights(self, solution: Floats) -> Mapping[str, tuple[str, ...]]:
        picks = self.chosen.value(solution).argmax(axis=1)
        return {
            junction.signal.id: junction.shortlist[pick].lights
            for junction, pick in zip(self.junctions, picks, strict=True)
        }


def define_shortlist(model: Model, problem: Problem) -> Choice:
    """sum_k chosen[j, k] = 1. Each candidate already keeps yellow, minimum green and longest red.

    A candidate fixes each vehicle's green, so every entry of the passage is a sum of `chosen`.
    """
    junctions, lines = problem.junctions, problem.stop_lines
    counts = np.array([[len(junction.shortlist)] for junction in junctions])
    rank = np.arange(counts.max())
    chosen = model.binary("plan", (counts == 1) & (rank == 0), rank < counts, start=rank == 0)
    model.require("one_plan", chosen.sum(axis=1).equals(1.0))

    regret = np.zeros(chosen.shape)
    times = np.full((4, len(lines.vehicle), len(rank), 1), np.inf)
    for j, junction in enumerate(junctions):
        here = lines.signal == j
        for k, plan in enumerate(junction.shortlist):
            regret[j, k] = plan.cost - junction.shortlist[0].cost
            times[:, here, k, 0] = plan.opens, plan.closes, plan.enters, plan.leaves
    opens, closes, enters, leaves = times
    steps = np.arange(problem.horizon + 1)
    runs = chosen[lines.signal][:, :, None]
    passage = Passage(
        released=(runs * (steps > opens)).sum(axis=1),
        due=(runs * (steps == closes)).sum(axis=1),
        entered=(runs * (steps > enters)).sum(axis=1),
        left=(runs * (steps >= leaves)).sum(axis=1),
    )
    return Choice(junctions, chosen, passage, (chosen * regret).sum(axis=1))
