"""What all settings are made of. Each section is defined beside the mathematics that reads it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


NO_SWITCH = BeforeValidator(_not_a_switch)
Number = Annotated[float, NO_SWITCH]
Positive = Annotated[float, Field(gt=0), NO_SWITCH]
NonNegative = Annotated[float, Field(ge=0), NO_SWITCH]
Fraction = Annotated[float, Field(ge=0, lt=1), NO_SWITCH]
Count = Annotated[int, Field(ge=1), NO_SWITCH]
Natural = Annotated[int, Field(ge=0), NO_SWITCH]
Point = tuple[Number, Number]
Order = Annotated[int, Field(ge=1, le=2), NO_SWITCH]


class Section(BaseModel):
    """A group of settings. The docstring under each is its description in the schema."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )

    def plain(self) -> dict[str, Any]:
        """Return the settings as lists, dicts, numbers and strings."""
        return self.model_dump(mode="json")


def overlay(config: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `config` with `changes`, whose names are such as `objective.xi`. Validation judges the result."""
    config = dict(config)
    for name, value in changes.items():
        section, _, key = name.partition(".")
        old = config.get(section) or {}
        config[section] = value if not key else {**old, key: value} if isinstance(old, dict) else old
    return config
