"""The formulations on the same problems: time, size, and how near `fast` comes to `exact`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from traffic_milp.control.solve import solve
from traffic_milp.milp.problem import Problem
from traffic_milp.milp.solvers.choose import limits_for, make_solver
from traffic_milp.milp.solvers.interface import Limits
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Effort

FORMAT_VERSION = 1
FORMULATIONS = ("fast", "exact", "paper")
OBJECTIVES: dict[str, dict[str, float]] = {
    "full": {},
    "eq21": {"terminal_weight": 0.0, "glide_weight": 0.0},
}
"""The objectives under which `fast` is set against `exact`, as changes to the settings."""

REFERENCE_GAP = 5.0
"""To which `exact` is solved as the yardstick: about 0.1% of eq. 21 at one junction."""

_UNLIMITED_NODES = 10**9

Figures = dict[str, Any]


@dataclass(frozen=True)
class Bench:
    """`fast` runs as it does in a controller. The others run until they reach the gap."""

    problems: Sequence[Problem]
    settings: Settings
    seconds: float
    """After this a solve of `exact` or `paper` is cut off, and counts as not solved."""
    on_solve: Callable[[], None] = lambda: None

    def run(self, formulations: Sequence[str]) -> Figures:
        timed = {name: self._trials(name, self.settings.mip_gap) for name in formulations}
        figures: Figures = {
            "format_version": FORMAT_VERSION,
            "snapshots": len(self.problems),
            "solver": self.settings.solver,
            "mip_gap": self.settings.mip_gap,
            "time_limit_s": self.seconds,
            "formulations": {name: _summarise(trials) for name, trials in timed.items()},
        }
        if {"fast", "paper"} <= timed.keys():
            slow, quick = _milliseconds(timed["paper"]), _milliseconds(timed["fast"])
            figures["paper_over_fast"] = {
                "of_means": float(np.mean(slow) / np.mean(quick)),
                "median": float(np.median(np.divide(slow, quick))),
            }
        if {"fast", "exact"} <= timed.keys():
            figures["fast_below_exact"] = {
                name: _shortfall(
                    self._trials("fast", self.settings.mip_gap, **changes),
                    self._trials("exact", REFERENCE_GAP, **changes),
                )
                for name, changes in OBJECTIVES.items()
            }
        return figures

    def _trials(self, formulation: str, gap: float, **changes: float) -> list[Effort]:
        settings = self.settings.model_copy(update={"formulation": formulation, **changes})
        solver = make_solver(settings)
        limits = Limits(gap, _UNLIMITED_NODES, self.seconds)
        if formulation == "fast":
            limits = limits_for(settings)
        efforts = []
        for problem in self.problems:
            start = perf_counter()
            _, effort = solve(problem, settings, solver, limits)
            efforts.append(replace(effort, milliseconds=(perf_counter() - start) * 1000))
            self.on_solve()
        return efforts


def rounds(formulations: Sequence[str]) -> int:
    """How often a bench of these formulations solves each problem."""
    return len(formulations) + 2 * len(OBJECTIVES) * ({"fast", "exact"} <= set(formulations))


def spread_sample(problems: Sequence[Problem], count: int) -> list[Problem]:
    """The middle one of each of `count` equal parts, so that load plays no part in the choice."""
    count = min(count, len(problems))
    return [problems[(2 * part + 1) * len(problems) // (2 * count)] for part in range(count)]


def _milliseconds(trials: Sequence[Effort]) -> list[float]:
    return [trial.milliseconds for trial in trials]


def _has_plan(trial: Effort) -> bool:
    return trial.outcome in ("optimal", "feasible")


def _summarise(trials: Sequence[Effort]) -> Figures:
    times = _milliseconds(trials)
    return {
        "mean_ms": float(np.mean(times)),
        "median_ms": float(np.median(times)),
        "max_ms": max(times),
        **{
            size: float(np.mean([getattr(trial, size) for trial in trials]))
            for size in ("rows", "columns", "binaries")
        },
        "solved_share": float(np.mean([trial.outcome == "optimal" for trial in trials])),
        "checked_share": float(np.mean([_has_plan(trial) for trial in trials])),
    }


def _shortfall(fast: Sequence[Effort], exact: Sequence[Effort]) -> Figures:
    """As a share of the objective of `exact`, wherever both gave a plan."""
    pairs = [pair for pair in zip(fast, exact, strict=True) if all(map(_has_plan, pair))]
    shares = [
        (best.objective - ours.objective) / max(abs(best.objective), 1.0) for ours, best in pairs
    ]
    marks = {"least": 0, "median": 50, "p90": 90, "most": 100}
    return {
        "compared": len(pairs),
        "proven": sum(best.outcome == "optimal" for _, best in pairs),
        **{
            name: float(np.percentile(shares, at)) if shares else None for name, at in marks.items()
        },
    }
