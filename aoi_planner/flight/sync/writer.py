"""Uploads missions, and keeps track of an upload until it is known what the vehicle holds.

An upload can end without an answer, and the vehicle then holds either the old mission or the new.
So the upload stays pending until a report settles it. `states.py` has the table of its states.
"""

from aoi_planner.flight.autopilot import Autopilot, Rejection
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.replacement import MissionReplacement
from aoi_planner.flight.sync.results import UploadConfirmed, UploadFailed
from aoi_planner.flight.sync.speed_change import SpeedChange
from aoi_planner.flight.sync.states import (
    FOLLOWED,
    MAY_BE_STORED,
    RUNNING,
    UNSETTLED,
    UploadEvent,
    UploadState,
    UploadStateMachine,
)
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry


class MissionWriter:
    """Owns the pending upload, and the one that brought the present mission to the vehicle."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        slot: TransferSlot,
        telemetry: Telemetry,
        onboard: OnboardMission,
    ) -> None:
        self.pending: MissionReplacement | None = None
        """The latest upload, until the vehicle is known to hold its mission."""
        self.stored: MissionReplacement | None = None
        """The latest upload that the vehicle has stored."""
        self.item_s = 0.0
        """How long the latest upload took for each item."""
        self.speed_change = SpeedChange(channel)
        self._channel = channel
        self._autopilot = autopilot
        self._slot = slot
        self._telemetry = telemetry
        self._onboard = onboard
        self._upload = UploadStateMachine()
        self._stored_boot_s = 0.0

    @property
    def is_unsettled(self) -> bool:
        """Whether an upload is under way, or has ended without telling what the vehicle holds."""
        return self._upload.state in UNSETTLED

    @property
    def is_running(self) -> bool:
        """Whether the transfer of an upload is under way."""
        return self._upload.state in RUNNING

    @property
    def may_be_stored(self) -> bool:
        """Whether every item of the pending upload has been sent."""
        return self._upload.state in MAY_BE_STORED

    @property
    def is_verifying(self) -> bool:
        """Whether the mission that we follow has yet to be confirmed by reading it back."""
        return self._upload.state in FOLLOWED

    @property
    def awaits_its_answer(self) -> bool:
        """Whether all items are sent, and the transfer has yet to tell what became of them."""
        return self.may_be_stored and self.is_running

    def is_before_upload(self, boot_s: float) -> bool:
        """Return whether this time on the autopilot's clock is before the stored upload began."""
        now_boot_s = self._telemetry.boot_s or 0.0  # It is lower again after a reboot.
        return self.stored is not None and boot_s < self.stored.began_boot_s <= now_boot_s

    def is_verdict(self, rejection: Rejection, now_s: float) -> bool:
        """Return whether this rejection answers the stored upload, and so condemns its plan.

        A later one has another cause, such as a vehicle that has been carried far away.
        """
        if self.stored is None:
            return False
        latest_boot_s = self._stored_boot_s + self._autopilot.timing.latest_rejection_s
        is_prompt = self.stored.began_boot_s <= rejection.boot_s < latest_boot_s
        return is_prompt or self._onboard.awaits_verdict(now_s)

    def begin(self, mission: Mission, now_s: float, is_a_remedy: bool = False) -> None:
        """Begin to upload this mission. The transfer slot must be free."""
        progress, store = self._onboard.progress, self._autopilot.mission_store
        mission = mission.distinct_from(progress.mission if progress else None, self._onboard.id)
        self.pending = MissionReplacement(
            self._channel, store, mission, progress, self._telemetry, now_s, is_a_remedy
        )
        self._upload.handle(UploadEvent.BEGUN)
        self._slot.take(self.pending.transfer)

    def cancel_if_outdated(self) -> None:
        """Cancel the running upload if its mission has become unsafe. `collect` reports that."""
        if self.pending and self._upload.state is UploadState.SENDING:
            self.pending.cancel_if_outdated()

    def cancel(self, reason: str) -> None:
        """Cancel whatever transfer is running. That does not count as a failure."""
        self._slot.cancel(reason)
        if self.pending and self.is_running:
            self._note_the_transfer(self.pending)

    def discard(self) -> None:
        """Forget the pending upload, because it is known which mission the vehicle holds."""
        self.pending = None
        self._upload.handle(UploadEvent.MISSION_KNOWN)

    def collect(self, plans: PlanChoice, now_s: float) -> UploadConfirmed | UploadFailed | None:
        """Return the result of the running upload, once. A refusal is also noted in `plans`."""
        pending = self.pending
        if pending is None or not self.is_running:
            return None
        self._note_the_transfer(pending)
        if (result := pending.transfer.result) is None:
            if pending.transfer.accepted_without_id:
                self._upload.handle(UploadEvent.ACCEPTED_WITHOUT_AN_ID)
                self._follow(pending, 0, now_s)
            return None
        self.item_s = pending.item_s
        if result.outcome is Outcome.DONE:
            return self.confirm(result.mission_id, now_s)
        if self.is_verifying:
            self._onboard.require_reupload(ReuploadReason.UNCONFIRMED)
        if result.outcome is Outcome.REFUSED:
            plans.refuse(pending.mission.plan, result.reason, by_vehicle=True)
        return UploadFailed(result.reason, is_transient=result.outcome is not Outcome.REFUSED)

    def _note_the_transfer(self, pending: MissionReplacement) -> None:
        """Pass how far the transfer has come to the table. A success is left to `confirm`."""
        if pending.transfer.upload.all_sent:
            self._upload.handle(UploadEvent.LAST_ITEM_SENT)
        result = pending.transfer.result
        if result and result.outcome is not Outcome.DONE:
            is_unknown = result.outcome is Outcome.UNKNOWN
            self._upload.handle(UploadEvent.NO_ANSWER if is_unknown else UploadEvent.FAILED)

    def confirm(self, mission_id: int, now_s: float) -> UploadConfirmed:
        """Note that the vehicle holds the mission of the pending upload, under this id."""
        assert self.pending is not None
        self.pending.transfer.cancel("the vehicle has reported the mission")
        self._follow(self.pending, mission_id, now_s)
        self.discard()
        return UploadConfirmed()

    def _follow(self, upload: MissionReplacement, mission_id: int, now_s: float) -> None:
        if upload is self.stored:
            return
        earlier, speed = self._onboard.progress, upload.mission.speed_parameters
        self.stored, self._stored_boot_s = upload, self._telemetry.boot_s or 0.0
        self._onboard.on_written(upload.mission, mission_id, upload.finish(), now_s)
        has_the_speed = earlier and earlier.under_way and earlier.mission.speed_parameters == speed
        if self._telemetry.armed and not has_the_speed:
            self.speed_change.request(speed)
