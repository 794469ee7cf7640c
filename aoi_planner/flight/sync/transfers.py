"""Joins the parts that write the vehicle's mission, read it, and know which one it holds."""

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.sync.monitor import MissionMonitor
from aoi_planner.flight.sync.onboard_mission import OnboardMission
from aoi_planner.flight.sync.recovery import MissionRecovery
from aoi_planner.flight.sync.writer import MissionWriter
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry


class MissionTransfers:
    """Holds those parts. They decide nothing about what the vehicle should fly."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        telemetry: Telemetry,
        visits: VisitLog,
        laps: int,
    ) -> None:
        """`laps` is how many laps a whole flight has."""
        self.slot = slot = TransferSlot(channel, autopilot.mission_store)
        self.onboard = OnboardMission(channel, autopilot.timing, telemetry, visits)
        self.writer = MissionWriter(channel, autopilot, slot, telemetry, self.onboard)
        recovery = MissionRecovery(channel, autopilot, slot, telemetry, laps)
        self.monitor = MissionMonitor(
            channel, autopilot, slot, telemetry, self.onboard, self.writer, recovery
        )

    def may_begin_an_upload(self, now_s: float) -> bool:
        """Return whether the link is free, and we know what the vehicle holds and thinks of it."""
        return (
            self.monitor.mission_is_read
            and self.slot.is_free(now_s)
            and not self.onboard.awaits_verdict(now_s)
        )

    def is_at_rest(self, now_s: float) -> bool:
        """Return whether no transfer is running, and the vehicle surely holds what we follow."""
        is_unclear = self.monitor.is_in_doubt or self.writer.is_unsettled
        return not is_unclear and self.slot.is_free(now_s)
