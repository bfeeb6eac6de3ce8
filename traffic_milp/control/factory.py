"""Which controllers a run has, and how each is made."""

from collections.abc import Sequence
from importlib import import_module

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Controller
from traffic_milp.world.network import Network

SUMO_PROGRAMS = ("fixed", "actuated", "delay-based", "netconvert-actuated", "glosa", "native")
"""Baselines in which SUMO runs the lights, so that there is no controller."""

_BUILT_IN = {
    "decentralized": "traffic_milp.control.cycle:MilpController",
    "centralized": "traffic_milp.control.cycle:MilpController",
    "max-pressure": "traffic_milp.control.max_pressure:MaxPressure",
}


def signals_by_controller(network: Network, settings: Settings) -> dict[str, tuple[str, ...]]:
    """Each controller's name and its signals: `ctc` with all, or each signal under its own id."""
    if settings.controller in SUMO_PROGRAMS:
        return {}
    if settings.controller == "centralized":
        return {"ctc": tuple(sorted(network.signals))}
    return {signal: (signal,) for signal in sorted(network.signals)}


def make_controller(network: Network, signals: Sequence[str], settings: Settings) -> Controller:
    """Make the controller that `settings` names, for these signals."""
    module, _, factory = _BUILT_IN.get(settings.controller, settings.controller).partition(":")
    if not module or not factory:
        names = ", ".join([*_BUILT_IN, *SUMO_PROGRAMS])
        raise InputError(f"controller {settings.controller!r} is not {names} or module:factory")
    try:
        make = getattr(import_module(module), factory)
    except (ImportError, AttributeError) as error:
        raise InputError(f"controller {settings.controller!r} cannot be loaded: {error}") from error
    controller: Controller = make(network, tuple(signals), settings)
    return controller
