"""Puts the user's timing sheet on each signal as it is read, or refuses it."""

from collections.abc import Collection
from dataclasses import replace

from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.roads import NetFile
from traffic_milp.sim.inputs.signal_reader import SignalReader
from traffic_milp.sim.inputs.user_timing.checks import Checks
from traffic_milp.sim.inputs.user_timing.given import GivenTimes
from traffic_milp.sim.inputs.user_timing.rows import read_rows
from traffic_milp.sim.inputs.user_timing.sheet import UserSheet
from traffic_milp.sim.inputs.user_timing.targets import Targets
from traffic_milp.world.movements import MovementNames
from traffic_milp.world.network import Network, Signal


class Retiming:
    def __init__(self, settings: Settings, roads: NetFile, signals: Collection[str]) -> None:
        self._sheet = UserSheet(read_rows(settings.timing) if settings.timing else (), signals)
        self._is_ignored = bool(settings.timing) and settings.controller == "native"
        self._plain: dict[str, Signal] = {}
        self._names = MovementNames(Network(roads.lanes, roads.connections, self._plain))
        self._checks: dict[str, Checks] = {}

    def speaks_of(self, signal: str) -> bool:
        return not self._is_ignored and self._sheet.speaks_of(signal)

    def apply(self, reader: SignalReader, plain: Signal) -> tuple[GivenTimes, Signal]:
        """`plain` is the signal without the sheet."""
        self._plain[plain.id] = plain
        targets = Targets(reader.program, reader.wirings, self._names.of_links(plain.id))
        given = self._sheet.times_of(targets)
        self._checks[plain.id] = checks = Checks(targets, given)
        checks.of_links(plain)
        without_gaps = replace(given, cells=given.cells | {"all_red": {}}, intergreens={})
        checks.of_intergreens(reader.signal(without_gaps), reader.shapes.clearing_times)
        return given, reader.signal(given)

    def check_limits(self, finished: Signal) -> None:
        if checks := self._checks.pop(finished.id, None):
            checks.of_limits(finished)

    def finish(self, controlled: Collection[str]) -> list[str]:
        """Refuses a row that no signal had a use for. Gives the warnings."""
        if self._is_ignored:
            return ["controller native runs the signals' own programs, so timing has no effect"]
        self._sheet.check_all_used(controlled)
        return self._sheet.warnings
