"""The public Python API. Every other module of the package is private, and may change."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from traffic_milp import loop
from traffic_milp.control import factory
from traffic_milp.control.scheduling.user_hooks import ScheduleMilp
from traffic_milp.control.scheduling.user_rules import SignalProblem
from traffic_milp.errors import InputError
from traffic_milp.learning.agent import STEP_SECONDS
from traffic_milp.learning.policy import PolicyController
from traffic_milp.learning.view import Observation, Reward, SignalView
from traffic_milp.settings import Settings
from traffic_milp.settings.load import make_settings
from traffic_milp.sim.inputs import scenario as scenarios
from traffic_milp.world.commands import (
    Announcement,
    CavCommand,
    Controller,
    Decision,
    Release,
    SignalCommand,
)
from traffic_milp.world.forecast import ExpectedGreen, Forecast
from traffic_milp.world.network import Connection, Lane, Link, Loop, Network, Signal
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import LoopReading, SignalState, Snapshot, Stop, Vehicle

if TYPE_CHECKING:
    from traffic_milp.learning.environments import SignalEnv, SignalsEnv

__all__ = [
    "Announcement",
    "CavCommand",
    "Connection",
    "Controller",
    "Decision",
    "ExpectedGreen",
    "Forecast",
    "InputError",
    "Lane",
    "Link",
    "Loop",
    "LoopReading",
    "Network",
    "Pass",
    "PolicyController",
    "Release",
    "Result",
    "ScheduleMilp",
    "Settings",
    "Signal",
    "SignalCommand",
    "SignalProblem",
    "SignalState",
    "SignalView",
    "Snapshot",
    "Stop",
    "Vehicle",
    "make_controller",
    "parallel_env",
    "read_network",
    "run",
    "single_env",
]


@dataclass(frozen=True)
class Result:
    """A finished run."""

    folder: Path
    metrics: Mapping[str, float | None]
    """Such as `delay_s` and `collisions`. A mean over no vehicles is None."""
    summary: Mapping[str, Any]
    """All of the folder's summary.json."""


def run(scenario: str | os.PathLike[str] = "", **settings: Any) -> Result:
    """Run a .sumocfg, or without one the paper's scenario, as `traffic-milp run` does.

    `controller` is a name, or the class or function that makes one.
    """
    summary = loop.run(_checked(scenario=scenario, **settings), factory=_factory_in(settings))
    return Result(Path(summary["folder"]), summary["metrics"], summary)


def read_network(scenario: str | os.PathLike[str] = "", **settings: Any) -> Network:
    """The lanes, connections and signals of a scenario, without simulating it."""
    return scenarios.read_network(_checked(scenario=scenario, **settings))


def make_controller(network: Network, signals: str | Iterable[str], **settings: Any) -> Controller:
    """A controller for one signal, which makes it an ITC, or for several at once."""
    chosen = _checked(**settings)
    if chosen.controller in factory.SUMO_PROGRAMS:
        raise InputError(f"{chosen.controller} is a program inside SUMO, and takes no snapshots")
    names = factory.chosen_signals(network, signals)
    return factory.make_controller(network, names, chosen, _factory_in(settings))


def parallel_env(
    scenario: str | os.PathLike[str] = "",
    *,
    signals: str | Iterable[str] | None = None,
    observation: Observation | None = None,
    reward: Reward | None = None,
    step_seconds: int = STEP_SECONDS,
    expert: bool = False,
    **settings: Any,
) -> "SignalsEnv":
    """A PettingZoo parallel environment, in which an agent asks for its signal's phase.

    All signals have one, or those in `signals`; the setting `controller` runs the others.
    """
    if missing := [name for name in ("gymnasium", "pettingzoo") if not find_spec(name)]:
        raise InputError(
            f"an environment needs {' and '.join(missing)}, which the extra rl installs: "
            'pip install ".[rl]"'
        )
    from traffic_milp.learning.environments import SignalsEnv

    if callable(settings.get("controller")):
        raise InputError("name the controller of an environment's other signals as module:factory")
    chosen = _checked(scenario=scenario, **settings)
    return SignalsEnv(chosen, signals, observation, reward, step_seconds, expert)


def single_env(
    scenario: str | os.PathLike[str] = "", *, signal: str | None = None, **keywords: Any
) -> "SignalEnv":
    """A Gymnasium environment for the scenario's only signal, or for `signal`.

    The other keywords are those of `parallel_env`.
    """
    parallel = parallel_env(scenario, signals=signal, **keywords)
    from traffic_milp.learning.environments import SignalEnv

    return SignalEnv(parallel)


def _checked(**values: Any) -> Settings:
    paths = {name: os.fspath(v) for name, v in values.items() if isinstance(v, os.PathLike)}
    if (given := _factory_in(values)) is not None:
        values["controller"] = factory.name_of(given)
    return make_settings({**values, **paths})


def _factory_in(values: Mapping[str, Any]) -> factory.ControllerFactory | None:
    given = values.get("controller")
    if hasattr(given, "decide") and not isinstance(given, type):
        raise InputError(
            "controller must be the class or function that makes a controller, not a "
            f"{type(given).__name__} that is made already: each signal gets its own"
        )
    return given if callable(given) else None
