"""Putting a plan's zones on the vehicle as its fence, for an operator who has asked for that."""

from aoi_planner.mavlink.delivery import Delivery
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.fence_items import items_of
from aoi_planner.mavlink.line import Line
from aoi_planner.mavlink.survey import Survey
from aoi_planner.mavlink.transfer import FENCE, Outcome
from aoi_planner.patrol.zones import Zone


class FenceWriter:
    """Each set of zones is written once, so a fence that someone changes afterwards stays.

    It is written on the ground only: in flight PX4 would check the old mission against it.
    """

    def __init__(self, channel: Channel, line: Line, survey: Survey) -> None:
        self.problem = ""
        self._channel = channel
        self._line = line
        self._survey = survey
        self._written: tuple[Zone, ...] = ()
        self._writing: tuple[tuple[Zone, ...], Delivery] | None = None

    def is_owed(self, zones: tuple[Zone, ...]) -> bool:
        return self._channel.settings.upload_fence and bool(zones) and zones != self._written

    def tick(self, zones: tuple[Zone, ...], now_s: float) -> bool:
        """Returns whether a try has just failed."""
        if self._writing and (result := self._writing[1].result):
            zones, self._writing = self._writing[0], None
            if result.outcome is not Outcome.DONE:
                self.problem = f"the fence is not uploaded: {result.reason}"
                return True
            self._written, self.problem = zones, ""
            self._survey.assume(zones, result.mission_id)
        elif not self._writing and self.is_owed(zones) and self._line.is_free(now_s):
            self._writing = zones, Delivery(self._channel, items_of(zones), None, now_s, FENCE)
            self._line.take(self._writing[1])
        return False
