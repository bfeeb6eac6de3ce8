"""Dead reckoning: where things will be by the time that news of them is acted on."""

import math
from dataclasses import replace

from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Snapshot, Vehicle


def moved(vehicle: Vehicle, metres: float, network: Network) -> Vehicle:
    """Shifted along its lane, but never off it: nobody is guessed across a stop line."""
    position = min(max(vehicle.position + metres, 0.0), network.lanes[vehicle.lane].length)
    shift = position - vehicle.position
    return replace(
        vehicle,
        position=position,
        x=vehicle.x + shift * math.cos(vehicle.heading),
        y=vehicle.y + shift * math.sin(vehicle.heading),
    )


def looked_ahead(snapshot: Snapshot, seconds: float, network: Network) -> Snapshot:
    """The snapshot `seconds` later, if vehicles keep their speeds and lights their colours."""
    return replace(
        snapshot,
        time=snapshot.time + seconds,
        vehicles=tuple(moved(each, each.speed * seconds, network) for each in snapshot.vehicles),
        signals={
            signal: replace(state, ages=tuple(age + seconds for age in state.ages))
            for signal, state in snapshot.signals.items()
        },
    )
