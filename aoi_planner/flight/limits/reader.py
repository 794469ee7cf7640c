"""Reads all of the vehicle's limits: its parameters and its fence."""

from dataclasses import replace

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.limits.fence_reader import FenceReader
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.parameters import ParameterReader
from aoi_planner.model.zones import Zone


class VehicleLimitsReader:
    """Keeps the limits up to date. A vehicle that tells nothing gets its mission with a warning."""

    def __init__(self, channel: Channel, autopilot: Autopilot, slot: TransferSlot) -> None:
        self._autopilot = autopilot
        self._parameters = ParameterReader(channel, autopilot.limit_parameters)
        self._fence = FenceReader(channel, slot)
        self.limits = autopilot.limits({})

    @property
    def fence_id(self) -> int:
        """The id that the vehicle reports for its fence, or 0."""
        return self._fence.id

    @property
    def fence_fault(self) -> str:
        """Why the fence could not be read."""
        return self._fence.fault

    def is_done(self, now_s: float) -> bool:
        """Return whether the limits are known, or have been waited for long enough."""
        has_waited = self._parameters.has_waited(now_s)
        return self._fence.is_done(has_waited) and (has_waited or not self._parameters.unanswered)

    def warnings(self, now_s: float) -> list[str]:
        """Return what could not be checked."""
        warnings = []
        if self._fence.fault:
            warnings.append(f"the vehicle's fence is not checked: {self._fence.fault}")
        if self._parameters.unanswered and self._parameters.has_waited(now_s):
            warnings.append(f"the vehicle has not told {', '.join(self._parameters.unanswered)}")
        return warnings

    def assume_fence(self, zones: tuple[Zone, ...], fence_id: int, now_s: float) -> None:
        """Take these zones for the vehicle's fence, because we have just written them."""
        self._fence.assume(zones, fence_id, now_s)
        self._update()

    def postpone(self, now_s: float) -> None:
        """Put off a routine reading of the fence, which would hold an urgent upload up."""
        self._fence.postpone(now_s)

    def receive(self, message: Message) -> None:
        self._parameters.receive(message)
        self._fence.receive(message)
        if message.get_type() == "PARAM_VALUE":
            self._update()

    def tick(self, now_s: float) -> None:
        self._parameters.tick(now_s)
        self._fence.tick(now_s)
        if self._fence.zones is not self.limits.zones:
            self._update()

    def _update(self) -> None:
        limits = self._autopilot.limits(self._parameters.values)
        self.limits = replace(limits, zones=self._fence.zones)
