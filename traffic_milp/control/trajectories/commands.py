"""From a plan to commands."""

from collections.abc import Iterator, Sequence

import numpy as np

from traffic_milp.control.check_lights import sound_part
from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.scheduling.schedule import SignalSchedule
from traffic_milp.control.trajectories.gliding import Glides
from traffic_milp.milp.problem import Plan
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot


def sound_lights(
    schedules: Sequence[SignalSchedule],
) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    """By signal: the scheduled lights up to their first fault, and the faults.

    A signal whose first second is at fault is left out, so its cabinet goes on by itself.
    """
    lights, faults = {}, {}
    for each in schedules:
        sound, fault = sound_part(each.signal, each.state, each.lights)
        if sound:
            lights[each.signal.id] = sound
        if fault:
            faults[each.signal.id] = fault
    return lights, faults


def cav_commands(
    roads: RoadMap,
    snapshot: Snapshot,
    modelled: Sequence[Track],
    plan: Plan,
    controller: str,
    lifetime: float,
) -> Iterator[CavCommand]:
    speeds = np.maximum(plan.speed, 0.0).tolist()
    for index, track in enumerate(modelled):
        if not track.commanded:
            continue
        lane = roads.network.lanes[track.vehicle.lane]
        lanes = tuple(plan.lane[index, 1:].tolist())
        # With no order to stay, one in the wrong lane takes a safe gap that comes early.
        due = lanes if lane.index == track.path.target else lanes[:1]
        has_order = set(due) != {lane.index}
        yield CavCommand(
            vehicle=track.vehicle.id,
            controller=controller,
            step=snapshot.step,
            time=snapshot.time,
            # Inside the junction the hand-over is near, and an old command must not outlast it.
            expires=snapshot.time + (CONTROL_PERIOD if track.path.inside else lifetime),
            speeds=tuple(speeds[index]),
            edge=lane.edge if has_order else "",
            lanes=lanes if has_order else (),
        )


def glide_commands(
    snapshot: Snapshot, glides: Glides, controller: str, lifetime: float
) -> Iterator[CavCommand]:
    """For the CAVs before the control zone, which need only a speed."""
    life = snapshot.step, snapshot.time, snapshot.time + lifetime
    for track, speeds in glides.items():
        if track.commanded_from_afar:
            yield CavCommand(track.vehicle.id, controller, *life, tuple(speeds.tolist()))
