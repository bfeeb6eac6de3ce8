"""Timing sheets from their messages, without importing ROS. Only sound ones are taken."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from traffic_milp.errors import InputError
from traffic_milp.ros.messages.screening import LAST_TIME
from traffic_milp.ros.messages.unpacking import unpack
from traffic_milp.timing.rings import rings_of
from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.lights import RIGHT_OF_WAY
from traffic_milp.world.network import (
    GREENS,
    RED,
    FixedProgram,
    HeadStart,
    Intergreen,
    Network,
    RingPhase,
    Signal,
    TimingSheet,
)

if TYPE_CHECKING:
    from traffic_milp import msg

HAS_SHEETS = "+sheets"
"""Ends the id of a run with timing sheets, since `Network` has no field in which to say so."""
_MOST_WEIGHT = 1000
_SHORTEST_STAGE = 0.001
_MOST_PHASES, _MOST_RINGS = 64, 2


def with_sheets(network: Network, message: msg.TimingSheets) -> Network:
    """Raises `InputError` if any sheet cannot be used."""
    timed: dict[str, Signal] = {}
    for each in message.sheets:
        what = f"the timing sheet of signal {each.signal!r:.80}"
        if each.signal not in network.signals or each.signal in timed:
            raise InputError(f"{what} comes twice, or the network has no such signal")
        try:
            sheet = _sheet_from(each)
        except ValueError:
            raise InputError(f"{what} has a table whose columns differ in length") from None
        if fault := next(_faults(sheet, network.signals[each.signal]), None):
            raise InputError(f"{what} {fault}")
        timed[each.signal] = replace(network.signals[each.signal], sheet=sheet)
    fixed = {each.signal: program_from(each) for each in message.fixed_programs}
    return replace(network, signals={**network.signals, **timed}, fixed_programs=fixed)


def program_from(sent: msg.FixedProgram) -> FixedProgram:
    what, states = f"the fixed program of signal {sent.signal!r:.80}", sent.states
    times = sent.seconds.tolist()
    if not states or len(states) != len(times):
        raise InputError(f"{what} has {len(states)} states and {len(times)} times")
    if any(len(state) != len(states[0]) or set(state) - RIGHT_OF_WAY.keys() for state in states):
        raise InputError(f"{what} has a state with a wrong letter or length")
    if not (all(_SHORTEST_STAGE <= each <= LAST_TIME for each in times)):
        raise InputError(f"{what} has a time that is not from {_SHORTEST_STAGE} to {LAST_TIME} s")
    if not abs(sent.offset) <= LAST_TIME:
        raise InputError(f"{what} has an offset of over {LAST_TIME} s")
    return FixedProgram(tuple(zip(states, times, strict=True)), sent.offset)


def _sheet_from(sent: msg.TimingSheet) -> TimingSheet:
    intergreens = _rows(sent.intergreen_links, sent.intergreen_foes, sent.intergreen_seconds)
    head_starts = _rows(sent.head_start_firsts, sent.head_start_turns, sent.head_start_seconds)
    places = sent.sequence_sides.tolist(), sent.sequence_rings.tolist()
    sequence = zip(sent.sequence_names, *places, sent.sequence_lights, strict=True)
    return unpack(
        TimingSheet,
        sent,
        intergreens=tuple(map(Intergreen._make, intergreens)),
        head_starts=tuple(map(HeadStart._make, head_starts)),
        yellow_traps=_rows(sent.yellow_trap_turns, sent.yellow_trap_oncoming),
        protected_only=frozenset(sent.protected_only.tolist()),
        always_green=frozenset(sent.always_green.tolist()),
        program=tuple(zip(sent.program_states, sent.program_seconds.tolist(), strict=True)),
        sequence=tuple(map(RingPhase._make, sequence)),
        recalls=frozenset(sent.recalls.tolist()),
    )


def _rows(*columns: Any) -> tuple[Any, ...]:
    return tuple(zip(*(column.tolist() for column in columns), strict=True))


def _faults(sheet: TimingSheet, signal: Signal) -> Iterator[str]:
    count, timed = len(signal.links), (*sheet.intergreens, *sheet.head_starts)
    named = {link for row in (*timed, *sheet.yellow_traps) for link in row[:2]}
    if not named | sheet.protected_only | sheet.always_green | sheet.recalls <= set(range(count)):
        yield f"names a link that is not from 0 to {count - 1}"
    if len(sheet.red_amber) != count:
        yield f"has {len(sheet.red_amber)} red-amber times for {count} links"
    times = [*(row[2] for row in timed), *sheet.red_amber, abs(sheet.offset)]
    times += [*(seconds for _, seconds in sheet.program), *sheet.max_green, *sheet.longest_red]
    if not all(0 <= seconds <= LAST_TIME for seconds in times):
        yield f"has a time that is not from 0 to {LAST_TIME} s"
    pairs = {(index, foe) for index, link in enumerate(signal.links) for foe in link.foes}
    pairs |= {(each.first, each.turn) for each in sheet.head_starts}
    given = {(each.link, each.foe) for each in sheet.intergreens}
    for link, foe in sorted((pairs | {(foe, link) for link, foe in pairs}) - given):
        yield f"has no intergreen from link {link} to link {foe}"
    if len(given) < len(sheet.intergreens):
        yield "has two intergreens for one pair"
    if any(len(state) != count or set(state) - RIGHT_OF_WAY.keys() for state, _ in sheet.program):
        yield f"has a state that is not {count} of the letters {''.join(RIGHT_OF_WAY)}"
    if sheet.program and not any(seconds for _, seconds in sheet.program):
        yield "has a program whose cycle is 0 s"
    for name in ("signal_groups", "max_green", "longest_red", "weights"):
        if len(getattr(sheet, name)) not in (0, count):
            yield f"has {len(getattr(sheet, name))} entries in {name} for {count} links"
    if not all(0 < weight <= _MOST_WEIGHT for weight in sheet.weights):
        yield f"has a weight that is not above 0 and up to {_MOST_WEIGHT}"
    if any(
        0 < most < link.min_green for most, link in zip(sheet.max_green, signal.links, strict=False)
    ):
        yield "has a maximum green below its minimum"
    yield from _faults_of_sequence(replace(signal, sheet=sheet))


def _faults_of_sequence(signal: Signal) -> Iterator[str]:
    """Only for a sheet that is otherwise sound."""
    timing = signal_timing(signal)
    sequence, count = timing.sheet.sequence, len(signal.links)
    if len(sequence) > _MOST_PHASES or len({each.ring for each in sequence}) > _MOST_RINGS:
        yield f"has a sequence of over {_MOST_PHASES} phases or {_MOST_RINGS} rings"
    if any(len(each.lights) != count or set(each.lights) - {*GREENS, RED} for each in sequence):
        yield f"has a phase in its sequence that is not {count} of the letters {GREENS}{RED}"
    if sequence and not all(map(timing.is_safe, rings_of(signal).lights.values())):
        yield "has a sequence with greens that none of the signal's phases has together"
    if any(timing.in_whole_groups(phase) != phase for phase in signal.phases):
        yield "has a signal group that a phase serves only in part"
