"""A signal's cabinet. It takes commands as requests, and shows only what is safe."""

import math
from functools import lru_cache

from traffic_milp.field.inbox import LONGEST_PLAN, TICK, Inbox, period_of
from traffic_milp.field.local_plan import LocalPlan
from traffic_milp.field.pass_monitor import PassMonitor
from traffic_milp.passing.ways import Ways
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.lights import LEVEL, is_part_of, needs_yellow
from traffic_milp.world.network import GREENS, RED, STOP_THEN_GO, YELLOW, Signal
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import SignalState

AGE_AT_START = 1000.0


class Cabinet:
    """The lights of one signal, with their conflict monitor.

    Whatever it is told, a green lasts its minimum and is followed by its yellow, no link gains
    right of way while a foe is clearing or has a pass, and the greens are part of one phase.
    """

    def __init__(
        self, signal: Signal, start: float, lights: str = "", ways: Ways | None = None
    ) -> None:
        """`lights` are those that traffic already sees, as in a saved state. Their ages are not
        known, so each runs its full time. Without `ways`, no pass is granted."""
        self.signal = signal
        self.lights = lights or RED * len(signal.links)
        if not self._is_part_of_a_phase(self.lights):
            self.lights = "".join(YELLOW if light in GREENS else light for light in lights)
        self.fallbacks = 0
        """How often it has turned to its local plan."""
        self._since = [start if lights else start - AGE_AT_START] * len(signal.links)
        self._changed = start
        self._local_plan: LocalPlan | None = None
        self._is_safe = lru_cache(maxsize=256)(self._is_part_of_a_phase)
        self._inbox: Inbox[SignalCommand] = Inbox(self._fault)
        self.rejected = self._inbox.rejected
        self.passes = PassMonitor(signal, ways, self.rejected)

    @property
    def on_local_plan(self) -> bool:
        return self._local_plan is not None

    def receive(self, command: SignalCommand, now: float) -> bool:
        """Take a command, or count it in `rejected`."""
        return self._inbox.receive(command, now)

    def show(self, now: float) -> str:
        """The lights from `now` until the next call. Call it at every step of the plant."""
        request = self._request(now)
        if request != self.lights:
            lights = list(self.lights)
            self._end_greens(lights, request, now)
            self._start_greens(lights, request, now)
            if "".join(lights) != self.lights:
                self.lights, self._changed = "".join(lights), now
        return self.lights

    def grant_passes(self, now: float) -> list[Pass]:
        """Answer the requests that have come. Call it after `show`, so that greens go first."""
        if not self.passes.has_requests:
            return []
        clear_at = [
            since + link.all_red + {RED: 0.0, YELLOW: math.ceil(link.yellow)}.get(light, math.inf)
            for link, light, since in zip(self.signal.links, self.lights, self._since, strict=True)
        ]
        return self.passes.answer(now, clear_at, not self.on_local_plan)

    def state(self, now: float) -> SignalState:
        """What has been shown up to `now`."""
        ages = tuple(round(now - since, 3) for since in self._since)
        return SignalState(self.signal.id, self.lights, ages)

    def _request(self, now: float) -> str:
        command = self._inbox.current(now)
        if command is not None:
            self._local_plan = None
            return command.lights[period_of(command, now, len(command.lights))].replace(YELLOW, RED)
        if self._local_plan is None:
            self._local_plan = LocalPlan(self.signal, self.lights)
            self.fallbacks += 1
        return self._local_plan.request(self.lights, self._changed, now)

    def _end_greens(self, lights: list[str], request: str, now: float) -> None:
        for index, link in enumerate(self.signal.links):
            if (
                needs_yellow(lights[index], request[index])
                and self._age(index, now) >= link.min_green
            ):
                lights[index], self._since[index] = YELLOW, now
            # Plans come in whole seconds, and a yellow shown as planned keeps the ages whole.
            if lights[index] == YELLOW and self._age(index, now) >= math.ceil(link.yellow):
                lights[index], self._since[index] = RED, now

    def _start_greens(self, lights: list[str], request: str, now: float) -> None:
        clearing = {
            index
            for index, link in enumerate(self.signal.links)
            if lights[index] == YELLOW
            or (lights[index] == RED and self._age(index, now) < link.all_red)
        }
        for index, link in enumerate(self.signal.links):
            light, wanted = lights[index], request[index]
            if wanted not in GREENS or wanted == light or needs_yellow(light, wanted):
                continue
            if light != RED and wanted == STOP_THEN_GO and self._age(index, now) < link.min_green:
                continue
            gains = LEVEL[wanted] > LEVEL[light]
            is_held = index in clearing or not clearing.isdisjoint(link.foes)
            if gains and (is_held or self.passes.holds(index)):
                continue
            lights[index] = wanted
            if not self._is_safe("".join(lights)):
                lights[index] = light
            elif light == RED:
                self._since[index] = now

    def _age(self, index: int, now: float) -> float:
        return now + TICK - self._since[index]

    def _is_part_of_a_phase(self, lights: str) -> bool:
        return any(is_part_of(lights, phase) for phase in self.signal.phases)

    def _fault(self, command: SignalCommand) -> str:
        if command.signal != self.signal.id:
            return "unknown_id"
        if not 0 < len(command.lights) <= LONGEST_PLAN:
            return "malformed"
        states = set(command.lights)
        if any(len(state) != len(self.lights) or set(state) - LEVEL.keys() for state in states):
            return "malformed"
        return "" if all(map(self._is_safe, states)) else "unsafe"
