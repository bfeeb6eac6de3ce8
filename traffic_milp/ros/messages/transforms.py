"""The TF tree: under `map`, the lab, each signal and each CAV's front bumper."""

import cmath
from collections.abc import Iterable

from geometry_msgs.msg import Transform, TransformStamped, Vector3

from traffic_milp.field.outside.tracker import LAB_FRAME
from traffic_milp.ros.messages.fields import header
from traffic_milp.ros.messages.planar import quaternion
from traffic_milp.settings import Settings
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Vehicle


def fixed_transforms(network: Network, settings: Settings) -> list[TransformStamped]:
    lab = _transform(LAB_FRAME, 0.0, complex(settings.lab_x, settings.lab_y), settings.lab_yaw)
    signals = network.signals.values()
    return [lab, *(_transform(f"signal/{s.id}", 0.0, complex(*s.position), 0.0) for s in signals)]


def moving_transforms(vehicles: Iterable[Vehicle], time: float) -> list[TransformStamped]:
    """HDVs are left out, since a TF listener never forgets a frame."""
    return [
        _transform(f"vehicle/{cav.id}", time, complex(cav.x, cav.y), cav.heading)
        for cav in vehicles
        if cav.is_cav and cmath.isfinite(complex(cav.x + cav.heading, cav.y))
    ]


def _transform(frame: str, time: float, place: complex, heading: float) -> TransformStamped:
    shift = Vector3(x=place.real, y=place.imag)
    return TransformStamped(
        header=header(time),
        child_frame_id=frame,
        transform=Transform(translation=shift, rotation=quaternion(heading)),
    )
