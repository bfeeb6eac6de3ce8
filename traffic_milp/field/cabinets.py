"""The cabinets of all the signals that take commands."""

from collections import Counter
from collections.abc import Mapping

from traffic_milp.field.cabinet import Cabinet
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.network import Signal
from traffic_milp.world.snapshot import SignalState


class Cabinets(dict[str, Cabinet]):
    """By their signals' ids."""

    def __init__(
        self, signals: Mapping[str, Signal], start: float, lights: Mapping[str, str] | None = None
    ) -> None:
        """`lights` are those that traffic already sees, as in a saved state."""
        shown = lights or {}
        super().__init__({id_: Cabinet(s, start, shown.get(id_, "")) for id_, s in signals.items()})
        self.off_line: set[str] = set()
        """Signals that get no more commands, and so join their local plan when the last expires."""
        self._misaddressed: Counter[str] = Counter()

    @property
    def rejected(self) -> Counter[str]:
        """Commands that were not taken, by reason."""
        return sum((cabinet.rejected for cabinet in self.values()), self._misaddressed.copy())

    def receive(self, command: SignalCommand, now: float) -> bool:
        """Hand a command to its cabinet, which may reject it."""
        if command.signal not in self:
            self._misaddressed["unknown_id"] += 1
            return False
        return command.signal not in self.off_line and self[command.signal].receive(command, now)

    def show(self, now: float) -> dict[str, str]:
        """The lights from `now` until the next call. Call it at every step of the plant."""
        return {name: cabinet.show(now) for name, cabinet in self.items()}

    def states(self, now: float) -> dict[str, SignalState]:
        return {name: cabinet.state(now) for name, cabinet in self.items()}
