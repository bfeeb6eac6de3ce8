"""Gurobi, with HiGHS standing in for any model that its licence refuses."""

import logging
from dataclasses import replace
from functools import cache
from itertools import pairwise

import gurobipy
import numpy as np
from gurobipy import GRB

from traffic_milp.milp.model import Matrix
from traffic_milp.milp.solvers.highs import Highs
from traffic_milp.milp.solvers.interface import Limits, Solution

_log = logging.getLogger(__name__)

_TOO_LARGE = "highs:too_large_for_gurobi"
_NO_LICENCE = "highs:no_gurobi_licence"
_WARNINGS = {
    _TOO_LARGE: "A model is larger than Gurobi's licence allows. HiGHS solves all such models",
    _NO_LICENCE: "Gurobi's licence has expired or is not valid. HiGHS solves the models",
}


class Gurobi:
    """Solves one model after another, on one thread."""

    def __init__(self) -> None:
        self._highs = Highs()

    def solve(self, matrix: Matrix, limits: Limits) -> Solution | None:
        environment = _environment()
        if environment is None:
            return self._stand_in(matrix, limits, _NO_LICENCE)
        try:
            with gurobipy.Model(env=environment) as model:
                return _optimise(model, matrix, limits)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                return self._stand_in(matrix, limits, _TOO_LARGE)
            if error.errno == GRB.Error.NO_LICENSE:
                return self._stand_in(matrix, limits, _NO_LICENCE)
            raise

    def _stand_in(self, matrix: Matrix, limits: Limits, label: str) -> Solution | None:
        _warn_once(label)
        solution = self._highs.solve(matrix, limits)
        return replace(solution, solver=label) if solution else None


@cache
def _environment() -> gurobipy.Env | None:
    """One for the process, since each takes a licence. None if Gurobi grants none."""
    try:
        return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 0.0})
    except gurobipy.GurobiError:
        return None


@cache
def _warn_once(label: str) -> None:
    _log.warning("%s; the summary counts them as %s.", _WARNINGS[label], label)


def _optimise(model: gurobipy.Model, matrix: Matrix, limits: Limits) -> Solution | None:
    model.Params.MIPGapAbs = limits.gap
    model.Params.NodeLimit = limits.nodes
    model.Params.TimeLimit = limits.seconds or GRB.INFINITY
    model.ModelSense, model.ObjCon = GRB.MAXIMIZE, matrix.offset
    kinds = np.where(matrix.is_binary, GRB.BINARY, GRB.CONTINUOUS)
    x = model.addMVar(len(kinds), matrix.lower, matrix.upper, matrix.gain, kinds)
    x.setAttr("Start", np.where(matrix.is_binary, matrix.start, GRB.UNDEFINED))

    # Row by row: the matrix interface would need SciPy.
    variables = x.tolist()
    terms, weights = [variables[column] for column in matrix.columns], matrix.weights.tolist()
    senses = np.where(matrix.row_lower == matrix.row_upper, GRB.EQUAL, GRB.LESS_EQUAL).tolist()
    for (first, end), sense, bound in zip(
        pairwise(matrix.row_starts.tolist()), senses, matrix.row_upper.tolist(), strict=True
    ):
        model.addLConstr(gurobipy.LinExpr(weights[first:end], terms[first:end]), sense, bound)

    model.optimize()
    if not model.SolCount:
        return None
    return Solution(np.array(x.X), model.ObjVal, model.Status == GRB.OPTIMAL, "gurobi")
