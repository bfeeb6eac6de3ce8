"""From a signal's phases and intergreens to the sets of groups that cannot all be green."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from traffic_milp.milp.schedule.problem import Timing
from traffic_milp.world.arrays import Flags, Ints

Groups = frozenset[int]
Table = tuple[tuple[int, ...], ...]


class Conflicts(NamedTuple):
    """Sets are padded to one length, with `members` false in the padding."""

    sets: Ints
    """[set, place]"""
    members: Flags
    clearing: Ints
    """[set, place]: the seconds after its green in which the member still counts."""
    most: Ints
    """How many members may count at once."""
    long_intergreens: Ints
    """Rows of (group, other, seconds): the other is not green so long after a green second."""
    permissive: Ints
    """Rows of (group, other): they share a phase, yet one cannot start while the other clears."""


def find_conflicts(timing: Timing, in_use: Flags) -> Conflicts:
    """Among the groups that are `in_use`. The same few cases keep coming, so they are cached."""
    return _conflicts(
        tuple(map(tuple, timing.phases.tolist())),
        tuple(map(tuple, timing.intergreens.tolist())),
        tuple(timing.min_green.tolist()),
        frozenset(np.flatnonzero(in_use).tolist()),
    )


@lru_cache(maxsize=4096)
def _conflicts(
    phases: Table, between: Table, min_green: tuple[int, ...], used: Groups
) -> Conflicts:
    forbidden = _least_sets_outside(phases, used)
    apart = {g: frozenset(f for f in used if frozenset((g, f)) in forbidden) for g in used}
    foes = {g: frozenset(f for f in apart[g] if between[g][f] and between[f][g]) for g in used}
    cliques = {*maximal_cliques(foes), *maximal_cliques(apart)}
    rows = [
        (sorted(clique), [min(between[g][f] for f in clique) for g in sorted(clique)], 1)
        for clique in sorted(cliques, key=sorted)
        if len(clique) > 1
    ]
    covered = dict.fromkeys(((g, f) for g in used for f in used), 0)
    for members, clearing, _ in rows:
        for g, seconds in zip(members, clearing, strict=True):
            covered.update({(g, f): max(covered[g, f], seconds) for f in members})
    rows += [([g], [between[g][g]], 1) for g in sorted(used) if covered[g, g] < between[g][g]]
    larger = sorted(sorted(each) for each in forbidden if len(each) > 2)
    rows += [(each, [0] * len(each), len(each) - 1) for each in larger]

    pairs = [(g, f) for g in sorted(used) for f in sorted(used) if g != f and between[g][f]]
    # A green lasts its minimum, so looking back that often misses none.
    long = [
        (g, f, seconds)
        for g, f in pairs
        if f in apart[g]
        for seconds in range(between[g][f], covered[g, f], -min_green[g])
    ]
    sizes = np.array([len(members) for members, _, _ in rows], dtype=np.int64)
    is_member = np.arange(sizes.max(initial=0)) < sizes[:, None]
    sets, clearings = np.zeros((2, *is_member.shape), dtype=np.int64)
    sets[is_member] = [g for members, _, _ in rows for g in members]
    clearings[is_member] = [seconds for _, clearing, _ in rows for seconds in clearing]
    return Conflicts(
        sets,
        is_member,
        clearings,
        np.array([most for _, _, most in rows], dtype=np.int64),
        np.array(long, dtype=np.int64).reshape(-1, 3),
        np.array([(g, f) for g, f in pairs if f not in apart[g]], dtype=np.int64).reshape(-1, 2),
    )


def _least_sets_outside(phases: Table, used: Groups) -> set[Groups]:
    """The sets of groups that no phase holds, though one holds each smaller part."""
    found = {Groups()}
    for phase in phases:
        lacking = {g for g in used if not phase[g]}
        kept = {each for each in found if each & lacking}
        grown = {each | {g} for each in found - kept for g in lacking}
        found = kept | {each for each in grown if not any(other < each for other in kept)}
    return found


def maximal_cliques(graph: dict[int, Groups]) -> Iterator[Groups]:
    """By Bron and Kerbosch's method."""
    return _cliques(graph, Groups(graph), Groups(), Groups())


def _cliques(
    graph: dict[int, Groups], open_: Groups, chosen: Groups, closed: Groups
) -> Iterator[Groups]:
    if not open_ and not closed:
        yield chosen
        return
    pivot = max(open_ | closed, key=lambda g: len(graph[g] & open_))
    for g in open_ - graph[pivot]:
        yield from _cliques(graph, open_ & graph[g], chosen | {g}, closed & graph[g])
        open_, closed = open_ - {g}, closed | {g}
