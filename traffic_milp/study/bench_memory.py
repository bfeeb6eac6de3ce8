"""The memory of one controller. Its process imports this module, and so must find no SUMO here."""

import re
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from traffic_milp.control.factory import make_controller
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Controller
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Snapshot

_STATUS = Path("/proc/self/status")
_controllers: list[Controller] = []


def peak_megabytes(
    network: Network, signals: Sequence[str], settings: Settings, snapshots: Sequence[Snapshot]
) -> float | None:
    """The peak resident size of a new process that answers these snapshots. None off Linux."""
    if not _STATUS.exists():
        return None
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        process.submit(_start, network, signals, settings).result()
        for snapshot in snapshots:
            process.submit(_answer, snapshot).result()
        return process.submit(_own_peak).result()


def _start(network: Network, signals: Sequence[str], settings: Settings) -> None:
    _controllers.append(make_controller(network, signals, settings))


def _answer(snapshot: Snapshot) -> None:
    _controllers[0].decide(snapshot)


def _own_peak() -> float:
    # getrusage would not do: a new process inherits its parent's peak.
    (kibibytes,) = re.findall(rb"VmHWM:\s*(\d+)", _STATUS.read_bytes())
    return round(int(kibibytes) * 1024 / 1e6, 1)
