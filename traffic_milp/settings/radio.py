"""Faults of the link between vehicles and the roadside, which the paper assumes away."""

from traffic_milp.settings.declare import SettingsGroup, setting


class RadioSettings(SettingsGroup):
    """V2I faults"""

    v2i_delay: float = setting(
        0.0, "Delay of each vehicle report and of each CAV command.", "s", (0, 5)
    )
    v2i_loss: float = setting(
        0.0, "Share of the vehicle reports and CAV commands that are lost.", within=(0, 1)
    )
    position_noise: float = setting(
        0.0, "Standard deviation of a reported position along its lane.", "m", (0, 20)
    )
