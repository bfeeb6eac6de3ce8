"""Every setting, declared once. Flags, YAML, ROS parameters and the reference come from here."""

from typing import Any

from pydantic import field_validator, model_validator

from traffic_milp.settings.cavs import CavSettings
from traffic_milp.settings.control import ControlSettings
from traffic_milp.settings.formulation import FormulationSettings
from traffic_milp.settings.graph import GraphSettings
from traffic_milp.settings.radio import RadioSettings
from traffic_milp.settings.scenario import ScenarioSettings


class Settings(
    GraphSettings,
    RadioSettings,
    FormulationSettings,
    CavSettings,
    ControlSettings,
    ScenarioSettings,
):
    """All the settings of a run, in one flat namespace."""

    @field_validator("controller", mode="before")
    @classmethod
    def _ignore_case_of_built_in_controller(cls, name: Any) -> Any:
        return name.strip().lower() if isinstance(name, str) and ":" not in name else name

    @field_validator("rules_off", mode="before", check_fields=False)
    @classmethod
    def _read_names(cls, names: Any) -> Any:
        """One name or several, in any case, with blanks or commas between them."""
        if isinstance(names, list | tuple):
            names = " ".join(map(str, names))
        return names.lower().replace(",", " ").split() if isinstance(names, str) else names

    @model_validator(mode="after")
    def _check_combination(self) -> "Settings":
        if self.cav_passes and self.formulation != "fast":
            raise ValueError(f"cav_passes needs the formulation fast, not {self.formulation}")
        if self.cav_passes and self.plant != "sumo":
            raise ValueError("cav_passes needs plant sumo, which tells cabinets who is inside")
        return self
