"""The network as a message, and back, with nothing lost."""

from functools import lru_cache

from traffic_milp import msg
from traffic_milp.ros.fields import pack, unpack
from traffic_milp.world.network import Connection, Lane, Link, Network, Signal


def network_message(network: Network, run: str) -> msg.Network:
    return msg.Network(
        run=run,
        lanes=[_lane_message(lane) for lane in network.lanes.values()],
        connections=[pack(msg.Connection, connection) for connection in network.connections],
        signals=[_signal_message(signal) for signal in network.signals.values()],
    )


def network_from(message: msg.Network) -> Network:
    return Network(
        lanes={lane.id: _lane_from(lane) for lane in message.lanes},
        connections=tuple(unpack(Connection, connection) for connection in message.connections),
        signals={signal.id: _signal_from(signal) for signal in message.signals},
    )


def _lane_message(lane: Lane) -> msg.Lane:
    return pack(
        msg.Lane,
        lane,
        shape_x=[x for x, _ in lane.shape],
        shape_y=[y for _, y in lane.shape],
        allows=" ".join(sorted(lane.allows)),
    )


def _lane_from(message: msg.Lane) -> Lane:
    shape = tuple(zip(message.shape_x, message.shape_y, strict=True))
    return unpack(Lane, message, shape=shape, allows=_classes(message.allows))


@lru_cache(maxsize=64)
def _classes(names: str) -> frozenset[str]:
    """Shared, since thousands of lanes allow the same thirty classes."""
    return frozenset(names.split())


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


def _signal_from(message: msg.Signal) -> Signal:
    return unpack(
        Signal,
        message,
        position=(message.x, message.y),
        links=tuple(
            unpack(Link, link, foes=frozenset(link.foes), yields_to=frozenset(link.yields_to))
            for link in message.links
        ),
        local_plan=tuple(zip(message.local_phases, message.local_greens, strict=True)),
    )
