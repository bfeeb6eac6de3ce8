"""Recording, viewing, V2X, and vehicles that drive outside SUMO."""

import re
from typing import Any, Literal, TypeVar

from pydantic import ValidationError, field_validator

from traffic_milp.settings.declare import SettingsGroup, setting

MOST_OUTSIDE_VEHICLES = 50

_OUTSIDE_VEHICLE = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}(=[^\s,]+(,[^\s,]+)*)?")
_PER_VEHICLE = ("outside_", "odometry_", "lab_", "example_lag")
_WHOLE_LAB = ("outside_vehicles", "lab_scale")

AnySettings = TypeVar("AnySettings", bound="TestbedSettings")


class TestbedSettings(SettingsGroup):
    """Testbed"""

    record: bool = setting(False, "Record every topic in the run's folder, as a rosbag2.")
    markers: bool = setting(False, "Publish roads, lights, vehicles and plans for a viewer.")
    rviz: bool = setting(False, "Publish those, and show them in RViz.")
    v2x: bool = setting(False, "Publish the signals as ETSI SPATEM and MAPEM.")
    v2x_origin: str = setting(
        "",
        "Where the map's point (0, 0) is on earth, as LATITUDE,LONGITUDE in degrees. "
        "Unset: by the network's geo-reference.",
    )
    outside_vehicles: tuple[str, ...] = setting(
        (),
        "Vehicles that publish NAME/odom or NAME/pose: each as NAME, or as NAME=EDGE,EDGE with "
        "the edges that it is to pass.",
    )
    vehicle_settings: tuple[str, ...] = setting(
        (),
        "What differs for one of those, each as NAME.SETTING=VALUE, such as "
        "`van.outside_length=7`. It takes the settings below, except `example_vehicles` and "
        "`lab_scale`.",
    )
    example_vehicles: bool = setting(
        False, "Start the example vehicle as each of those, on its first edge."
    )
    example_lag: float = setting(0.0, "How late the example vehicle sends odometry.", "s", (0, 5))
    outside_control: Literal["cmd_vel", "advice"] = setting(
        "cmd_vel", "What an outside vehicle is sent: speed and steering, or a path with times."
    )
    outside_passes: bool = setting(
        False, "Whether an outside vehicle may cross on red with a pass, under `cav_passes`."
    )
    outside_length: float = setting(5.0, "Length of an outside vehicle on the map.", "m", (1, 20))
    outside_width: float = setting(1.8, "Its width on the map.", "m", (0.3, 4))
    outside_wheelbase: float = setting(2.8, "Its wheelbase on the map.", "m", (0.5, 15))
    outside_max_speed: float = setting(15.0, "Its top speed on the map.", "m/s", (0.5, 40))
    outside_accel: float = setting(2.6, "Its acceleration on the map.", "m/s²", (0.2, 10))
    outside_decel: float = setting(
        4.5, "The braking that it can always achieve, on the map.", "m/s²", (0.5, 10)
    )
    odometry_timeout: float = setting(0.5, "How long it drives on without odometry.", "s", (0.1, 2))
    odometry_max_age: float = setting(
        0.7, "It brakes when its odometry is older than this on arrival.", "s", (0.05, 2)
    )
    odometry_frame: str = setting(
        "", "The `frame_id` of the lab's frame. Unset: `odom` or `lab`, with any prefix."
    )
    odometry_clock: Literal["auto", "shared", "own"] = setting(
        "auto",
        "Whether its stamps are on the driver's clock. `auto`: if the first is within 10 s of it.",
    )
    odometry_latency: float | None = setting(
        None,
        "The age of odometry that has no stamp, or a clock of its own. "
        "Unset: measured each time that the vehicle drives off.",
        "s",
        (0, 2),
    )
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

    @property
    def without_passes(self) -> frozenset[str]:
        """The outside vehicles whose users have not turned passes on."""
        return frozenset(n for n in self.waypoints if not self.of_vehicle(n).outside_passes)

    def of_vehicle(self: AnySettings, name: str) -> AnySettings:
        """These settings, with that vehicle's own in place of the common ones."""
        entries = map(_parts_of, self.vehicle_settings)
        own: dict[str, Any] = {key: value for owner, key, value in entries if owner == name}
        if not own:
            return self
        checked = TestbedSettings(**own)
        return self.model_copy(update={key: getattr(checked, key) for key in own})

    @field_validator("v2x_origin")
    @classmethod
    def _check_v2x_origin(cls, text: str) -> str:
        try:
            latitude, longitude = map(float, (text or "0,0").split(","))
            if abs(latitude) < 90 and abs(longitude) <= 180:
                return text
        except ValueError:
            pass
        raise ValueError(
            f"v2x_origin must be LATITUDE,LONGITUDE in degrees, as 52.5,13.4, not {text!r:.60}"
        )

    @field_validator("vehicle_settings")
    @classmethod
    def _check_vehicle_settings(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        fields = TestbedSettings.model_fields
        known = [key for key in fields if key.startswith(_PER_VEHICLE) and key not in _WHOLE_LAB]
        for entry in entries:
            _, key, value = _parts_of(entry)
            if key not in known or "=" not in entry:
                raise ValueError(
                    f"vehicle_settings: {entry!r:.60} is not NAME.SETTING=VALUE "
                    f"with one of {', '.join(known)}"
                )
            try:
                TestbedSettings.model_validate({key: value})
            except ValidationError as error:
                why = error.errors()[0]["msg"].replace("Input", "the value")
                raise ValueError(f"vehicle_settings: in {entry!r:.60}, {why}") from None
        return entries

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


def _parts_of(entry: str) -> tuple[str, str, str]:
    """The vehicle, the setting and the value of NAME.SETTING=VALUE."""
    target, _, value = entry.partition("=")
    name, _, key = target.partition(".")
    return name, key, value
