"""What all groups of settings have in common."""

import difflib
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from raid_stream._errors import SettingsError


class Group(BaseModel):
    """Frozen settings that refuse a name they do not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def read(cls, given: Mapping[str, Any], where: str = "") -> Self:
        """Validate, and turn a failure into a message for the user."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise SettingsError(explain(error, where)) from None

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for name in given:
                if name not in cls.model_fields:
                    raise ValueError(unknown(name, list(cls.model_fields)))
        return given


def unknown(name: str, known: list[str]) -> str:
    """The message for a misspelt setting."""
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"The settings are: {', '.join(known)}"
    return f"{name!r} is not a setting. {hint}"


def explain(error: ValidationError, where: str = "") -> str:
    """One line for each wrong setting. Values are left out, since one may be a secret."""
    lines = []
    for problem in error.errors():
        path = ".".join(str(part) for part in (where, *problem["loc"]) if part != "")
        message = problem["msg"].removeprefix("Value error, ")
        lines.append(f"{path}: {message}" if path else message)
    return "\n".join(lines)
