"""Whether a signal senses enough of its traffic to do better than its local plan."""

import math
from collections.abc import Iterable, Sequence

from traffic_milp.control.estimation.unseen.loop_health import LoopHealth
from traffic_milp.world.snapshot import CONTROL_PERIOD

_SILENCE = 300.0
"""Seconds for which a pulse, or a connected vehicle, shows that the sensing works."""
_FIRST_PULSE = 60.0
"""Seconds from the start for which a loop is trusted without one, once others have failed."""
_LEAST_BLIND = 60.0
"""Seconds, so that a loop that comes and goes does not take the lights with it."""
_VEHICLES_TO_REGAIN = 3
_LOOPS_TO_KEEP, _LOOPS_TO_REGAIN = 0.25, 0.5
"""The share that works, of the loops that are known to work or to have failed."""


class Sight:
    """Of one signal. It takes more to regain than to keep."""

    def __init__(self, loops: Sequence[LoopHealth], enough_report: bool) -> None:
        """Unless `enough_report`, the connected vehicles are too few to count."""
        self.is_blind = not (loops or enough_report)
        self._enough_report = enough_report
        self._now, self._blind_since = 0.0, -math.inf
        self._last_pulse = dict.fromkeys(loops, 0.0)
        self._last_report = 0.0
        self._reported: dict[str, float] = {}

    def update(self, connected: Iterable[str]) -> None:
        """One period on, with the ids of the connected vehicles that are bound for it."""
        now = self._now = self._now + CONTROL_PERIOD
        self._last_pulse.update((loop, now) for loop in self._last_pulse if loop.pulses)
        if reports := dict.fromkeys(connected, now):
            self._last_report = now
        if not self.is_blind:
            hears = self._enough_report and now - self._last_report < _SILENCE
            if not hears and self._working_share() <= _LOOPS_TO_KEEP:
                self.is_blind, self._blind_since, self._reported = True, now, {}
        else:
            recent = {name: at for name, at in self._reported.items() if now - at < _SILENCE}
            self._reported = recent | reports
            hears = self._enough_report and len(self._reported) >= _VEHICLES_TO_REGAIN
            if now - self._blind_since >= _LEAST_BLIND:
                self.is_blind = not hears and self._working_share() < _LOOPS_TO_REGAIN

    def _working_share(self) -> float:
        """A loop that has long been silent may be dead, or its lane unused. It is left out."""
        failed = sum(bool(loop.fault) for loop in self._last_pulse)
        working = sum(
            not loop.fault and self._now - at < (_FIRST_PULSE if failed and not at else _SILENCE)
            for loop, at in self._last_pulse.items()
        )
        return working / max(working + failed, 1)
