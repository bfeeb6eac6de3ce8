"""How the ROS graph runs."""

from traffic_milp.settings.declare import SettingsGroup, setting


class GraphSettings(SettingsGroup):
    """ROS graph"""

    realtime: bool = setting(False, "Run on the wall clock and wait for nobody.")
