"""Sound snapshots, for nodes that only watch them."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from traffic_milp import msg
from traffic_milp.ros import topics
from traffic_milp.ros.messages.screening import screened
from traffic_milp.ros.messages.unpacking import network_from, snapshot_from
from traffic_milp.ros.process.host import Host
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Snapshot


def wait_for_network(host: Host) -> Network:
    heard: list[msg.Network] = []
    topics.NETWORK.subscribe(host.node, heard.append, depth=1)
    host.spin(until=lambda: bool(heard))
    return network_from(heard[0])


def watch_snapshots(
    host: Host, network: Network, rejected: Counter[str], callback: Callable[[Snapshot], None]
) -> None:
    """Pair /vehicles with /signals. A node that falls behind skips to the newest."""
    halves: dict[type, Any] = {}

    def on_half(message: msg.Vehicles | msg.Signals) -> None:
        halves[type(message)] = message
        vehicles, signals = halves.get(msg.Vehicles), halves.get(msg.Signals)
        if vehicles and signals and vehicles.step == signals.step:
            halves.clear()
            if snapshot := screened(snapshot_from(vehicles, signals), network, rejected):
                callback(snapshot)

    topics.VEHICLES.subscribe(host.node, on_half, depth=1)
    topics.SIGNALS.subscribe(host.node, on_half, depth=1)
