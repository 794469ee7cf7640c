"""Loads the planner's devices and its last plan at start-up, and saves them when they change.

Devices are offline most of the time, so their last good positions must survive a restart. They are
read from the state file, and then any edits of the device file since the last run are applied.
"""

import time
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.state_file import load_state, save_state
from aoi_planner.nodes.planner.site_settings import SiteSettings
from aoi_planner.planning.replanning.registry import Registry

_SAVE_AGAIN_S = 1.0  # After a failed save, the next try waits this long.


class DeviceStore:
    """Holds the registry of devices and the last plan, and writes both to the state file.

    `listed` is the site as the device file and the fence file give it. `set_aside` says why an
    unusable state file was renamed, if one was. Whoever changes the registry or the plan has to set
    `unsaved`.
    """

    def __init__(self, settings: SiteSettings, node_name: str) -> None:
        self.listed = settings.read_site(may_be_empty=True)
        self.path = settings.state_path(node_name, self.listed.server)
        known, self.set_aside = (
            load_state(self.path, self.listed.server) if self.path else (None, None)
        )
        self.registry = Registry(self.listed.server, known)
        if settings.devices_file:
            self.registry.merge_file(self.listed.devices)
        self.plan = known.plan if known else None
        self.planned_with = known.planned_with if known else ""
        """The fingerprint of the settings with which `plan` was made."""
        self.unsaved = True
        self.save_fault: str | None = None
        self._not_before_s = 0.0

    def save(self) -> None:
        """Write the state file if there are unsaved changes.

        A failure does not stop the patrol. It is kept in `save_fault`, and a later call tries
        again.
        """
        if self.path is None or not self.unsaved or time.monotonic() < self._not_before_s:
            return
        try:
            planned = replace(self.registry.state, plan=self.plan, planned_with=self.planned_with)
            save_state(self.path, planned)
            self.unsaved, self.save_fault = False, None
        except InputError as error:
            self.save_fault = str(error)
            self._not_before_s = time.monotonic() + _SAVE_AGAIN_S
