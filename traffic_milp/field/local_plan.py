"""The fixed cycle that a signal runs while nobody commands it."""

from traffic_milp.field.inbox import TICK
from traffic_milp.world.network import GREENS, Signal


class LocalPlan:
    """Joins the signal's cycle at the phase nearest to what it shows."""

    def __init__(self, signal: Signal, lights: str) -> None:
        self._cycle = [(signal.phases[phase], green) for phase, green in signal.local_plan]
        kept_greens = [
            sum(
                light in GREENS and light == request
                for light, request in zip(lights, phase, strict=True)
            )
            for phase, _ in self._cycle
        ]
        self._place = kept_greens.index(max(kept_greens))
        self._shown_since: float | None = None

    def request(self, lights: str, changed: float, now: float) -> str:
        """The phase to show. Its green counts from `changed` once `lights` has reached it."""
        phase, green = self._cycle[self._place]
        if lights == phase and self._shown_since is None:
            self._shown_since = changed
        if self._shown_since is not None and now + TICK >= self._shown_since + green:
            self._place = (self._place + 1) % len(self._cycle)
            self._shown_since = None
        return self._cycle[self._place][0]
