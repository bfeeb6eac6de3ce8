"""The yellow, all-red and minimum green that each link must keep, in any order of the phases."""

import math
from collections.abc import Mapping, Sequence

from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.program_times import Gap, ProgramTimes
from traffic_milp.sim.inputs.programs import Program
from traffic_milp.sim.inputs.roads import Wiring
from traffic_milp.world.network import PROTECTED, Link

SHORTEST_YELLOW = 3.0
REACTION_TIME = 0.5
COMFORTABLE_BRAKING = 3.0
FIRM_BRAKING = 4.5
WALKING_SPEED = 1.2
CROSSING_GREEN = 5.0
FAR_INSIDE = 2.0
"""Seconds from the stop line to a waiting point. Ordinary junctions have less."""

LONGEST_YELLOW = 8.0
"""A longer one spans another phase, and counts only if the link has no shorter one."""
LONGEST_VEHICLE_GAP = 5.0
LONGEST_CROSSING_GAP = 10.0
LONGEST_ALL_RED = 15.0
"""Past these, the gap that a program leaves before a foe is another phase, not a safety time."""


def timed_links(
    wirings: Sequence[Wiring], program: Program, settings: Settings
) -> tuple[Link, ...]:
    times = ProgramTimes(program)
    gaps = [times.gaps(index, wiring.foes) for index, wiring in enumerate(wirings)]
    all_reds = _all_reds(wirings, gaps)
    yellows = _yellows(wirings, times, settings)
    if not settings.yellow:
        yellows = _lengthened(yellows, wirings) | long_turn_yellows(wirings, program, settings)
    links = []
    for index, wiring in enumerate(wirings):
        yellow = all_red = min_green = 0.0
        if wiring.is_for_vehicles:
            yellow, min_green = yellows[index], settings.min_green
            all_red = all_reds[index] if settings.all_red is None else settings.all_red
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


def has_short_yellow(wirings: Sequence[Wiring], program: Program, settings: Settings) -> bool:
    """Whether the program's yellow, or the user's, can catch a driver who can no longer stop."""
    yellows = _yellows(wirings, ProgramTimes(program), settings)
    return any(yellow < _time_to_line(wirings[index]) for index, yellow in yellows.items())


def long_turn_yellows(
    wirings: Sequence[Wiring], program: Program, settings: Settings
) -> dict[int, float]:
    """Longer yellows for the protected turns that cannot pass their waiting point in time.

    A turner that is still short of that point when its light turns red must suddenly give way.
    """
    if settings.yellow:
        return {}
    longer, yellows = {}, _yellows(wirings, ProgramTimes(program), settings)
    for index, yellow in _lengthened(yellows, wirings).items():
        wiring = wirings[index]
        needed = min(round(_time_to_line(wiring) + wiring.to_waiting_point), LONGEST_YELLOW)
        is_protected = any(stage.lights[index] == PROTECTED for stage in program.stages)
        if is_protected and wiring.to_waiting_point >= FAR_INSIDE and needed > yellow:
            longer[index] = float(needed)
    return longer


def _yellows(
    wirings: Sequence[Wiring], times: ProgramTimes, settings: Settings
) -> dict[int, float]:
    yellows = {}
    for index, wiring in enumerate(wirings):
        if wiring.is_for_vehicles:
            own = times.yellows(index)
            usual = [yellow for yellow in own if yellow <= LONGEST_YELLOW]
            programmed = max(usual, default=min(own, default=0.0))
            yellows[index] = settings.yellow or programmed or _yellow_for(wiring)
    return yellows


def _lengthened(yellows: Mapping[int, float], wirings: Sequence[Wiring]) -> dict[int, float]:
    """The links of one road change together, so one short yellow lengthens them all."""
    needed: dict[str, float] = {}
    for index, yellow in yellows.items():
        wiring = wirings[index]
        if yellow < _time_to_line(wiring):
            needed[wiring.edge] = max(needed.get(wiring.edge, 0.0), _yellow_for(wiring))
    return {i: max(yellow, needed.get(wirings[i].edge, 0.0)) for i, yellow in yellows.items()}


def _time_to_line(wiring: Wiring) -> float:
    """For a driver who is just too near to stop, and slows to the junction's limit on the way."""
    return (wiring.speed - min(wiring.inner_speed, wiring.speed) / 2) / FIRM_BRAKING


def _yellow_for(wiring: Wiring) -> float:
    """Long enough for a driver who cannot stop in comfort to reach the line."""
    comfortable = REACTION_TIME + wiring.speed / (2 * COMFORTABLE_BRAKING)
    return max(SHORTEST_YELLOW, float(math.ceil(max(comfortable, _time_to_line(wiring)))))


def _all_reds(wirings: Sequence[Wiring], gaps: Sequence[Mapping[int, Gap]]) -> dict[int, float]:
    """Any foe may follow a link now, so it gets the longest all-red that one of them needs.

    A foe that does not follow it directly in the program needs what other links leave that foe.
    """
    direct = {
        index: {foe: gap.seconds for foe, gap in gaps[index].items() if _is_safety_time(gap)}
        for index, wiring in enumerate(wirings)
        if wiring.is_for_vehicles
    }
    before_foe: dict[int, float] = {}
    for own in direct.values():
        for foe, seconds in own.items():
            before_foe[foe] = min(seconds, before_foe.get(foe, math.inf))
    longest = max((min(own.values()) for own in direct.values() if own), default=0.0)
    return {
        index: max(own.get(foe, before_foe.get(foe, 0.0)) for foe in gaps[index])
        if own
        else longest
        for index, own in direct.items()
    }


def _is_safety_time(gap: Gap) -> bool:
    return gap.seconds <= (LONGEST_ALL_RED if gap.is_all_red else LONGEST_VEHICLE_GAP)


def _clearance(length: float, gaps: Mapping[int, Gap]) -> float:
    """The program's own, or else the time to walk across."""
    walk = float(math.ceil(length / WALKING_SPEED))
    programmed = [
        gap.seconds
        for gap in gaps.values()
        if gap.seconds <= max(walk, LONGEST_CROSSING_GAP) or _is_safety_time(gap)
    ]
    is_cleared = min(programmed, default=0.0) > 0
    return max(programmed if is_cleared else [walk, *programmed])
