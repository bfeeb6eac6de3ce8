"""The solver that the settings name, and when it may stop."""

from traffic_milp.errors import InputError
from traffic_milp.milp.solvers.highs import Highs
from traffic_milp.milp.solvers.interface import Limits, Solver
from traffic_milp.settings import Settings

_SHARE_OF_DEADLINE = 0.3
"""For each of the two solves. The rest is for the search, the models' building and the check."""
SCHEDULE_GAP = 0.2
"""Vehicle-seconds within which a schedule counts as optimal."""
_MOST_NODES = 500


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
    is_fast = settings.formulation == "fast"
    return Limits(
        gap=settings.mip_gap * (progress_share(settings) if settings.formulation == "paper" else 1),
        nodes=settings.node_limit if is_fast else settings.free_node_limit,
        seconds=_seconds(settings),
        work=settings.work_limit if is_fast else None,
    )


def schedule_limits(settings: Settings, signals: int) -> Limits:
    """A model of several signals needs the iterations of them all, each over the rows of all."""
    return Limits(SCHEDULE_GAP, _MOST_NODES, _seconds(settings), settings.work_limit * signals**2)


def _seconds(settings: Settings) -> float | None:
    return _SHARE_OF_DEADLINE * settings.deadline if settings.realtime else None


def progress_share(settings: Settings) -> float:
    """The part of the full objective that eq. 21 makes up, for a vehicle at a steady speed.

    `mip_gap` is absolute, so on eq. 21 alone it must shrink by this to be as strict.
    """
    progress = settings.progress_weight * (settings.horizon + 1) / 2
    return progress / (progress + settings.terminal_weight) if progress else 1.0
