"""The rules of time that every command must pass, whoever receives it."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

from traffic_milp.world.commands import CavCommand, SignalCommand
from traffic_milp.world.snapshot import CONTROL_PERIOD

TICK = 1e-6
"""Times closer than this are the same time."""

LONGEST_LIFETIME = 10.0
LONGEST_PLAN = 600
"""Entries in a command's lights, speeds or lanes."""

Command = TypeVar("Command", SignalCommand, CavCommand)


class Inbox(Generic[Command]):
    """Keeps the newest valid command, and counts the others by their fault.

    Commands are ordered by `time`, which the receiver's own clock bounds. Ordering them by
    `step` would let one wild number lock the real controller out for good.
    """

    def __init__(self, content_fault: Callable[[Command], str]) -> None:
        self.rejected: Counter[str] = Counter()
        self._content_fault: Callable[[Command], str] = content_fault
        self._commands: list[Command] = []

    def receive(self, command: Command, now: float) -> bool:
        fault = self._timing_fault(command, now) or self._content_fault(command)
        if fault:
            self.rejected[fault] += 1
        else:
            self._commands.append(command)
        return not fault

    def current(self, now: float) -> Command | None:
        """The newest command that has begun, unless it has expired."""
        while len(self._commands) > 1 and self._commands[1].time <= now + TICK:
            del self._commands[0]
        if self._commands and self._commands[0].time <= now + TICK < self._commands[0].expires:
            return self._commands[0]
        return None

    def _timing_fault(self, command: Command, now: float) -> str:
        if not (math.isfinite(command.time) and math.isfinite(command.expires)):
            return "non_finite"
        if command.expires <= now + TICK:
            return "late"
        if command.time > now + CONTROL_PERIOD + TICK:
            return "far_future"
        if command.expires > command.time + LONGEST_LIFETIME + TICK:
            return "far_future"
        if command.expires <= command.time:
            return "malformed"
        newest = self._commands[-1].time if self._commands else -math.inf
        if command.time < newest - TICK:
            return "out_of_order"
        return "repeated" if command.time <= newest + TICK else ""


def period_of(command: SignalCommand | CavCommand, now: float, entries: int) -> int:
    """Which of a plan's entries holds at `now`. The last one holds from then on."""
    return min(int((now - command.time + TICK) / CONTROL_PERIOD), entries - 1)
