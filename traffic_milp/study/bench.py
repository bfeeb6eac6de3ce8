"""The formulations on the same decisions: their time, their size, and how good their lights are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from traffic_milp.control.trajectories.solve import solve
from traffic_milp.loop import run
from traffic_milp.milp.solvers.choose import limits_for, make_solver
from traffic_milp.settings import Settings
from traffic_milp.study.bench_recording import Case
from traffic_milp.study.bench_regret import best_bound, cost_of_lights

FORMAT_VERSION = 2
FORMULATIONS = ("fast", "exact", "paper")

_UNLIMITED_NODES = 10**9

Figures = dict[str, Any]
Lights = Mapping[str, Sequence[str]]
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Bench:
    """`fast` runs as it does in a controller. The others run until they reach their gap."""

    cases: Sequence[Case]
    settings: Settings
    seconds: float
    """After this a solve of `exact` or `paper` is cut off, and counts as not solved."""
    on_solve: Callable[[], None]

    def run(self, formulations: Sequence[str]) -> Figures:
        bound = float(np.mean([best_bound(case.schedules, self.settings) for case in self.cases]))
        frozen = [
            {
                each.signal.id: [each.state.lights] * len(each.lights)
                for each in case.problem.junctions
            }
            for case in self.cases
        ]
        return {
            "format_version": FORMAT_VERSION,
            "snapshots": len(self.cases),
            "solver": self.settings.solver,
            "time_limit_s": self.seconds,
            "bound": bound,
            "formulations": {name: self._trials(name, bound) for name in formulations},
            "frozen_above_bound": self._mean_cost(frozen) - bound,
        }

    def _trials(self, formulation: str, bound: float) -> Figures:
        settings = self.settings.model_copy(update={"formulation": formulation})
        solver, limits = make_solver(settings), limits_for(settings)
        if formulation != "fast":
            limits = replace(limits, nodes=_UNLIMITED_NODES, seconds=self.seconds)
        efforts, times, lights = [], [], []
        for case in self.cases:
            start = perf_counter()
            plan, effort = solve(case.problem, settings, solver, limits)
            times.append(case.milliseconds + (perf_counter() - start) * 1000)
            efforts.append(effort)
            scheduled = {each.signal.id: each.lights for each in case.problem.junctions}
            lights.append(plan.lights if plan else scheduled)
            self.on_solve()
        return {
            "mean_ms": float(np.mean(times)),
            "median_ms": float(np.median(times)),
            "max_ms": max(times),
            **{
                size: float(np.mean([getattr(effort, size) for effort in efforts]))
                for size in ("rows", "columns", "binaries")
            },
            "checked_share": float(
                np.mean([not e.outcome.startswith("fallback") for e in efforts])
            ),
            "above_bound": self._mean_cost(lights) - bound,
        }

    def _mean_cost(self, lights: Sequence[Lights]) -> float:
        pairs = zip(self.cases, lights, strict=True)
        return float(np.mean([cost_of_lights(c.schedules, own, self.settings) for c, own in pairs]))


def closed_loop(settings: Settings, formulation: str, seconds: float, folder: Path) -> Figures:
    """A run that this formulation controls, with its usual limits."""
    changes = {"formulation": formulation, "duration": seconds, "out": str(folder / formulation)}
    summary = run(settings.model_copy(update={**changes, "overwrite": True, "export_step": None}))
    return {
        "loop_delay_s": summary["metrics"]["delay_s"],
        "loop_ms": summary["decision_ms"]["mean"],
    }


def spread_sample(items: Sequence[_Item], count: int) -> list[_Item]:
    """The middle one of each of `count` equal parts, so that load plays no part in the choice."""
    count = min(count, len(items))
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]
