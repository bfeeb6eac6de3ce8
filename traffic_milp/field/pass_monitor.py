"""The part of a cabinet's conflict monitor that grants and guards passes."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Sequence

from traffic_milp.field.inbox import TICK
from traffic_milp.passing.geometry import PassGeometry, PassTiming
from traffic_milp.passing.timing import gone
from traffic_milp.world.network import Signal
from traffic_milp.world.passes import Pass, Sighting

LONGEST_NOTICE = 10.0
"""Seconds from a request to its window, during which its foes are already held."""
LONGEST_WINDOW = 20.0
MOST_PASSES = 256


class PassMonitor:
    """A grant is never withdrawn, since the CAV might not hear of that.

    Its foes are held from the grant until the CAV is due to be past them, and on while it is not.
    """

    def __init__(
        self, signal: Signal, geometry: PassGeometry | None, rejected: Counter[str]
    ) -> None:
        self.held: list[Pass] = []
        self.awaited: Container[int] = ()
        """The links at which people wait."""
        self._id, self._geometry, self._rejected = signal.id, geometry, rejected
        self._foes = [
            link.foes | {foe for foe, other in enumerate(signal.links) if index in other.foes}
            for index, link in enumerate(signal.links)
        ]
        self._requests: list[Pass] = []
        self._over_for: dict[Pass, float] = {}
        """The seconds since each window has closed, and its CAV has come as far as it should."""

    def ask(self, request: Pass) -> None:
        """It is granted or refused at the cabinet's next step."""
        if len(self._requests) < MOST_PASSES:
            self._requests.append(request)
        else:
            self._rejected["pass_too_many"] += 1

    def watch(self, now: float, sightings: Iterable[Sighting]) -> None:
        """Let go of the passes that are over, unless their CAV is inside or cannot stop."""
        late = {
            (s.vehicle, s.link): s for s in sightings if s.signal == self._id and not s.can_stop
        }
        self.held = [
            each
            for each in self.held
            if not self._is_overdue(each, now) or (each.vehicle, each.link) in late
        ]
        self._over_for = {each: now - each.closes for each in self.held}
        for each in self.held:
            if seen := late.get((each.vehicle, each.link)):
                is_due = seen.distance < 0.0 and not self._is_overdue(each, now)
                self._over_for[each] = min(now - each.closes, -gone(seen)) if is_due else -math.inf

    def holds(self, link: int) -> bool:
        """Whether a pass keeps this link from gaining right of way."""
        for each in (each for each in self.held if link in self._foes[each.link]):
            wait = self._timing(each).before_green.get(link, math.inf)
            if self._over_for.get(each, -math.inf) + TICK < wait:
                return True
        return False

    def answer(self, now: float, clear_at: Sequence[float], is_commanded: bool) -> list[Pass]:
        """The new grants. `clear_at` is when each link's foes have cleared, or infinite."""
        granted = []
        requests, self._requests = self._requests, []
        for request in (each for each in requests if each not in self.held):
            fault = self._fault(request, now) if is_commanded else "local_plan"
            if fault := fault or self._conflict(request, now, clear_at):
                self._rejected[f"pass_{fault}"] += 1
            else:
                self.held.append(request)
                granted.append(request)
        return granted

    @property
    def has_requests(self) -> bool:
        return bool(self._requests)

    def _fault(self, request: Pass, now: float) -> str:
        if not math.isfinite(request.opens + request.closes):
            return "non_finite"
        passable = self._geometry.passable(self._id) if self._geometry else frozenset()
        if request.link not in passable or not request.vehicle:
            return "impossible"
        if not 0.0 < request.closes - request.opens <= LONGEST_WINDOW:
            return "malformed"
        if request.opens < now - TICK:
            return "late"
        if request.opens > now + LONGEST_NOTICE:
            return "far_future"
        return "too_many" if len(self.held) >= MOST_PASSES else ""

    def _conflict(self, request: Pass, now: float, clear_at: Sequence[float]) -> str:
        foes = self._foes[request.link]
        if any(foe in self.awaited for foe in foes):
            return "pedestrian"
        if clear_at[request.link] > request.opens + TICK:
            return "foe_not_clear"
        for other in (other for other in self.held if other.link in foes):
            is_apart = self._follows(request, other) or self._follows(other, request)
            if self._is_overdue(other, now) or not is_apart:
                return "overlap"
        return ""

    def _follows(self, later: Pass, earlier: Pass) -> bool:
        timing = self._timing(earlier)
        return later.opens + TICK >= earlier.closes + timing.intergreens.get(
            later.link, timing.hold
        )

    def _is_overdue(self, held: Pass, now: float) -> bool:
        return held.closes + self._timing(held).hold <= now + TICK

    def _timing(self, each: Pass) -> PassTiming:
        return self._geometry.timing(self._id, each.link) if self._geometry else PassTiming()
