"""Makes the ages unknown after an outage of unknown length, and corrects them once it is known.

The patrol's clock counts an outage for as long as it seems to have lasted. If it turns out to have
been longer, every time from before it is moved back by the difference.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from aoi_planner.history.device_ages import DeviceAges
from aoi_planner.history.patrol_clock import PatrolClock
from aoi_planner.history.vehicle_log import VehicleLog
from aoi_planner.model.vehicle_events import Batch


@dataclass
class _Before:
    """Holds what the planner knew when it began after the outage."""

    ended_s: dict[str, float]
    """The time then on each vehicle's clock."""
    runs: list[str]
    was_known: dict[str, bool]
    """Whether each device's age was known before the outage."""
    is_doubted: bool = False
    """Whether the ages have been made unknown."""


class OutageReview:
    """Follows the outage of the patrol's clock, for as long as that has one."""

    def __init__(
        self,
        clock: PatrolClock,
        vehicles: Mapping[str, VehicleLog],
        devices: DeviceAges,
        memory: dict[str, Any] | None,
    ) -> None:
        """Give the `memory` of the last planner only if that has run since the same outage."""
        self._clock, self._vehicles, self._devices = clock, vehicles, devices
        self._before = _Before(
            {name: vehicle.clock.now_s for name, vehicle in vehicles.items()},
            [run for vehicle in vehicles.values() for run in vehicle.clock.runs],
            {log.name: log.is_known for log in devices.logs.values()},
        )
        if memory:
            self._before = _Before(**memory | {"ended_s": self._before.ended_s | memory["ended_s"]})
        if self._before.is_doubted:
            self._hold_old_events_back()

    @property
    def memory(self) -> dict[str, Any] | None:
        """What the next planner needs in order to go on."""
        return vars(self._before) if self._clock.outage else None

    def review(self) -> bool:
        """Close the outage if its length is sure. Return whether the ages have become unknown."""
        self._close(self._clock.missing_s())
        outage, before = self._clock.outage, self._before
        if outage is None or outage.is_known or before.is_doubted:
            return False
        before.is_doubted = True
        self._hold_old_events_back()
        for log in filter(None, map(self._devices.logs.get, before.was_known)):
            log.unknown_before_s = before.ended_s[log.clock]
        return True

    def on_batch(self, vehicle: str, batch: Batch) -> None:
        """Close the outage if this bridge has run through it, and so has timed it."""
        if self._clock.outage and (run := batch.held[-1].run) in self._before.runs:
            self._close(self._vehicles[vehicle].clock.missing_s(run, batch.present))

    def _hold_old_events_back(self) -> None:
        """Count no event of a run that ended in the outage as later than the outage."""
        for name, vehicle in self._vehicles.items():
            vehicle.latest_s = dict.fromkeys(self._before.runs, self._before.ended_s[name])

    def _close(self, missing_s: float | None) -> None:
        """End the doubt, if we know by how much the outage was longer than it has been counted."""
        if missing_s is None:
            return
        before, self._clock.outage = self._before, None
        for name, vehicle in self._vehicles.items():
            vehicle.lengthen_the_outage(missing_s, before.runs, before.ended_s[name])
            vehicle.latest_s = {}
        for log in self._devices.logs.values():
            log.move_times(-missing_s, before.ended_s[log.clock])
            if before.was_known.get(log.name):
                log.unknown_before_s = -math.inf
