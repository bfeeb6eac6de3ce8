"""Recording, viewing, and vehicles that drive outside SUMO."""

import re

from pydantic import field_validator

from traffic_milp.settings.declare import SettingsGroup, setting

MOST_OUTSIDE_VEHICLES = 50

_OUTSIDE_VEHICLE = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}(=[^\s,]+(,[^\s,]+)*)?")


class TestbedSettings(SettingsGroup):
    """Testbed"""

    record: bool = setting(False, "Record every topic in the run's folder, as a rosbag2.")
    markers: bool = setting(False, "Publish roads, lights, vehicles and plans for a viewer.")
    rviz: bool = setting(False, "Publish those, and show them in RViz.")
    outside_vehicles: tuple[str, ...] = setting(
        (),
        "Vehicles that publish /NAME/odom: each as NAME, or as NAME=EDGE,EDGE with the edges "
        "that it is to pass.",
    )
    example_vehicles: bool = setting(
        False, "Start the example vehicle as each of those, on its first edge."
    )
    outside_length: float = setting(5.0, "Length of an outside vehicle on the map.", "m", (1, 20))
    outside_wheelbase: float = setting(2.8, "Its wheelbase on the map.", "m", (0.5, 15))
    outside_max_speed: float = setting(15.0, "Its top speed on the map.", "m/s", (0.5, 40))
    odometry_timeout: float = setting(0.5, "How long it drives on without odometry.", "s", (0.1, 2))
    lab_scale: float = setting(
        1.0, "Metres on the map for a metre of odometry: 18 in a 1:18 lab.", within=(0.01, 1000)
    )
    lab_x: float = setting(0.0, "East position of odometry's origin on the map.", "m", (-1e8, 1e8))
    lab_y: float = setting(0.0, "North position of that origin.", "m", (-1e8, 1e8))
    lab_yaw: float = setting(
        0.0, "Direction of odometry's x axis, counter-clockwise from east.", "rad", (-6.3, 6.3)
    )

    @property
    def waypoints(self) -> dict[str, tuple[str, ...]]:
        """Each outside vehicle's name, and the edges that it is to pass."""
        entries = (entry.partition("=") for entry in self.outside_vehicles)
        return {name: tuple(edges.split(",")) if edges else () for name, _, edges in entries}

    @field_validator("outside_vehicles")
    @classmethod
    def _check_outside_vehicles(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        if len(entries) > MOST_OUTSIDE_VEHICLES:
            raise ValueError(f"outside_vehicles takes at most {MOST_OUTSIDE_VEHICLES} vehicles")
        names = [entry.partition("=")[0] for entry in entries]
        for name, entry in zip(names, entries, strict=True):
            if not _OUTSIDE_VEHICLE.fullmatch(entry):
                raise ValueError(
                    f"outside_vehicles: {entry!r:.60} is not NAME or NAME=EDGE,EDGE; "
                    "a name is a letter and up to 39 more letters, digits and underscores"
                )
            if names.count(name) > 1:
                raise ValueError(f"outside_vehicles: {name!r} is given twice")
        return entries
