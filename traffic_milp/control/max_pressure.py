"""The max-pressure baseline: green for the phase whose queues most exceed those downstream."""

from collections import Counter
from collections.abc import Sequence

from traffic_milp.control.estimation.area import EXIT_ZONE
from traffic_milp.control.estimation.paths import road_map
from traffic_milp.control.estimation.tracker import Tracker
from traffic_milp.control.estimation.tracks import CRAWL, Track
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Announcement, Decision, Effort, SignalCommand
from traffic_milp.world.network import GREENS, PROTECTED, Network, Signal
from traffic_milp.world.snapshot import SignalState, Snapshot

_PERMISSIVE_SHARE = 0.5
"""A permissive green moves fewer vehicles than a protected one."""


class MaxPressure:
    """Chooses anew every second once the minimum green is over; the cabinet adds the yellow."""

    def __init__(self, network: Network, signals: Sequence[str], settings: Settings) -> None:
        self._signals = [network.signals[signal] for signal in signals]
        self._settings = settings
        self._tracker = Tracker(road_map(network), signals, settings.sensing_range)
        self._phase = {signal.id: signal.phases[0] for signal in self._signals}

    def decide(self, snapshot: Snapshot, announcements: Sequence[Announcement] = ()) -> Decision:
        tracks = self._tracker.track(snapshot, self._settings)
        expires = snapshot.time + self._settings.command_lifetime
        commands = []
        for signal in self._signals:
            state = snapshot.signals[signal.id]
            if _has_had_its_green(signal, state, self._phase[signal.id]):
                self._phase[signal.id] = self._choose(signal, state, tracks)
            lights = (self._phase[signal.id],) * self._settings.horizon
            commands.append(SignalCommand(signal.id, snapshot.step, snapshot.time, expires, lights))
        return Decision(tuple(commands), effort=Effort(vehicles=len(tracks)))

    def _choose(self, signal: Signal, state: SignalState, tracks: Sequence[Track]) -> str:
        queued = Counter(dict(enumerate(state.pedestrians)))
        standing = Counter(t.vehicle.lane for t in tracks if t.vehicle.speed < CRAWL)
        exits = {}
        for track in tracks:
            for line in track.path.stop_lines[:1]:
                near = track.distance(line) <= EXIT_ZONE or track.vehicle.speed < CRAWL
                if line.signal == signal.id and near:
                    queued[line.link] += 1
                    exits[line.link] = line.exit_lane
        # A link with somebody at it keeps some pull, or two full roads would hold each other.
        pressure = {
            link: max(count - standing[exits.get(link, "")], 0.1)
            for link, count in queued.items()
            if count
        }

        def merit(phase: str) -> tuple[int, float, bool]:
            served = [link for link in pressure if phase[link] in GREENS]
            overdue = sum(
                state.lights[link] not in GREENS and state.ages[link] > self._settings.longest_red
                for link in served
            )
            total = sum(
                pressure[link] * (1.0 if phase[link] == PROTECTED else _PERMISSIVE_SHARE)
                for link in served
            )
            return overdue, total, phase == self._phase[signal.id]

        return max(signal.phases, key=merit)


def _has_had_its_green(signal: Signal, state: SignalState, phase: str) -> bool:
    return all(
        light in GREENS and age >= link.min_green
        for link, wanted, light, age in zip(
            signal.links, phase, state.lights, state.ages, strict=True
        )
        if wanted in GREENS
    )
