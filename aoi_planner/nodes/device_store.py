"""The planner's registry, joined to the device file and the state file."""

import time
from dataclasses import replace
from pathlib import Path

from aoi_planner.formats.device_file import read_listing, site_of
from aoi_planner.formats.fence_file import fenced
from aoi_planner.formats.listing import Listing
from aoi_planner.formats.state_file import load_state, save_state
from aoi_planner.nodes.site_settings import SiteSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.registry import Registry

_SAVE_AGAIN_S = 1.0


class DeviceStore:
    def __init__(self, settings: SiteSettings, node_name: str) -> None:
        listing = Listing({}, {}, ())
        if settings.devices_file:
            listing = read_listing(Path(settings.devices_file), settings, may_be_empty=True)
        listed = site_of(listing, settings.server, "set server_latitude and server_longitude")
        fence = settings.fence_file
        self.listed = fenced(listed, Path(fence), settings.encoding) if fence else listed
        self.path = settings.state_path(node_name, listed.server)
        known, self.set_aside = load_state(self.path, listed.server) if self.path else (None, None)
        self.registry = Registry(listed.server, known)
        if settings.devices_file:
            self.registry.merge_file(listed.devices)
        self.plan = known.plan if known else None
        self.planned_with = known.planned_with if known else ""
        self.unsaved = True
        self.save_fault: str | None = None
        self._not_before_s = 0.0

    def save(self) -> None:
        """A failure is kept in `save_fault`, and does not stop the patrol."""
        if self.path is None or not self.unsaved or time.monotonic() < self._not_before_s:
            return
        try:
            planned = replace(
                self.registry.knowledge, plan=self.plan, planned_with=self.planned_with
            )
            save_state(self.path, planned)
            self.unsaved, self.save_fault = False, None
        except InputError as error:
            self.save_fault = str(error)
            self._not_before_s = time.monotonic() + _SAVE_AGAIN_S
