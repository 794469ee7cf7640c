"""Builds missions that keep within what the vehicle allows: its fence, parameters and battery."""

import math
from collections.abc import Sequence
from contextlib import suppress

from aoi_planner.core.errors import InputError
from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.battery import BatteryBudget
from aoi_planner.flight.limits.fence_writer import FenceWriter
from aoi_planner.flight.limits.reader import VehicleLimitsReader
from aoi_planner.flight.mission.builder import MissionBuilder
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.sync.heights import crossing_objection, layer_objection, passing_objection
from aoi_planner.flight.sync.results import UploadFailed
from aoi_planner.flight.sync.terrain import change_objection, home_objection
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Zone
from aoi_planner.planning.fleet.separation import pad_warnings


class MissionConstraints:
    """Knows the vehicle's limits and its battery, and checks each new mission against them."""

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
        self._autopilot = autopilot
        self._telemetry = telemetry
        self._fence_writer = FenceWriter(channel, autopilot.mission_store, slot)
        self._last_seen: object = None
        self._conflict = ""
        self._conflict_of: object = None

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
        now = (self.limits_reader.limits, self._telemetry.located, self._telemetry.armed, place)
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
        self.limits_reader.assume_fence(zones, result.mission_id)
        return None

    def build(
        self, plan: Plan, progress: Progress | None, ages: AgeMeter, item_s: float
    ) -> Mission:
        """Return the mission for this plan, or raise `InputError` if the plan cannot be flown."""
        if objection := self.limits_reader.limits.objection(plan, self._telemetry.home):
            raise InputError(objection)
        if objection := passing_objection(plan) or home_objection(plan, self._telemetry.home):
            raise InputError(objection)
        if progress and self._telemetry.armed:
            flown = progress.mission.plan
            if objection := layer_objection(plan, flown) or change_objection(plan, flown):
                raise InputError(objection)
        return self.builder(plan, progress, ages).build(item_s)

    def build_shortened(self, progress: Progress, ages: AgeMeter, item_s: float) -> Mission:
        """Return the mission that is flown, cut to the battery, or raise `InputError`.

        It is not checked against the fence, because the longer mission would be no better. Its new
        legs go round the fence if they can.
        """
        plan, zones = progress.mission.plan, self.limits_reader.limits.zones
        with suppress(InputError):
            return self.builder(plan, progress, ages, zones).build(item_s)
        return self.builder(plan, progress, ages).build(item_s)

    def conflict(self, progress: Progress | None) -> str:
        """Return how the route that is flown breaches the fence, which has changed under it."""
        if progress is None or not self._telemetry.armed:
            return ""
        limits, plan, home = self.limits_reader.limits, progress.mission.plan, self._telemetry.home
        if self._conflict_of != (limits, plan.id, home):
            self._conflict_of, objection = (limits, plan.id, home), limits.objection(plan, home)
            self._conflict = (
                f"the fence conflicts with the mission: {objection}" if objection else ""
            )
        return self._conflict

    def join_objection(self, mission: Mission, progress: Progress | None) -> str | None:
        """Return why the mission cannot be joined from here. That may pass as the vehicle flies."""
        fix, home = self._telemetry.fix, self._telemetry.home
        if fix is None:
            return None
        if progress and self._telemetry.armed:
            if objection := crossing_objection(mission, progress.mission.plan, fix):
                return objection
        return self.limits_reader.limits.join_objection(mission, fix.position, home)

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
        if progress and telemetry.armed and progress.mission.cut_short:
            if names := (*progress.mission.given_up, *progress.mission.deferred):
                warnings.append(f"the battery does not reach: {', '.join(names)}")
        return warnings

    def builder(
        self, plan: Plan, progress: Progress | None, ages: AgeMeter, more_zones: Sequence[Zone] = ()
    ) -> MissionBuilder:
        """Return a builder for this plan, which does not check it against the fence."""
        return MissionBuilder(
            plan,
            self._autopilot,
            self._settings,
            self._telemetry,
            self.battery,
            progress,
            ages,
            self.limits_reader.limits.return_speed_mps,
            more_zones,
        )

    def _lacks_fence(self, plan: Plan) -> bool:
        return self._settings.upload_fence and self._fence_writer.lacks(plan)
