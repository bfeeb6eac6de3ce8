"""The programs with which SUMO itself runs the lights, for any network and with its yellow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.config import files
from traffic_milp.sim.inputs.phases import own_phases
from traffic_milp.sim.inputs.programs import NEMA, Program, Stage, read_programs
from traffic_milp.sim.inputs.roads import SignalLayout, Wiring, read_roads
from traffic_milp.sim.inputs.scenario import Scenario
from traffic_milp.sim.tools import run_tool
from traffic_milp.world.lights import LEVEL, needs_yellow
from traffic_milp.world.network import GREENS, RED, YELLOW, Link, Signal

LONGEST_GREEN = 40.0
NETCONVERT_LONGEST_GREEN = 50.0
_SUMO_KINDS = {
    "fixed": "static",
    "actuated": "actuated",
    "glosa": "actuated",
    "delay-based": "delay_based",
}


def baseline_programs(scenario: Scenario, settings: Settings, workspace: Path) -> list[Program]:
    """The programs that replace the scenario's own; none when controllers run the lights."""
    signals = scenario.network.signals.values()
    if settings.controller in _SUMO_KINDS:
        kind = _SUMO_KINDS[settings.controller]
        return [_cycle(signal, kind, LONGEST_GREEN, settings) for signal in signals]
    if settings.controller == "netconvert-actuated":
        rebuilt = _netconvert_signals(scenario, workspace)
        return [
            _cycle(signal, "actuated", NETCONVERT_LONGEST_GREEN, settings) for signal in rebuilt
        ]
    if settings.controller == "native" and settings.yellow:
        return [_with_yellow(scenario.programs[signal.id], settings.yellow) for signal in signals]
    return []


def _cycle(signal: Signal, kind: str, longest_green: float, settings: Settings) -> Program:
    """The signal's local plan."""
    cycle = [(signal.phases[place], green) for place, green in signal.local_plan]
    stages = []
    for (phase, green), (following, _) in pairwise([*cycle, cycle[0]]):
        if kind == "static":
            stages.append(Stage(phase, settings.fixed_green or green))
        else:
            longest = max(longest_green, settings.min_green)
            limits = {"minDur": str(settings.min_green), "maxDur": str(longest)}
            stages.append(Stage(phase, settings.min_green, limits))
        stages += _change(signal, phase, following)
    return Program(signal.id, kind, tuple(stages))


def _change(signal: Signal, phase: str, following: str) -> Iterator[Stage]:
    """The stages between two phases. Each green ends as late as its own clearance allows."""
    ending = {
        index: link
        for index, link in enumerate(signal.links)
        if needs_yellow(phase[index], following[index])
    }
    moments = {0.0}
    for link in ending.values():
        moments |= {link.all_red, link.all_red + link.yellow}
    for left, then in pairwise(sorted(moments, reverse=True)):
        lights = [
            _ending_light(light, ending[index], left) if index in ending else light
            for index, light in enumerate(phase)
        ]
        yield Stage("".join(lights), round(left - then, 3))


def _ending_light(green: str, link: Link, seconds_left: float) -> str:
    if seconds_left <= link.all_red:
        return RED
    return YELLOW if seconds_left <= link.all_red + link.yellow else green


def _with_yellow(program: Program, yellow: float) -> Program:
    """Retime each yellow that is one stage. The green before makes up for it, to keep the cycle."""
    stages = list(program.stages)
    if program.kind == NEMA:
        stages = [replace(s, attributes={**s.attributes, "yellow": str(yellow)}) for s in stages]
    changes = [(before, after) for before in program.cycle for after in program.following(before)]
    for earlier, place in changes:
        before, stage = stages[earlier], program.stages[place]
        around = before.lights + "".join(stages[n].lights for n in program.following(place))
        if YELLOW in stage.lights and YELLOW not in around:
            stages[place] = replace(stage, duration=yellow, attributes=_untimed(stage.attributes))
            green = max(before.duration + stage.duration - yellow, 1.0)
            stages[earlier] = replace(before, duration=green)
    return replace(program, stages=tuple(stages))


def _untimed(attributes: Mapping[str, str]) -> dict[str, str]:
    return {name: text for name, text in attributes.items() if name not in ("minDur", "maxDur")}


def _netconvert_signals(scenario: Scenario, workspace: Path) -> Iterator[Signal]:
    """The scenario's signals, with the phases that netconvert would give them."""
    rebuilt = workspace / "rebuilt.net.xml"
    run_tool(
        "netconvert",
        *("-s", files(scenario.options, "net-file")[0], "-o", rebuilt),
        *("--tls.rebuild", "--tls.default-type", "actuated", "--xml-validation", "never"),
    )
    programs, _ = read_programs([rebuilt])
    layouts = read_roads(rebuilt).layouts
    for name, signal in scenario.network.signals.items():
        wirings = scenario.layouts[name].wirings(len(signal.links))
        greens = own_phases(_rewired(programs[name], layouts[name], wirings), wirings)
        yield replace(signal, phases=tuple(greens), local_plan=tuple(enumerate(greens.values())))


def _rewired(program: Program, layout: SignalLayout, wirings: Sequence[Wiring]) -> Program:
    """netconvert numbers the links anew, but the run keeps the scenario's own `wirings`."""
    new_link = {way: index for index, wiring in layout.links.items() for way in wiring.ways}
    columns = []
    for wiring in wirings:
        movements = [
            [stage.lights[new_link[way]] for stage in program.stages]
            for way in wiring.ways
            if way in new_link
        ] or [[RED] * len(program.stages)]
        # A shared light shows the strictest of its movements, if that is ever green.
        strictest = [min(each, key=LEVEL.__getitem__) for each in zip(*movements, strict=True)]
        columns.append(strictest if set(strictest) & set(GREENS) else movements[0])
    states = map("".join, zip(*columns, strict=True))
    stages = [replace(old, state=state) for old, state in zip(program.stages, states, strict=True)]
    return replace(program, stages=tuple(stages))
