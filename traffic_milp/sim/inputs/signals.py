"""Signals that can be controlled, from the network's wiring and its programs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.chosen_signals import NOT_CHOSEN, check_signal_ids
from traffic_milp.sim.inputs.clearing_times import ClearingTimes
from traffic_milp.sim.inputs.config import seconds
from traffic_milp.sim.inputs.programs import Program, read_programs
from traffic_milp.sim.inputs.ramp_meters import RampMeters
from traffic_milp.sim.inputs.retiming import Retiming
from traffic_milp.sim.inputs.roads import NetFile, SignalLayout, Wiring
from traffic_milp.sim.inputs.signal_reader import Shapes, SignalReader
from traffic_milp.sim.inputs.user_timing.given import GivenTimes
from traffic_milp.sim.inputs.waiting_points import WaitingPoints
from traffic_milp.world.conflict_geometry import ConflictGeometry
from traffic_milp.world.network import GREENS, Signal
from traffic_milp.world.road_index import RoadIndex

MOST_SIGNALS = 5000
MOST_LINKS = 256
_CHANGES_NAMED = 3


@dataclass
class SignalSurvey:
    """What was understood of a scenario's signals."""

    programs: dict[str, Program]
    signals: dict[str, Signal] = field(default_factory=dict)
    in_any_order: dict[str, Signal] = field(default_factory=dict)
    """The same signals before any is bound to its program's sequence."""
    given_times: dict[str, GivenTimes] = field(default_factory=dict)
    """For the signals that the user's timing sheet changes."""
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
    roads: NetFile, paths: Sequence[Path], options: Mapping[str, str], settings: Settings
) -> SignalSurvey:
    """`paths` are the network file and then the additional files. `options` are SUMO's."""
    begin = seconds(options.get("begin") or "0", "begin")
    programs, timetabled = read_programs(paths, begin)
    if len(programs) > MOST_SIGNALS:
        raise InputError(f"{paths[0]} has over {MOST_SIGNALS} signals, the limit")
    check_signal_ids(programs, settings)
    survey, meters = SignalSurvey(programs), RampMeters(roads)
    index, conflicts = RoadIndex(roads.lanes, roads.connections), ConflictGeometry(roads.lanes)
    shapes = Shapes(WaitingPoints(index, conflicts), ClearingTimes(index, conflicts))
    retiming = Retiming(settings, roads, programs)
    for name, layout in roads.layouts.items():
        program = None if options.get("tls.all-off") == "true" else programs.get(name)
        if reason := _why_uncontrollable(layout, program, name in timetabled):
            survey.uncontrolled[name] = reason
        elif meters.is_one(_wirings(layout, programs[name]), programs[name]):
            survey.uncontrolled[name] = "it is a ramp meter, which holds traffic back on purpose"
        elif not settings.controls(name):
            survey.uncontrolled[name] = NOT_CHOSEN
        else:
            wirings = _wirings(layout, programs[name])
            reader = SignalReader(layout, wirings, programs[name], shapes, begin, settings)
            _add_signal(survey, reader, retiming)
    survey.warnings = (*_warnings(survey, roads, settings), *retiming.finish(survey.signals))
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


def _add_signal(survey: SignalSurvey, reader: SignalReader, retiming: Retiming) -> None:
    name, given = reader.program.signal, GivenTimes()
    signal = plain = reader.signal(given)
    if retiming.speaks_of(name):
        given, signal = retiming.apply(reader, plain)
    if signal != plain:
        survey.given_times[name] = given
    survey.in_any_order[name], survey.signals[name] = signal, reader.in_sequence(signal, given)
    retiming.check_limits(survey.signals[name])
    yellows = reader.yellows(given)
    if reader.unserved:
        survey.unserved[name] = reader.unserved
    if reader.unsafe_turns:
        survey.unsafe_turns[name] = reader.unsafe_turns
    if yellows.long_turns:
        survey.long_turns[name] = list(yellows.long_turns)
    if yellows.has_short:
        survey.short_yellows.append(name)


def _warnings(survey: SignalSurvey, roads: NetFile, settings: Settings) -> Iterator[str]:
    for reason in dict.fromkeys(why for why in survey.uncontrolled.values() if why != NOT_CHOSEN):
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
    if settings.phases == "derived" and survey.signals and not is_native:
        yield "the phases are derived, so links that a program keeps apart may run together"
    shortened = [
        f"{name!r} {change}"
        for name, signal in survey.signals.items()
        for change in (signal.sheet.changes if signal.sheet and not is_native else ())
    ]
    if shortened:
        more = len(shortened) - _CHANGES_NAMED
        rest = f"; and {more} more, which `traffic-milp inspect` lists" if more > 0 else ""
        yield f"shorter than in the program: {'; '.join(shortened[:_CHANGES_NAMED])}{rest}"


def _names(ids: Iterable[str | int]) -> str:
    return ", ".join(map(repr, ids))
