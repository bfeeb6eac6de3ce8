"""How a setting is declared."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class SettingsGroup(BaseModel):
    """Settings that belong together; immutable, and strict about names and numbers."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


def setting(
    default: Any, description: str, unit: str = "", within: tuple[float, float] | None = None
) -> Any:
    """Declare a setting with its help, its unit and its inclusive range."""
    low, high = within or (None, None)
    return Field(
        default=default, description=description, ge=low, le=high, json_schema_extra={"unit": unit}
    )
