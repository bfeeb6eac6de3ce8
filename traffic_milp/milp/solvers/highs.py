"""HiGHS. Most of these models need no branching, so two LPs are tried before the MIP solver."""

import math
import time

import highspy
import numpy as np

from traffic_milp.milp.model import Matrix
from traffic_milp.milp.solvers.interface import Limits, Solution
from traffic_milp.world.arrays import Floats

# On models this small, each of these costs more time than it saves.
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
_WHOLE = 1e-6


class Highs:
    """Solves one model after another; none leaves a trace on the next."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._deadline = math.inf

    def solve(self, matrix: Matrix, limits: Limits) -> Solution | None:
        self._deadline = time.monotonic() + (limits.seconds or math.inf)
        self._load(matrix, as_mip=False)
        relaxed = self._run()
        if relaxed is None:
            return None
        binaries = relaxed.values[matrix.is_binary]
        if np.all(np.abs(binaries - binaries.round()) < _WHOLE):
            return relaxed

        start = self._complete(matrix, matrix.start[matrix.is_binary])
        if start is not None and start.objective >= relaxed.objective - limits.gap:
            return start
        return self._branch(matrix, limits, start)

    def _complete(self, matrix: Matrix, binaries: Floats) -> Solution | None:
        """Fill in the rest of a guess: HiGHS would answer a partial start with a sub-MIP."""
        columns = np.flatnonzero(matrix.is_binary).astype(np.int32)
        self._highs.changeColsBounds(len(columns), columns, binaries, binaries)
        return self._run()

    def _branch(self, matrix: Matrix, limits: Limits, start: Solution | None) -> Solution | None:
        self._load(matrix, as_mip=True)
        self._highs.setOptionValue("mip_abs_gap", limits.gap)
        self._highs.setOptionValue("mip_max_nodes", limits.nodes)
        if start is None:
            return self._run(is_mip=True)
        columns = np.arange(len(start.values), dtype=np.int32)
        self._highs.setSolution(len(columns), columns, start.values)
        return self._run(is_mip=True) or Solution(
            start.values, start.objective, False, start.solver
        )

    def _load(self, matrix: Matrix, as_mip: bool) -> None:
        self._highs.setOptionValue("presolve", "on" if as_mip else "off")
        self._highs.passModel(
            len(matrix.gain),
            len(matrix.row_upper),
            len(matrix.weights),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            matrix.offset,
            matrix.gain,
            matrix.lower,
            matrix.upper,
            matrix.row_lower,
            matrix.row_upper,
            matrix.row_starts.astype(np.int32),
            matrix.columns.astype(np.int32),
            matrix.weights,
            (matrix.is_binary & as_mip).astype(np.int32),
        )

    def _run(self, is_mip: bool = False) -> Solution | None:
        highs = self._highs
        remaining = self._deadline - time.monotonic()
        if remaining <= 0:
            return None
        # An LP's limit is on a clock that runs on from one solve to the next; a MIP's is not.
        highs.setOptionValue("time_limit", remaining + (0.0 if is_mip else highs.getRunTime()))
        if highs.run() == highspy.HighsStatus.kError:
            # Other code in this process has set HiGHS up with another number of threads.
            highspy.Highs.resetGlobalScheduler(True)
            highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return None
        return Solution(
            values=np.array(highs.getSolution().col_value),
            objective=info.objective_function_value,
            is_optimal=highs.getModelStatus() == highspy.HighsModelStatus.kOptimal,
            solver="highs",
        )
