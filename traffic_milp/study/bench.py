"""The formulations on the same problems: time, size, and how near `fast` comes to `exact`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from traffic_milp.control.trajectories.solve import solve
from traffic_milp.milp.problem import Problem
from traffic_milp.milp.solvers.choose import limits_for, make_solver, progress_share
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Effort

FORMAT_VERSION = 1
FORMULATIONS = ("fast", "exact", "paper")

_YARDSTICK_GAP = 0.2
"""As the yardstick of `fast`, `exact` is solved to this share of its usual gap."""
_UNLIMITED_NODES = 10**9

Figures = dict[str, Any]


@dataclass(frozen=True)
class Bench:
    """`fast` runs as it does in a controller. The others run until they reach their gap."""

    problems: Sequence[Problem]
    settings: Settings
    seconds: float
    """After this a solve of `exact` or `paper` is cut off, and counts as not solved."""
    on_solve: Callable[[], None]

    def run(self, formulations: Sequence[str]) -> Figures:
        settings = {name: _changed(self.settings, formulation=name) for name in formulations}
        timed = {name: self._trials(each) for name, each in settings.items()}
        figures: Figures = {
            "format_version": FORMAT_VERSION,
            "snapshots": len(self.problems),
            "solver": self.settings.solver,
            "time_limit_s": self.seconds,
            "formulations": {
                name: {**_summarise(trials), "gap": limits_for(settings[name]).gap}
                for name, trials in timed.items()
            },
        }
        if {"fast", "paper"} <= timed.keys():
            slow, quick = _milliseconds(timed["paper"]), _milliseconds(timed["fast"])
            figures["paper_over_fast"] = {
                "of_means": float(np.mean(slow) / np.mean(quick)),
                "median": float(np.median(np.divide(slow, quick))),
            }
        if {"fast", "exact"} <= timed.keys():
            full = settings["fast"]
            gap = full.mip_gap * progress_share(full)
            eq21 = _changed(full, terminal_weight=0.0, glide_weight=0.0, mip_gap=gap)
            figures["fast_below_exact"] = {
                "full": _shortfall(timed["fast"], self._yardstick(full)),
                "eq21": _shortfall(self._trials(eq21), self._yardstick(eq21)),
            }
        return figures

    def _yardstick(self, fast: Settings) -> list[Effort]:
        gap = _YARDSTICK_GAP * fast.mip_gap
        return self._trials(_changed(fast, formulation="exact", mip_gap=gap))

    def _trials(self, settings: Settings) -> list[Effort]:
        solver, limits = make_solver(settings), limits_for(settings)
        if settings.formulation != "fast":
            limits = replace(limits, nodes=_UNLIMITED_NODES, seconds=self.seconds)
        efforts = []
        for problem in self.problems:
            start = perf_counter()
            _, effort = solve(problem, settings, solver, limits)
            efforts.append(replace(effort, milliseconds=(perf_counter() - start) * 1000))
            self.on_solve()
        return efforts


def rounds(formulations: Sequence[str]) -> int:
    """How often a bench of these formulations solves each problem."""
    return len(formulations) + (3 if {"fast", "exact"} <= set(formulations) else 0)


def spread_sample(problems: Sequence[Problem], count: int) -> list[Problem]:
    """The middle one of each of `count` equal parts, so that load plays no part in the choice."""
    count = min(count, len(problems))
    return [problems[(2 * part + 1) * len(problems) // (2 * count)] for part in range(count)]


def _changed(settings: Settings, **changes: object) -> Settings:
    return settings.model_copy(update=changes)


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
        "objective": float(np.median([trial.objective for trial in trials])),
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
