"""How a setting is defined: once, for both its command-line flag and its ROS parameter."""

import dataclasses
import hashlib
import math
from dataclasses import dataclass
from typing import Any

from aoi_planner.patrol.errors import InputError

Value = bool | int | float | str


@dataclass(frozen=True)
class Setting:
    """The type of a setting is that of its default. A default of NaN means "not set"."""

    default: Value
    help: str
    limits: tuple[float, float] = (-math.inf, math.inf)
    choices: tuple[str, ...] = ()
    flag: str = ""
    """The command-line flag and the name of its value, such as `--hold S`."""

    @property
    def allowed(self) -> str:
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return f"one of {', '.join(self.choices)}" if self.choices else "text"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.limits[0]:.12g} to {self.limits[1]:.12g}"

    def checked(self, name: str, value: object) -> Value:
        """The value in the setting's own type: 30 and 30.0 are the same."""
        if isinstance(self.default, bool | str):
            known = not self.choices or value in self.choices
            if known and isinstance(value, type(self.default)):
                return value
        elif isinstance(value, int | float) and not isinstance(value, bool):
            number_type = type(self.default)
            if math.isnan(self.default) and math.isnan(value):
                return value
            if self.limits[0] <= value <= self.limits[1] and number_type(value) == value:
                return number_type(value)
        raise InputError(f"{name} must be {self.allowed}, not {value!r}")


def setting(default: Value, help: str, **details: Any) -> Any:
    """A field of a `Settings` class. `details` are the other fields of `Setting`."""
    definition = Setting(default, help, **details)
    return dataclasses.field(default=default, metadata={"setting": definition})


@dataclass(frozen=True)
class Settings:
    """Base of the frozen dataclasses whose fields are all made by `setting`."""

    def __post_init__(self) -> None:
        for name, definition in self.definitions().items():
            object.__setattr__(self, name, definition.checked(name, getattr(self, name)))

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]

    @classmethod
    def definitions(cls) -> dict[str, Setting]:
        return {field.name: field.metadata["setting"] for field in dataclasses.fields(cls)}
