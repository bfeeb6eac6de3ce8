"""Latches the scenario's network, for controllers that somebody else's plant feeds."""

from pathlib import Path
from uuid import uuid4

from rclpy.node import Node

from traffic_milp import msg
from traffic_milp.ros import topics
from traffic_milp.ros.messages.packing import network_message
from traffic_milp.ros.process.host import Host
from traffic_milp.settings import Settings
from traffic_milp.settings.load import dump_settings
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.world.network import Network


def main(host: Host) -> None:
    announce_run(host.node, read_network(host.settings), host.settings)
    host.spin()


def announce_run(
    node: Node, network: Network, settings: Settings, folder: Path | None = None
) -> None:
    """Latch /run and /network. With the snapshots, they are all that a replay needs."""
    place = str(folder.resolve()) if folder else ""
    run = msg.Run(id=uuid4().hex, folder=place, settings=dump_settings(settings))
    topics.RUN.publisher(node).publish(run)
    topics.NETWORK.publisher(node).publish(network_message(network, run.id))
