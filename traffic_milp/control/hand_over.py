"""A signal that senses too little is handed to its local plan.

It is still scheduled, and the schedule is thrown away. So it can be taken back in any second.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from traffic_milp.control.estimation.assignment import signal_in_charge
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.settings import Settings
from traffic_milp.world.commands import LOCAL_PLAN, Decision, SignalCommand
from traffic_milp.world.snapshot import Snapshot

_KEPT_AFTER = 10.0
"""Seconds for which a signal stays in control once a train or an emergency vehicle has gone."""


class HandOver:
    def __init__(self, signals: Sequence[str]) -> None:
        self._needed_at = dict.fromkeys(signals, -math.inf)

    def apply(
        self,
        decision: Decision,
        blind: Sequence[str],
        snapshot: Snapshot,
        tracks: Sequence[Track],
        settings: Settings,
    ) -> Decision:
        """The decision, with nothing that rests on the schedule of a signal that is handed over."""
        now = snapshot.time
        for signal in _pre_empted(tracks, settings) if blind else ():
            if signal in self._needed_at:
                self._needed_at[signal] = now
        local = [each for each in blind if not 0.0 <= now - self._needed_at[each] < _KEPT_AFTER]
        if not (local and settings.hand_over):
            return decision
        kept = self._needed_at.keys() - local
        cavs = {
            t.vehicle.id for t in tracks if signal_in_charge(t.vehicle, t.path, math.inf) in kept
        }
        life = snapshot.step, now, now + settings.command_lifetime
        return replace(
            decision,
            signals=(
                *(each for each in decision.signals if each.signal in kept),
                *(SignalCommand(signal, *life, LOCAL_PLAN) for signal in local),
            ),
            cavs=tuple(each for each in decision.cavs if each.vehicle in cavs),
            announcements=tuple(each for each in decision.announcements if each.signal in kept),
            effort=decision.effort if kept else replace(decision.effort, outcome="local_plan"),
            passes=tuple(each for each in decision.passes if each.signal in kept),
            valuations=tuple(each for each in decision.valuations if each.signal in kept),
            forecasts=tuple(each for each in decision.forecasts if each.signal in kept),
        )


def _pre_empted(tracks: Sequence[Track], settings: Settings) -> Iterator[str]:
    """The signals that must clear for somebody, which a local plan cannot do."""
    for track in tracks:
        if track.is_train or (settings.priority and track.vehicle.vehicle_class == "emergency"):
            yield from (line.signal for line in track.stop_lines)
            yield from (signal for signal, _ in track.past.to_clear)
