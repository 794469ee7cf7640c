"""Keeps what the vehicle allows up to date: its fence, its parameters and its battery."""

import math

from aoi_planner.core.errors import InputError
from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.battery import BatteryBudget
from aoi_planner.flight.limits.fence_writer import FenceWriter
from aoi_planner.flight.limits.reader import VehicleLimitsReader
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.sync.results import UploadFailed
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan
from aoi_planner.planning.fleet.separation import pad_warnings


class MissionConstraints:
    """Knows the vehicle's limits and its battery, and writes its fence if asked to."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        settings: VehicleSettings,
        slot: TransferSlot,
        telemetry: Telemetry,
    ) -> None:
        self.limits_reader = VehicleLimitsReader(channel, autopilot, slot)
        self.battery = BatteryBudget(telemetry, settings.battery_reserve_pct)
        self._settings = settings
        self._telemetry = telemetry
        self._fence_writer = FenceWriter(channel, autopilot.mission_store, slot)
        self._last_seen: object = None

    def receive(self, message: Message) -> None:
        """Take a message from our autopilot."""
        self.limits_reader.receive(message)
        self.battery.receive(message)
        if self._telemetry.home:
            self._fence_writer.on_home(self._telemetry.home)
        cap = self.limits_reader.limits.top_speed_mps
        self.battery.top_speed_mps = cap.value if cap else math.inf

    def have_changed(self) -> bool:
        """Return whether a check may now come out otherwise than at the last call."""
        fix = None if self._telemetry.armed else self._telemetry.fix
        # On the ground, being carried some 10 m counts as a change.
        place = (round(fix.position.lat, 4), round(fix.position.lon, 4)) if fix else None
        telemetry = self._telemetry
        now = (self.limits_reader.limits, telemetry.located, telemetry.home, telemetry.armed, place)
        before, self._last_seen = self._last_seen, now
        return now != before

    def is_fence_due(self, plan: Plan) -> bool:
        """Return whether the plan's zones are to be written now, which is only on the ground."""
        return self._lacks_fence(plan) and not self._telemetry.armed

    def write_fence(self, plan: Plan, now_s: float) -> UploadFailed | None:
        """Go on writing the plan's zones as the vehicle's fence, and return any failure."""
        home, held_id = self._telemetry.home, self.limits_reader.fence_id
        try:
            ended = self._fence_writer.tick(plan, home, held_id, now_s)
        except InputError as error:
            return UploadFailed(f"the fence is not uploaded: {error}", is_transient=False)
        if ended is None:
            return None
        zones, result = ended
        if result.outcome is not Outcome.DONE:
            return UploadFailed(f"the fence is not uploaded: {result.reason}", is_transient=True)
        self.limits_reader.assume_fence(zones, result.mission_id, now_s)
        return None

    def warnings(self, plan: Plan | None, progress: Progress | None, now_s: float) -> list[str]:
        """Return what the operator should know, although it does not stop the patrol."""
        telemetry, warnings = self._telemetry, self.limits_reader.warnings(now_s)
        if plan:
            warnings = [*self.limits_reader.limits.warnings(plan), *warnings]
            warnings += pad_warnings(plan, telemetry.home)
            if telemetry.armed and self._lacks_fence(plan):
                warnings.append("the fence will be uploaded after the landing")
        if flown := (progress.mission.plan if progress else plan):
            warnings += self.battery.warnings(flown, progress)
        if progress and telemetry.armed and progress.mission.given_up:
            warnings.append(f"the battery does not reach: {', '.join(progress.mission.given_up)}")
        return warnings

    def _lacks_fence(self, plan: Plan) -> bool:
        return self._settings.upload_fence and self._fence_writer.lacks(plan)
