"""The cabinets of all the signals that take commands."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence

from traffic_milp.field.cabinet import Cabinet
from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.network import Signal
from traffic_milp.world.passes import Pass, Sighting
from traffic_milp.world.snapshot import SignalState


class Cabinets(dict[str, Cabinet]):
    """By their signals' ids."""

    def __init__(
        self,
        signals: Mapping[str, Signal],
        start: float,
        lights: Mapping[str, str] | None = None,
        geometry: PassGeometry | None = None,
    ) -> None:
        """`lights` are those that traffic already sees. Without `geometry`, no pass is granted."""
        shown = lights or {}
        super().__init__(
            (id_, Cabinet(signal, start, shown.get(id_, ""), geometry))
            for id_, signal in signals.items()
        )
        self.without_passes: Container[str] = ()
        """Vehicles that are granted none."""
        self.cavs: Container[str] | None = None
        """Those on the road at the last snapshot. Nobody else is granted a pass."""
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
            self._misaddressed["unknown_id" if command.signal else "malformed"] += 1
            return False
        return command.signal not in self.off_line and self[command.signal].receive(command, now)

    @property
    def passes(self) -> tuple[Pass, ...]:
        """All that are held."""
        return tuple(each for cabinet in self.values() for each in cabinet.passes.held)

    def ask_pass(self, request: Pass) -> None:
        if not (request.vehicle and request.signal):
            self._misaddressed["pass_malformed"] += 1
        elif request.signal not in self or request.signal in self.off_line:
            self._misaddressed["pass_unknown_id"] += 1
        elif request.vehicle in self.without_passes:
            self._misaddressed["pass_not_allowed"] += 1
        elif self.cavs is not None and request.vehicle not in self.cavs:
            self._misaddressed["pass_unknown_id"] += 1
        elif not self[request.signal].has_promised:  # to ask during that wait is no fault
            self[request.signal].passes.ask(request)

    def note_people(self, states: Mapping[str, SignalState]) -> None:
        for name, cabinet in self.items():
            waiting = states[name].pedestrians
            cabinet.passes.awaited = {link for link, count in enumerate(waiting) if count}

    def note_calls(self, calls: Mapping[str, frozenset[int]]) -> None:
        for name, links in calls.items():
            self[name].calls = links

    def watch(self, now: float, sightings: Sequence[Sighting]) -> None:
        for cabinet in self.values():
            if cabinet.passes.held:
                cabinet.passes.watch(now, sightings)

    def grant_passes(self, now: float) -> list[Pass]:
        """The new grants. Call it after `show`."""
        return [each for cabinet in self.values() for each in cabinet.grant_passes(now)]

    def show(self, now: float) -> dict[str, str]:
        """The lights from `now` until the next call. Call it at every step of the plant."""
        return {name: cabinet.show(now) for name, cabinet in self.items()}

    def states(self, now: float) -> dict[str, SignalState]:
        return {name: cabinet.state(now) for name, cabinet in self.items()}
