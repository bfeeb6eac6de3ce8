"""Search for a schedule, then let the MILP improve on it or prove that nothing does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from traffic_milp.control.scheduling.search import cost_of, search
from traffic_milp.milp.schedule.formulation import formulate_schedule, least_cost
from traffic_milp.milp.schedule.problem import Schedule, ScheduleProblem
from traffic_milp.milp.solvers.choose import schedule_limits
from traffic_milp.milp.solvers.interface import Solver
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Effort


@dataclass(frozen=True)
class Proof:
    outcome: str
    """`optimal`, `budget` or `search`, as in `Effort.schedule_outcome`."""
    cost: float
    bound: float
    solver: str = ""


def optimise(
    problem: ScheduleProblem, previous: Schedule, settings: Settings, solver: Solver
) -> tuple[Schedule, Proof]:
    """The `previous` schedule stands unless another beats it by the gap, since CAVs rely on it."""
    limits = schedule_limits(settings, len(problem.signals))
    best = search(problem, previous, settings.beam_width, limits.gap)
    cost, bound = cost_of(problem, best), least_cost(problem)
    if settings.schedule_by == "search":
        return best, Proof("search", cost, bound)
    if cost - bound <= limits.gap:
        return best, Proof("optimal", cost, bound)
    formulation = formulate_schedule(problem, cost)
    found = solver.improve(formulation.model.matrix(), -cost, limits)
    if found.values is not None:
        best = formulation.read(found.values)
        cost = cost_of(problem, best)
    bound = min(max(bound, -found.bound), cost)
    outcome = "optimal" if cost - bound <= limits.gap + 1e-6 else "budget"
    return best, Proof(outcome, cost, bound, found.solver)


def with_proofs(effort: Effort, proofs: Sequence[Proof]) -> Effort:
    """The regions of a CTC add up, and it is proven only if they all are."""
    outcome = min(proof.outcome for proof in proofs)
    whole = effort.outcome
    if whole in ("search", "optimal") and outcome != "search":
        whole = "optimal" if outcome == "optimal" else "feasible"
    return replace(
        effort,
        outcome=whole,
        solver=max((effort.solver, *(proof.solver for proof in proofs)), key=len),
        schedule_outcome=outcome,
        schedule_objective=sum(proof.cost for proof in proofs),
        schedule_bound=sum(proof.bound for proof in proofs),
    )
