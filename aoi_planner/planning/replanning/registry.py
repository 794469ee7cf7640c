"""Keeps the last good position of each device, from the device file and from reported fixes.

Devices are offline most of the time, so a silent one stays where it was last heard. A bad fix is
noted with its reason, and never replaces a good position.
"""

from dataclasses import dataclass

from aoi_planner.core.geodesy import Position
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import Positions, Site, beyond_radius

SAME_SITE_M = 50.0  # A saved state whose server is farther away than this is from another site.


@dataclass(frozen=True)
class PlannerState:
    """Holds what the planner saves, so that it can go on after a restart."""

    server: Position
    devices: Positions
    listed: Positions
    """The device file as it was last read, so that edits to it can be told from moves."""
    plan: Plan | None = None
    """The last plan that was published, so that a restart does not change the route."""
    planned_with: str = ""
    """A fingerprint of the settings with which that plan was made."""


class Registry:
    """Holds each device's last good position, and the reason for any fix that was refused."""

    def __init__(self, server: Position, known: PlannerState | None = None) -> None:
        self._server = server
        self._devices = dict(known.devices) if known else {}
        self._listed = dict(known.listed) if known else {}
        self.refused: dict[str, str] = {}

    @property
    def state(self) -> PlannerState:
        return PlannerState(self._server, dict(self._devices), dict(self._listed))

    def merge_file(self, listed: Positions) -> None:
        """Apply what changed in the device file. Other devices stay as they were last heard."""
        for name in self._listed.keys() - listed.keys():
            self._devices.pop(name, None)
        for name, position in listed.items():
            if self._listed.get(name) != position:
                self._devices[name] = position
        self._listed = dict(listed)

    def objection(self, name: str, position: Position, radius_m: float) -> str | None:
        """Return why this fix must be refused, or None if it is good."""
        if not name.strip():
            return "no id: put the device's id in header.frame_id"
        if name == SERVER_ID:
            return "this id is the server's, whose position is set at start-up"
        return beyond_radius(self._server, position, radius_m)

    def refuse(self, name: str, reason: str) -> bool:
        """Note a bad fix until a good one comes. Return whether the device had none noted yet."""
        news = name not in self.refused
        self.refused[name] = reason
        return news

    def observe(self, name: str, position: Position, threshold_m: float) -> bool:
        """Take a good fix, and return whether the device is new or has moved.

        A fix is compared with the planned position and not with the fix before it, so jitter
        never adds up but drift does.
        """
        self.refused.pop(name, None)
        if name in self._devices and self._devices[name].distance_m(position) <= threshold_m:
            return False
        self._devices[name] = position
        return True

    def remove(self, name: str) -> bool:
        """Forget a device, and return whether its position was known."""
        self.refused.pop(name, None)
        return self._devices.pop(name, None) is not None

    def site_within(self, radius_m: float) -> tuple[Site, dict[str, str]]:
        """Return the site of the devices within this radius, and the reason for each other one."""
        unserved = {
            name: reason
            for name, position in self._devices.items()
            if (reason := beyond_radius(self._server, position, radius_m))
        }
        served = {name: place for name, place in self._devices.items() if name not in unserved}
        return Site(self._server, served), unserved
