"""What a real junction is told: `sensing` takes all else out of a snapshot. Loops may fail."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from hashlib import blake2b
from itertools import cycle
from random import Random

from traffic_milp.settings import Settings
from traffic_milp.settings.sensing import TRAINS
from traffic_milp.timing.detection import Detection
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import LoopReading, Snapshot, Vehicle

_FAULTS = ("dead", "stuck", "miscounting")

Detectors = Callable[[Snapshot], Mapping[str, frozenset[int]]]
"""From the truth to the links that are called, by signal."""


def cabinet_detectors(
    network: Network, signals: Iterable[str], settings: Settings
) -> Detectors | None:
    """Cabinets sense no more than controllers do. None if no signal has a use for calls."""
    detection = Detection(network, signals, settings.sensing == "full")
    if not detection.signals:
        return None
    sensing = Sensing(network, settings)
    return lambda truth: detection.calls(sensing.sensed(truth))


class Sensing:
    def __init__(self, network: Network, settings: Settings) -> None:
        self._settings = settings
        self._random = Random(f"loops {settings.seed}")
        names = [loop.id for loop in network.loops]
        failed = self._random.sample(names, round(settings.loop_failures * len(names)))
        self.faults = dict(zip(failed, cycle(_FAULTS)))

    def sensed(self, truth: Snapshot) -> Snapshot:
        """Call it once for each snapshot, in order."""
        if self._settings.sensing == "full":
            return truth
        # A button says that somebody waits, and not how many.
        signals = {
            name: replace(state, pedestrians=tuple(min(count, 1) for count in state.pedestrians))
            for name, state in truth.signals.items()
        }
        loops = {name: self._as_read(name, reading) for name, reading in truth.loops.items()}
        vehicles = tuple(filter(self._reports, truth.vehicles))
        return replace(truth, vehicles=vehicles, signals=signals, loops=loops)

    def _reports(self, vehicle: Vehicle) -> bool:
        """A draw from the seed and the id alone, so a larger share keeps those of a smaller one."""
        settings = self._settings
        if vehicle.vehicle_class in TRAINS:
            return True
        if "connected" not in settings.sensing:
            return False
        digest = blake2b(f"connected {settings.seed}:{vehicle.id}".encode(), digest_size=6).digest()
        return vehicle.is_cav or int.from_bytes(digest, "big") / 2**48 < settings.connected_share

    def _as_read(self, loop: str, reading: LoopReading) -> LoopReading:
        match self.faults.get(loop):
            case "dead":
                return LoopReading(0, 0.0)
            case "stuck":
                return LoopReading(0, 1.0)
            case "miscounting":
                counted = (self._random.choice((0, 1, 2)) for _ in range(reading.pulses))
                return replace(reading, pulses=sum(counted))
        return reading
