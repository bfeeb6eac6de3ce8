"""What is simulated, and where the results go."""

from traffic_milp.settings.declare import SettingsGroup, setting


class ScenarioSettings(SettingsGroup):
    """Scenario"""

    seed: int = setting(1, "Seed of the demand and of SUMO.", within=(0, 2**31 - 1))
