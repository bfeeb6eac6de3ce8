"""The solver that the settings name, and when it may stop."""

from traffic_milp.errors import InputError
from traffic_milp.milp.solvers.highs import Highs
from traffic_milp.milp.solvers.interface import Limits, Solver
from traffic_milp.settings import Settings

_SHARE_OF_DEADLINE = 0.6
"""The rest is for the search, the model's building and the check."""


def make_solver(settings: Settings) -> Solver:
    if settings.solver == "highs":
        return Highs()
    try:
        from traffic_milp.milp.solvers.gurobi import Gurobi
    except ImportError as error:
        raise InputError(
            f"solver gurobi needs gurobipy ({error}); install the extra traffic_milp[gurobi]"
        ) from None
    return Gurobi()


def limits_for(settings: Settings) -> Limits:
    """Bounded by work, so that a run repeats. Only in real time does the clock count too."""
    return Limits(
        gap=settings.mip_gap,
        nodes=settings.node_limit if settings.formulation == "fast" else settings.free_node_limit,
        seconds=_SHARE_OF_DEADLINE * settings.deadline if settings.realtime else None,
    )
