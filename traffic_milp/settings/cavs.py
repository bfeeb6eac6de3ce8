"""Freedoms for CAVs that the paper's method does not have."""

from traffic_milp.settings.declare import SettingsGroup, setting


class CavSettings(SettingsGroup):
    """Passes and platoons"""

    cav_passes: bool = setting(
        False, "Let cabinets grant single CAVs right of way, while the light stays red."
    )
    cav_headway: float | None = setting(
        None, "A CAV's time gap behind another CAV. Unset: its own.", "s", (0.1, 5)
    )
