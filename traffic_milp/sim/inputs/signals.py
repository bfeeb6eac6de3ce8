"""Signals that can be controlled, from the network's wiring and its programs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.phases import derived_phases, own_phases, shortest_cycle
from traffic_milp.sim.inputs.programs import Program, read_programs
from traffic_milp.sim.inputs.roads import Roads, SignalLayout, Wiring
from traffic_milp.world.network import GREENS, Link, Signal

MOST_SIGNALS = 5000
MOST_LINKS = 256
SHORTEST_YELLOW = 3.0
REACTION_TIME = 0.5
COMFORTABLE_BRAKING = 3.0
FIRM_BRAKING = 4.5
WALKING_SPEED = 1.2
CROSSING_GREEN = 5.0
LONGEST_ALL_RED = 5.0
LONGEST_CLEARANCE = 10.0
"""Past these, the gap that a program leaves before a foe is another phase, not a safety time."""


@dataclass(frozen=True)
class SignalSurvey:
    """What was understood of a scenario's signals."""

    signals: dict[str, Signal]
    programs: dict[str, Program]
    uncontrolled: dict[str, str]
    """The signals that keep their own program, each with the reason."""
    warnings: tuple[str, ...]


def read_signals(
    roads: Roads, paths: Sequence[Path], options: Mapping[str, str], settings: Settings
) -> SignalSurvey:
    """`paths` are the network file and then the additional files. `options` are SUMO's."""
    programs, timetabled = read_programs(paths)
    if len(programs) > MOST_SIGNALS:
        raise InputError(f"{paths[0]} has over {MOST_SIGNALS} signals, the limit")
    signals, uncontrolled = {}, {}
    for name, layout in roads.layouts.items():
        program = None if options.get("tls.all-off") == "true" else programs.get(name)
        if reason := why_uncontrollable(layout, program, name in timetabled):
            uncontrolled[name] = reason
        else:
            signals[name] = build_signal(layout, programs[name], settings)
    warnings = [
        f"signal {_names(name for name, why in uncontrolled.items() if why == reason)} "
        f"keeps its own program: {reason}"
        for reason in dict.fromkeys(uncontrolled.values())
    ]
    if not signals:
        warnings.append("the network has no signal that can be controlled")
    if hasty := [name for name in signals if has_short_yellow(signals[name], roads.layouts[name])]:
        warnings.append(f"signal {_names(hasty)} has a yellow too short to stop in; see --yellow")
    return SignalSurvey(signals, programs, uncontrolled, tuple(warnings))


def _names(signals: Iterable[str]) -> str:
    return ", ".join(map(repr, signals))


def why_uncontrollable(layout: SignalLayout, program: Program | None, timetabled: bool) -> str:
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


def build_signal(layout: SignalLayout, program: Program, settings: Settings) -> Signal:
    size = len(program.stages[0].state)
    if max(layout.links) >= size:
        raise InputError(
            f"signal {program.signal!r} has link {max(layout.links)}, "
            f"but the states of its program have only {size} letters"
        )
    wirings = layout.wirings(size)
    greens = own_phases(program, wirings)
    # A NEMA program lists single movements, which its rings combine as it runs.
    wants_derived = settings.phases == "derived" or program.kind == "NEMA"
    if not greens or (wants_derived and layout.knows_conflicts):
        greens = derived_phases(wirings)
    if not layout.knows_conflicts:
        _infer_foes(wirings, list(greens))
    phases = tuple(greens)
    x, y = (fmean(axis) for axis in zip(*layout.junctions, strict=True))
    return Signal(
        id=program.signal,
        position=(x, y),
        links=_links(wirings, program, settings),
        phases=phases,
        local_plan=tuple(
            (place, max(greens[phases[place]], settings.min_green))
            for place in shortest_cycle(phases)
        ),
    )


def has_short_yellow(signal: Signal, layout: SignalLayout) -> bool:
    """Whether a car at the speed limit can be caught where it can neither stop nor clear."""
    return any(
        signal.links[index].yellow < wiring.speed / (2 * FIRM_BRAKING)
        for index, wiring in layout.links.items()
    )


def _infer_foes(wirings: Sequence[Wiring], phases: Sequence[str]) -> None:
    """Without right-of-way rules, links that are never green together count as foes."""
    used = [index for index, wiring in enumerate(wirings) if wiring.ways]
    for index in used:
        own = [phase for phase in phases if phase[index] in GREENS]
        wirings[index].foes |= {
            other for other in used if other != index and all(p[other] not in GREENS for p in own)
        }


def _links(wirings: Sequence[Wiring], program: Program, settings: Settings) -> tuple[Link, ...]:
    gaps = [program.clearance(index, wiring.foes) for index, wiring in enumerate(wirings)]
    all_reds = {
        index: gap
        for index, gap in enumerate(gaps)
        if gap is not None and gap <= LONGEST_ALL_RED and wirings[index].is_for_vehicles
    }
    links = []
    for index, wiring in enumerate(wirings):
        yellow = all_red = min_green = 0.0
        if wiring.is_for_vehicles:
            yellow = settings.yellow or program.yellow(index) or _yellow_for(wiring.speed)
            own_all_red = all_reds.get(index, max(all_reds.values(), default=0.0))
            all_red = own_all_red if settings.all_red is None else settings.all_red
            min_green = settings.min_green
        if wiring.crossing_length:
            all_red = max(all_red, _clearance(wiring.crossing_length, gaps[index]) - yellow)
            min_green = max(min_green, CROSSING_GREEN)
        links.append(
            Link(
                foes=frozenset(wiring.foes),
                yields_to=frozenset(wiring.yields_to),
                yellow=yellow,
                all_red=all_red,
                min_green=min_green,
                is_crossing=bool(wiring.crossing_length) and not wiring.is_for_vehicles,
            )
        )
    return tuple(links)


def _yellow_for(speed: float) -> float:
    """Long enough for a driver who can no longer stop to reach the line."""
    return max(SHORTEST_YELLOW, math.ceil(REACTION_TIME + speed / (2 * COMFORTABLE_BRAKING)))


def _clearance(length: float, programmed: float | None) -> float:
    """The program's own, or else the time to walk across."""
    walk = float(math.ceil(length / WALKING_SPEED))
    return programmed if programmed and programmed <= max(walk, LONGEST_CLEARANCE) else walk
