"""Signals that can be controlled, from the network's wiring and its programs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.config import seconds
from traffic_milp.sim.inputs.intergreens import has_short_yellow, long_turn_yellows, timed_links
from traffic_milp.sim.inputs.phases import (
    derived_phases,
    never_green,
    own_phases,
    phases_for,
    protected_only,
    shortest_cycle,
)
from traffic_milp.sim.inputs.programs import NEMA, Program, read_programs
from traffic_milp.sim.inputs.ramp_meters import RampMeters
from traffic_milp.sim.inputs.roads import Roads, SignalLayout, Wiring
from traffic_milp.sim.inputs.waiting_points import WaitingPoints
from traffic_milp.world.network import GREENS, Signal

MOST_SIGNALS = 5000
MOST_LINKS = 256


@dataclass
class SignalSurvey:
    """What was understood of a scenario's signals."""

    programs: dict[str, Program]
    signals: dict[str, Signal] = field(default_factory=dict)
    uncontrolled: dict[str, str] = field(default_factory=dict)
    """The signals that keep their own program, each with the reason."""
    unserved: dict[str, list[int]] = field(default_factory=dict)
    """The links that their program never serves, and that got a phase."""
    unsafe_turns: dict[str, list[int]] = field(default_factory=dict)
    """The links that lost their permissive green."""
    long_turns: dict[str, list[int]] = field(default_factory=dict)
    """The links whose yellow was lengthened to reach their waiting point."""
    short_yellows: list[str] = field(default_factory=list)
    """The signals with a yellow too short to stop in."""
    warnings: tuple[str, ...] = ()


def read_signals(
    roads: Roads, paths: Sequence[Path], options: Mapping[str, str], settings: Settings
) -> SignalSurvey:
    """`paths` are the network file and then the additional files. `options` are SUMO's."""
    programs, timetabled = read_programs(paths, seconds(options.get("begin") or "0", "begin"))
    if len(programs) > MOST_SIGNALS:
        raise InputError(f"{paths[0]} has over {MOST_SIGNALS} signals, the limit")
    survey, meters, waiting_points = SignalSurvey(programs), RampMeters(roads), WaitingPoints(roads)
    for name, layout in roads.layouts.items():
        program = None if options.get("tls.all-off") == "true" else programs.get(name)
        if reason := _why_uncontrollable(layout, program, name in timetabled):
            survey.uncontrolled[name] = reason
        elif meters.is_one(_wirings(layout, programs[name]), programs[name]):
            survey.uncontrolled[name] = "it is a ramp meter, which holds traffic back on purpose"
        else:
            _add_signal(survey, layout, programs[name], waiting_points, settings)
    survey.warnings = tuple(_warnings(survey, roads, settings))
    return survey


def _why_uncontrollable(layout: SignalLayout, program: Program | None, timetabled: bool) -> str:
    """Empty for a signal that can be controlled."""
    if layout.is_railway:
        return "it is a rail signal or rail crossing"
    if program is None or not any(set(stage.state) & set(GREENS) for stage in program.stages):
        return "it is switched off, or never green"
    if timetabled:
        return "a timetable (WAUT) switches its programs"
    if len(program.stages[0].state) > MOST_LINKS:
        return f"it has more than {MOST_LINKS} links"
    return ""


def _wirings(layout: SignalLayout, program: Program) -> list[Wiring]:
    size = len(program.stages[0].state)
    if max(layout.links) >= size:
        raise InputError(
            f"signal {program.signal!r} has link {max(layout.links)}, "
            f"but the states of its program have only {size} letters"
        )
    return layout.wirings(size)


def _add_signal(
    survey: SignalSurvey,
    layout: SignalLayout,
    program: Program,
    waiting_points: WaitingPoints,
    settings: Settings,
) -> None:
    name, wirings = program.signal, _wirings(layout, program)
    greens = own_phases(program, wirings)
    if not layout.knows_conflicts:
        _infer_foes(wirings, list(greens))
    # A NEMA program lists single movements, which its rings combine as it runs.
    elif settings.phases == "derived" or program.kind == NEMA:
        greens = derived_phases(wirings)
    if unserved := never_green(greens, wirings):
        survey.unserved[name] = unserved
        greens |= phases_for(unserved, wirings)
    if unsafe := waiting_points.unsafe_turns(name, wirings, greens):
        survey.unsafe_turns[name] = unsafe
        greens = protected_only(greens, unsafe)
    if long_turns := long_turn_yellows(wirings, program, settings):
        survey.long_turns[name] = list(long_turns)
    if has_short_yellow(wirings, program, settings):
        survey.short_yellows.append(name)
    phases = tuple(greens)
    x, y = (fmean(axis) for axis in zip(*layout.junctions, strict=True))
    survey.signals[name] = Signal(
        id=name,
        position=(x, y),
        links=timed_links(wirings, program, settings),
        phases=phases,
        local_plan=tuple(
            (place, max(greens[phases[place]], settings.min_green))
            for place in shortest_cycle(phases)
        ),
    )


def _infer_foes(wirings: Sequence[Wiring], phases: Sequence[str]) -> None:
    """Without right-of-way rules, links that are never green together count as foes."""
    used = [index for index, wiring in enumerate(wirings) if wiring.ways]
    for index in used:
        own = [phase for phase in phases if phase[index] in GREENS]
        wirings[index].foes |= {
            other for other in used if other != index and all(p[other] not in GREENS for p in own)
        }


def _warnings(survey: SignalSurvey, roads: Roads, settings: Settings) -> Iterator[str]:
    for reason in dict.fromkeys(survey.uncontrolled.values()):
        names = _names(name for name, why in survey.uncontrolled.items() if why == reason)
        yield f"signal {names} keeps its own program: {reason}"
    if not survey.signals:
        yield "the network has no signal that can be controlled"
    is_native = settings.controller == "native"
    for name, unserved in survey.unserved.items():
        wirings = roads.layouts[name].links
        links = ", ".join("{} ({} to {})".format(each, *wirings[each].ways[0]) for each in unserved)
        remedy = "" if is_native else "; a phase is added for each"
        yield f"the program of signal {name!r} never serves link {links}{remedy}"
    for turns, change in (
        (survey.unsafe_turns, "would wait in oncoming lanes, so they run protected only"),
        (survey.long_turns, "lead far into their junction, so their yellow is lengthened"),
    ):
        if turns and not is_native:
            links = "; ".join(f"{name!r} link {_names(each)}" for name, each in turns.items())
            yield f"these turns {change}: {links}"
    if survey.short_yellows:
        remedy = "see" if settings.yellow or is_native else "it is lengthened, unless you give"
        names = _names(survey.short_yellows)
        yield f"signal {names} has a yellow too short to stop in; {remedy} --yellow"


def _names(ids: Iterable[str | int]) -> str:
    return ", ".join(map(repr, ids))
