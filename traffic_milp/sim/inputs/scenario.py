"""A scenario, read and checked: the paper's or a user's, through the same reader."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.scenario import LONGEST_RUN
from traffic_milp.sim.inputs.config import files, read_config, seconds
from traffic_milp.sim.inputs.demand import read_sources
from traffic_milp.sim.inputs.programs import Program, read_programs
from traffic_milp.sim.inputs.reference import write_reference
from traffic_milp.sim.inputs.roads import Cabinet, read_roads
from traffic_milp.sim.inputs.signals import build_signal, has_short_yellow, why_uncontrollable
from traffic_milp.sim.xml_files import check_files
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import CONTROL_PERIOD

MOST_SIGNALS = 5000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scenario:
    """What was understood of a .sumocfg and the files that it names."""

    network: Network
    options: Mapping[str, str]
    begin: float
    end: float | None
    """None runs until everybody has arrived."""
    step_length: float
    cabinets: Mapping[str, Cabinet]
    programs: Mapping[str, Program]
    uncontrolled: Mapping[str, str]
    """The signals that keep their own program, each with the reason."""
    demand_files: tuple[Path, ...]


def read_scenario(settings: Settings, workspace: Path) -> Scenario:
    """Read the scenario. The paper's is first written into `workspace`/scenario."""
    if settings.scenario:
        path = Path(settings.scenario).expanduser()
    else:
        path = write_reference(workspace / "scenario", settings)
    options = read_config(path, settings.sumo_options, workspace)
    begin, end = _span(path, options, settings)
    step_length = _step_length(path, options)
    net_files = check_files(files(options, "net-file"))
    if len(net_files) != 1:
        raise InputError(f"{path} must name one net-file, with no comma in its path")
    additionals = check_files(files(options, "additional-files"))
    demand_files = (*additionals, *check_files(files(options, "route-files")))
    for _ in read_sources(demand_files, begin, end):
        pass
    programs, timetabled = read_programs([*net_files, *additionals])
    if len(programs) > MOST_SIGNALS:
        raise InputError(f"{net_files[0]} has over {MOST_SIGNALS} signals, the limit")
    roads = read_roads(net_files[0])
    signals, uncontrolled = {}, {}
    for signal, cabinet in roads.cabinets.items():
        program = None if options.get("tls.all-off") == "true" else programs.get(signal)
        if reason := why_uncontrollable(cabinet, program, signal in timetabled):
            uncontrolled[signal] = reason
        else:
            signals[signal] = build_signal(cabinet, programs[signal], settings)
    return Scenario(
        network=Network(roads.lanes, roads.connections, signals),
        options=options,
        begin=begin,
        end=end,
        step_length=step_length,
        cabinets=roads.cabinets,
        programs=programs,
        uncontrolled=uncontrolled,
        demand_files=demand_files,
    )


def read_network(settings: Settings) -> Network:
    """The network that a run with these settings has, without starting one."""
    with TemporaryDirectory(prefix="traffic-milp-") as workspace:
        return read_scenario(settings, Path(workspace)).network


def warn_of_surprises(scenario: Scenario, settings: Settings) -> None:
    for reason in dict.fromkeys(scenario.uncontrolled.values()):
        names = _names(name for name, why in scenario.uncontrolled.items() if why == reason)
        log.warning("signal %s keeps its own program: %s", names, reason)
    if not scenario.network.signals:
        log.warning("the network has no signal that can be controlled")
    hasty = [
        name
        for name, signal in scenario.network.signals.items()
        if has_short_yellow(signal, scenario.cabinets[name])
    ]
    if hasty:
        log.warning("signal %s has a yellow too short to stop in; see --yellow", _names(hasty))
    if settings.scenario and settings.inflow != Settings().inflow:
        log.warning("inflow is for the paper's network; to scale this demand, add -- --scale X")


def _names(signals: Iterable[str]) -> str:
    return ", ".join(map(repr, signals))


def _span(path: Path, options: Mapping[str, str], settings: Settings) -> tuple[float, float | None]:
    begin = seconds(options.get("begin", "0"), f"{path}: begin")
    if settings.duration:
        return begin, begin + settings.duration
    end = seconds(options.get("end", "-1"), f"{path}: end")
    if end < 0:
        return begin, None
    if not 0 < end - begin <= LONGEST_RUN:
        raise InputError(
            f"{path} runs from {begin:g} s to {end:g} s; "
            f"set an end or a --duration within {LONGEST_RUN:g} s after its begin"
        )
    return begin, end


def _step_length(path: Path, options: Mapping[str, str]) -> float:
    step_length = seconds(options.get("step-length", "1"), f"{path}: step-length")
    milliseconds = round(step_length * 1000)
    if milliseconds < 1 or round(CONTROL_PERIOD * 1000) % milliseconds:
        raise InputError(
            f"{path} has steps of {step_length:g} s, which do not divide the control period of "
            f"{CONTROL_PERIOD:g} s; add, for example, -- --step-length 0.5"
        )
    return milliseconds / 1000
