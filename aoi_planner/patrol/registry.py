"""What the planner knows of its devices, which are offline most of the time."""

from dataclasses import dataclass

from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import SERVER_ID, Devices, Site, beyond_radius

SAME_SITE_M = 50.0


@dataclass(frozen=True)
class Knowledge:
    """What outlives a restart."""

    server: Position
    devices: Devices
    listed: Devices
    """The device file as it was last read, so that edits to it can be told from moves."""
    plan: Plan | None = None
    """The last one published, so that a restart does not change the route."""
    planned_with: str = ""
    """A fingerprint of its settings."""


class Registry:
    """Each device's last good position, and why any position was refused."""

    def __init__(self, server: Position, known: Knowledge | None = None) -> None:
        self._server = server
        self._devices = dict(known.devices) if known else {}
        self._listed = dict(known.listed) if known else {}
        self.refused: dict[str, str] = {}

    @property
    def knowledge(self) -> Knowledge:
        return Knowledge(self._server, dict(self._devices), dict(self._listed))

    def merge_file(self, listed: Devices) -> None:
        """Apply what changed in the device file. Other devices stay as they were last heard."""
        for name in self._listed.keys() - listed.keys():
            self._devices.pop(name, None)
        for name, position in listed.items():
            if self._listed.get(name) != position:
                self._devices[name] = position
        self._listed = dict(listed)

    def objection(self, name: str, position: Position, radius_m: float) -> str | None:
        """Why this fix must not be taken."""
        if not name.strip():
            return "no id: put the device's id in header.frame_id"
        if name == SERVER_ID:
            return "this id is the server's, whose position is set at start-up"
        return beyond_radius(self._server, position, radius_m)

    def refuse(self, name: str, reason: str) -> bool:
        """Note a bad fix, until a good one comes. Returns whether that is news."""
        news = name not in self.refused
        self.refused[name] = reason
        return news

    def observe(self, name: str, position: Position, threshold_m: float) -> bool:
        """Take a good fix. Returns whether the device is new or has moved.

        A fix is compared with the planned position and not with the fix before it, so jitter
        never adds up but drift does.
        """
        self.refused.pop(name, None)
        if name in self._devices and self._devices[name].distance_m(position) <= threshold_m:
            return False
        self._devices[name] = position
        return True

    def remove(self, name: str) -> bool:
        """Returns whether there was such a device."""
        self.refused.pop(name, None)
        return self._devices.pop(name, None) is not None

    def site_within(self, radius_m: float) -> tuple[Site, dict[str, str]]:
        """The devices to serve, and the reason for each that is left out."""
        unserved = {
            name: reason
            for name, position in self._devices.items()
            if (reason := beyond_radius(self._server, position, radius_m))
        }
        served = {name: place for name, place in self._devices.items() if name not in unserved}
        return Site(self._server, served), unserved
