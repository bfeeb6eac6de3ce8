"""A signal's green phases: its program's own, or derived from its conflicts."""

from collections.abc import Sequence

from traffic_milp.sim.programs import Program
from traffic_milp.sim.roads import Wiring
from traffic_milp.world.lights import LEVEL, is_part_of
from traffic_milp.world.network import GREENS, PERMISSIVE, PROTECTED, RED, YELLOW

DERIVED_GREEN = 15.0
"""Seconds that a derived phase gets in the local plan."""


def own_phases(program: Program, links: Sequence[Wiring]) -> dict[str, float]:
    """The program's green phases in its order, each with its seconds of green.

    A stage that is part of another is no phase of its own. Nor is a stage with a yellow in it,
    unless some link is green at no other time.
    """
    greens: dict[str, float] = {}
    for stage in sorted(program.stages, key=lambda stage: YELLOW in stage.lights):
        phase = "".join(
            light if light in GREENS and link.ways else RED
            for light, link in zip(stage.lights, links, strict=True)
        )
        if YELLOW not in stage.lights or not _served(phase) <= set().union(*map(_served, greens)):
            greens[phase] = greens.get(phase, 0.0) + stage.duration
    for phase in list(greens):
        larger = [other for other in greens if other != phase and is_part_of(phase, other)]
        if larger or not _served(phase):
            del greens[phase]
    return greens


def derived_phases(links: Sequence[Wiring]) -> dict[str, float]:
    """For each link, a phase that protects it and as many others as can be.

    Then a link that has to yield to all its green foes is added as permissive.
    """
    used = [index for index, link in enumerate(links) if link.ways]
    # Links that yield to few, such as those straight on, are preferred; crossings come last.
    order = sorted(used, key=lambda i: (not links[i].is_for_vehicles, len(links[i].yields_to)))
    phases = []
    for first in order:
        lanes = {lane for lane, _ in links[first].ways}
        beside = [index for index in order if any(lane in lanes for lane, _ in links[index].ways)]
        lights = [RED] * len(links)
        for index in (first, *beside, *order):
            if lights[index] == RED:
                lights[index] = _best_light(index, lights, links)
        phases.append("".join(lights))
    distinct = list(dict.fromkeys(phases))
    return {
        phase: DERIVED_GREEN
        for phase in distinct
        if not any(other != phase and is_part_of(phase, other) for other in distinct)
    }


def shortest_cycle(phases: Sequence[str]) -> list[int]:
    """The phases left after dropping, from the end, each that gives no link anything more."""
    kept = list(range(len(phases)))
    for place in reversed(range(len(phases))):
        others = [phases[other] for other in kept if other != place]
        best = "".join(max(lights, key=LEVEL.__getitem__) for lights in zip(*others, strict=True))
        if others and is_part_of(phases[place], best):
            kept.remove(place)
    return kept


def _best_light(index: int, lights: Sequence[str], links: Sequence[Wiring]) -> str:
    link = links[index]
    green_foes = [foe for foe in link.foes if lights[foe] != RED]
    if all(lights[foe] == PERMISSIVE and index in links[foe].yields_to for foe in green_foes):
        return PROTECTED
    # SUMO also has each of two crossing roads yield to the other, for vehicles that are late.
    gives_way = all(
        foe in link.yields_to and index not in links[foe].yields_to for foe in green_foes
    )
    return PERMISSIVE if gives_way and link.is_for_vehicles else RED


def _served(phase: str) -> set[int]:
    return {index for index, light in enumerate(phase) if light in GREENS}
