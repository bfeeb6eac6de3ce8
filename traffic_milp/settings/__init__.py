"""Every setting, declared once. Flags, YAML, ROS parameters and the reference come from here."""

from traffic_milp.settings.control import ControlSettings
from traffic_milp.settings.formulation import FormulationSettings
from traffic_milp.settings.graph import GraphSettings
from traffic_milp.settings.radio import RadioSettings
from traffic_milp.settings.scenario import ScenarioSettings


class Settings(
    GraphSettings, RadioSettings, FormulationSettings, ControlSettings, ScenarioSettings
):
    """All the settings of a run, in one flat namespace."""
