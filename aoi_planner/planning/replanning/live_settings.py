"""Keeps the settings that the operator changes while the planner runs, also across a restart.

A restart must not undo such a change: a drone that was sent up to 70 m would come down to the 30 m
in the parameter file. So each change is saved beside the value that the planner had started with.
At the next start the change applies again, unless the start-up value is now a different one, which
means that the operator has asked for that.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from aoi_planner.core.errors import InputError
from aoi_planner.core.settings import Value
from aoi_planner.planning.settings import PlanSettings, ReplanSettings, ZoneFileSettings

HEIGHT_SETTINGS = ("altitude_m", "layer_m", "pad_spacing_m")
"""The settings that give each vehicle its height and its pad."""
# The vehicles are fixed at start-up, and the planner always skips unreachable devices.
_NOT_LIVE = ("vehicles", "target_mai_s", "skip_unreachable")
LIVE_DEFINITIONS = {
    name: definition
    for group in (PlanSettings, ReplanSettings, ZoneFileSettings)
    for name, definition in group.definitions().items()
    if name not in _NOT_LIVE
}
"""The definition of each setting that may change while the planner runs."""


@dataclass(frozen=True)
class Change:
    """Holds the value that the operator gave to a setting, and the one that it had at start-up."""

    start_up: Value
    value: Value


class LiveSettings:
    """Holds the planner's live settings, and knows which of them the operator has changed."""

    def __init__(self, start_up: Mapping[str, object], saved: Mapping[str, Change]) -> None:
        """A setting that `start_up` lacks has its default. Raise `InputError` for a bad value."""
        self._start_up = {name: definition.default for name, definition in LIVE_DEFINITIONS.items()}
        self._start_up |= checked_values(start_up)
        self._values = dict(self._start_up)
        for name, change in saved.items():
            if self._start_up.get(name) == change.start_up:
                with suppress(InputError):  # Another release may have allowed other values.
                    self._values |= checked_values({name: change.value})
        self.heights_were_asked_for = False
        """Whether one of `HEIGHT_SETTINGS` has been set in this run, even to the value it had."""
        self._group()

    @property
    def changes(self) -> dict[str, Change]:
        """The settings that differ from their start-up values, which is what has to be saved."""
        return {
            name: Change(self._start_up[name], value)
            for name, value in self._values.items()
            if value != self._start_up[name]
        }

    def differing(self, values: Mapping[str, object]) -> list[str]:
        """Return the settings that these values would change. Raise `InputError` for a bad one."""
        return [
            name for name, value in checked_values(values).items() if value != self._values[name]
        ]

    def set(self, values: Mapping[str, object]) -> None:
        """Take values from the operator. Raise `InputError`, and take none, if one is bad."""
        self._values |= checked_values(values)
        self.heights_were_asked_for |= any(name in values for name in HEIGHT_SETTINGS)
        self._group()

    def _group(self) -> None:
        self.planning = PlanSettings.among(self._values | {"skip_unreachable": True})
        self.replanning = ReplanSettings.among(self._values)
        self.zone_files = ZoneFileSettings.among(self._values)


def checked_values(values: Mapping[str, object]) -> dict[str, Value]:
    """Return values of live settings in their own types, or raise `InputError` for a bad one."""
    return {name: LIVE_DEFINITIONS[name].checked(name, value) for name, value in values.items()}
