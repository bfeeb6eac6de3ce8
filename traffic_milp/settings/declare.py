"""How a setting is declared."""

from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator


class SettingsGroup(BaseModel):
    """Settings that belong together; immutable, and strict about names and numbers."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _ignore_case_of_choices(cls, value: Any, info: ValidationInfo) -> Any:
        choices = choices_of(cls.model_fields[str(info.field_name)].annotation)
        spellings = {choice.lower(): choice for choice in choices}

        def spelled(word: Any) -> Any:
            return spellings.get(word.strip().lower(), word) if isinstance(word, str) else word

        return list(map(spelled, value)) if isinstance(value, list | tuple) else spelled(value)


def setting(
    default: Any, description: str, unit: str = "", within: tuple[float, float] | None = None
) -> Any:
    """Declare a setting with its help, its unit and its inclusive range."""
    low, high = within or (None, None)
    return Field(
        default=default, description=description, ge=low, le=high, json_schema_extra={"unit": unit}
    )


def retired(default: Any, why: str) -> Any:
    """Declare a setting that has lost its effect. It is still accepted and stored.

    Keep the default that it had, since stored settings files hold it. Any other value gets a note.
    """
    return Field(default=default, description=why, json_schema_extra={"unit": "", "retired": True})


def choices_of(annotation: Any) -> tuple[str, ...]:
    """The names that a Literal allows, also where it is optional or is the type of a list."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for part in get_args(annotation) for choice in choices_of(part))
