"""Tells from the autopilot's reports whose mission the vehicle holds.

Each MISSION_CURRENT carries the id of the mission. That id is either the one that we know, or the
result of our pending upload, or else proof that someone else has written a mission. An autopilot
without ids always reports 0. There the only signs of another writer are a MISSION_COUNT that we
did not ask for, and a different mission when we read it again.
"""

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.sync.onboard_mission import OnboardMission
from aoi_planner.flight.sync.recovery import MissionRecovery, ReadAgain
from aoi_planner.flight.sync.results import ForeignMission, SyncResult, UploadFailed
from aoi_planner.flight.sync.writer import MissionWriter
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import NO_MISSION
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan

_LATE_COUNT_S = 3.0  # For this long after a transfer of ours, a count may still belong to it.
_REBOOT_AFTER_SILENCE_S = 10.0


class MissionMonitor:
    """Compares the reports with the mission that we follow and with the pending upload."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        slot: TransferSlot,
        telemetry: Telemetry,
        onboard: OnboardMission,
        writer: MissionWriter,
        recovery: MissionRecovery,
    ) -> None:
        self._channel = channel
        self._store = autopilot.mission_store
        self._slot = slot
        self._telemetry = telemetry
        self._onboard = onboard
        self._writer = writer
        self._recovery = recovery

    @property
    def mission_is_read(self) -> bool:
        """Whether we have found out whose mission the vehicle holds, as far as we can."""
        return self._recovery.is_done

    @property
    def may_have_flown(self) -> bool:
        """Whether the vehicle has flown a mission of ours, or we could not find that out."""
        return self._onboard.has_flown or self._recovery.has_failed

    @property
    def is_in_doubt(self) -> bool:
        """Whether reports without an id may be about another mission than the one we follow."""
        if self._onboard.id != 0 or self._onboard.progress is None:
            return False
        writer = self._writer
        may_be_replaced = writer.may_be_stored and writer.is_unsettled and not writer.is_verifying
        return may_be_replaced or not self._recovery.is_done

    def has_compared(self, plan: Plan) -> bool:
        """Return whether the mission that we have read has been compared with this plan."""
        return self._recovery.compared_id == plan.id

    def is_undecided(self, mission_id: int, now_s: float) -> bool:
        """Return whether only our running read-back can tell what a report with this id means."""
        pending = self._writer.pending
        if not (pending and self._writer.awaits_its_answer):
            return False
        is_clear = mission_id == pending.mission.id or self._onboard.is_known_id(mission_id, now_s)
        return not is_clear and pending.explains(mission_id)

    def on_current(self, report: Message, now_s: float) -> SyncResult | None:
        """Return what the id in this MISSION_CURRENT shows, or None if it shows nothing new."""
        mission_id, pending = report.mission_id, self._writer.pending
        if pending and self._writer.may_be_stored and mission_id == pending.mission.id:
            return self._writer.confirm(mission_id, now_s)
        if self._onboard.is_known_id(mission_id, now_s):
            return None
        if pending and pending.explains(mission_id):
            self._writer.cancel("superseded")
            self._onboard.on_damaged(mission_id)
            reason = "the vehicle stored a mission that was damaged on the way"
            return UploadFailed(reason, is_transient=True)
        if report.total == NO_MISSION and self._may_have_rebooted(now_s):
            self._onboard.forget(mission_id)
            return None
        return ForeignMission(mission_id)

    def on_count(self, count: Message, now_s: float) -> ForeignMission | None:
        """Without mission ids, take a MISSION_COUNT that we did not ask for as another's upload."""
        if self._onboard.id or self._onboard.progress is None or self._writer.is_unsettled:
            return None
        is_unasked = now_s - self._slot.used_s > _LATE_COUNT_S and self._channel.is_reply(count)
        return ForeignMission(count.opaque_id) if is_unasked else None

    def on_foreign_mission(self) -> None:
        """Note that someone else has written a mission, which is not ours whatever its form."""
        self._recovery.give_up()

    def doubt_mission(self) -> None:
        """Without mission ids, only reading it again tells whether the mission is still ours."""
        if self._onboard.progress and self._onboard.id == 0:
            self._recovery.read_again()

    def read(self, plan: Plan | None, now_s: float) -> SyncResult | None:
        """Go on reading the mission if that is due, and return what it shows.

        A mission that was recognised without a plan is compared with each plan that comes.
        """
        progress, found = self._onboard.progress, None
        if not self._recovery.is_done:
            found = self._recovery.tick(plan, self._onboard, now_s)
        elif (
            plan and progress and progress.mission.lacks_its_plan and not self._writer.is_unsettled
        ):
            found = self._recovery.compare(progress.mission.items, plan)
        if isinstance(found, ReadAgain):
            return self._on_read_again(found.items, now_s)
        if found:
            self._onboard.on_recognised(found.mission, found.laps_owed, now_s)
            if found.reupload_reason:
                self._onboard.require_reupload(found.reupload_reason)
        return None

    def _on_read_again(self, items: list[Item], now_s: float) -> SyncResult | None:
        progress, pending = self._onboard.progress, self._writer.pending
        if pending and self._store.first_difference(pending.mission.items, items) is None:
            return self._writer.confirm(0, now_s)
        if progress and self._store.first_difference(progress.mission.items, items) is None:
            self._writer.discard()
        elif items or self._telemetry.armed:
            return ForeignMission(0)
        else:
            self._onboard.forget(0)
        return None

    def _may_have_rebooted(self, now_s: float) -> bool:
        """A mission that has vanished after a silence on the ground was not cleared by anyone."""
        since_silence_s = now_s - self._telemetry.silent_until_s
        return not self._telemetry.armed and since_silence_s < _REBOOT_AFTER_SILENCE_S
