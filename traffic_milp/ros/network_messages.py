"""The network as a message, with nothing lost."""

from traffic_milp import msg
from traffic_milp.ros.fields import pack
from traffic_milp.world.network import Lane, Network, Signal


def network_message(network: Network, run: str) -> msg.Network:
    return msg.Network(
        run=run,
        lanes=[_lane_message(lane) for lane in network.lanes.values()],
        connections=[pack(msg.Connection, connection) for connection in network.connections],
        signals=[_signal_message(signal) for signal in network.signals.values()],
    )


def _lane_message(lane: Lane) -> msg.Lane:
    return pack(
        msg.Lane,
        lane,
        shape_x=[x for x, _ in lane.shape],
        shape_y=[y for _, y in lane.shape],
        allows=" ".join(sorted(lane.allows)),
    )


def _signal_message(signal: Signal) -> msg.Signal:
    return pack(
        msg.Signal,
        signal,
        x=signal.position[0],
        y=signal.position[1],
        links=[
            pack(msg.Link, link, foes=sorted(link.foes), yields_to=sorted(link.yields_to))
            for link in signal.links
        ],
        local_phases=[phase for phase, _ in signal.local_plan],
        local_greens=[green for _, green in signal.local_plan],
    )
