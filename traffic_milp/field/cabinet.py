"""A signal's cabinet. It takes commands as requests, and shows only what is safe."""

import math

from traffic_milp.field.inbox import LONGEST_PLAN, TICK, Inbox, period_of
from traffic_milp.field.local_plan import LocalPlan, join_local_plan
from traffic_milp.field.pass_monitor import PassMonitor
from traffic_milp.passing.geometry import PassGeometry
from traffic_milp.timing.detection import needs_calls
from traffic_milp.timing.heads import Request, SignalHeads
from traffic_milp.timing.operating_rules import OperatingRules
from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.commands import LOCAL_PLAN, SignalCommand
from traffic_milp.world.lights import RIGHT_OF_WAY
from traffic_milp.world.network import RED, YELLOW, Signal
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import SignalState


class Cabinet:
    """The lights of one signal, with their conflict monitor.

    Whatever it is told, the timing sheet is kept, no link gains right of way while a foe has a
    pass, and the greens are part of one phase.
    """

    def __init__(
        self, signal: Signal, start: float, lights: str = "", geometry: PassGeometry | None = None
    ) -> None:
        """`lights` are those that traffic already sees. Without `geometry`, no pass is granted."""
        self.signal = signal
        self.fallbacks = 0
        """How often it has turned to its local plan, unasked."""
        self.is_handed_over = False
        """It runs that plan because its controller asks for it."""
        self.promised_until = -math.inf
        """Vehicles have been told that plan's times. It keeps to it up to and at this instant."""
        self.is_waiting = False
        """It has a command, which it would follow but for that promise."""
        self.commanded_at = start
        """When it last had a command, or else its start."""
        self._handed_over_for, self._shown_at = 0.0, start
        self._timing = signal_timing(signal)
        self._heads = SignalHeads(signal, start, lights)
        self._rules = OperatingRules(signal) if needs_calls(signal) else None
        self.calls = frozenset(range(len(signal.links)))
        """The links at which somebody waits. Until it is told, it takes that of all."""
        self._local_plan: LocalPlan | None = None
        self._inbox: Inbox[SignalCommand] = Inbox(self._fault)
        self.rejected = self._inbox.rejected
        self._hand_overs: Inbox[SignalCommand] = Inbox(self._misaddressed)
        self._hand_overs.rejected = self.rejected
        self.passes = PassMonitor(signal, geometry, self.rejected)

    @property
    def lights(self) -> str:
        return self._heads.lights

    @property
    def on_local_plan(self) -> bool:
        return self._local_plan is not None

    @property
    def has_promised(self) -> bool:
        """Whether a promise still bound it at its last step."""
        return self._shown_at <= self.promised_until + TICK

    def handed_over_for(self, now: float) -> float:
        """The seconds so far."""
        return self._handed_over_for + (now - self._shown_at) * self.is_handed_over

    def receive(self, command: SignalCommand, now: float) -> bool:
        """Whether it has taken lights to show. A bad command is counted in `rejected`."""
        if command.lights == LOCAL_PLAN:
            self._hand_overs.receive(command, now)
            return False
        return self._inbox.receive(command, now)

    def show(self, now: float) -> str:
        """The lights from `now` until the next call. Call it at every step of the plant."""
        request, rules = self._request(now), self._rules
        if rules is None:
            return self._heads.show(now, request, self.passes.holds)
        rules.observe(self.state(now), now, self.calls)
        return self._heads.show(
            now, lambda ahead: rules.next_lights(request(ahead)), self.passes.holds, rules.allows
        )

    def grant_passes(self, now: float) -> list[Pass]:
        """Answer the requests that have come. Call it after `show`, so that greens go first."""
        if not self.passes.has_requests:
            return []
        state = self.state(now)
        clear_at = [
            now + self._timing.seconds_to_clear(state, link)
            if all(state.lights[foe] in (YELLOW, RED) for foe in foes)
            else math.inf
            for link, foes in enumerate(self._timing.intergreens)
        ]
        return self.passes.answer(now, clear_at, not self.on_local_plan)

    def state(self, now: float) -> SignalState:
        """What has been shown up to `now`."""
        return self._heads.state(now)

    def _request(self, now: float) -> Request:
        command, was_asked = self._inbox.current(now), self.is_handed_over or self.is_waiting
        self._handed_over_for = self.handed_over_for(now)
        self.is_handed_over = self._hand_overs.current(now) is not None and command is None
        self._shown_at = now
        self.is_waiting = command is not None and self.has_promised
        if command is not None:
            self.commanded_at = now
        if command is not None and not self.is_waiting:
            self._local_plan = None
            plan = command.lights
            return lambda ahead: plan[period_of(command, now + ahead, len(plan))]
        if command is None and not self.is_handed_over and (was_asked or self._local_plan is None):
            self.fallbacks += 1
        if self._local_plan is None:
            self._local_plan = join_local_plan(self.signal, self._heads, now)
        return self._local_plan.request(now)

    def _misaddressed(self, command: SignalCommand) -> str:
        return "" if command.signal == self.signal.id else "unknown_id"

    def _fault(self, command: SignalCommand) -> str:
        if fault := self._misaddressed(command):
            return fault
        if not 0 < len(command.lights) <= LONGEST_PLAN:
            return "malformed"
        states = set(command.lights)
        if any(len(s) != len(self.lights) or set(s) - RIGHT_OF_WAY.keys() for s in states):
            return "malformed"
        return "" if all(map(self._timing.is_safe, states)) else "unsafe"
