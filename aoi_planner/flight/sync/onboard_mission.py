"""Keeps what we know about the mission that the vehicle holds, which may be someone else's.

For a mission of ours, it follows the vehicle's progress, and points the vehicle at the right item
if an upload has left it on a wrong one. Other classes read its attributes, and change them only
through its methods.
"""

from enum import Enum, auto

from aoi_planner.flight.autopilot import Rejection, Timing
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.sync.replacement import CurrentItem
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.set_current_item import SetCurrentItem
from aoi_planner.mavlink.telemetry import Fix, Telemetry


class ReuploadReason(Enum):
    """Why a mission has to be written again, although its plan is the right one."""

    DAMAGED = auto()
    """The vehicle has stored something other than what we sent."""
    UNCONFIRMED = auto()
    """The vehicle accepted the mission, but reading it back has failed."""
    EXTRA_LAP = auto()
    """The autopilot has forgotten a jump that it took during the upload."""
    BATTERY = auto()
    """The mission goes on for longer than the battery."""
    BATTERY_LASTS = auto()
    """The battery lasts for more laps than an earlier estimate has left in the mission."""
    NOT_A_WHOLE_FLIGHT = auto()
    """We have found it on the ground, and it is only what was left of an earlier flight."""
    UNKNOWN_PLAN = auto()
    """We have found it in the air, and as the rest of a flight it does not show its plan."""
    MAY_MISS_A_WAYPOINT = auto()
    """An older version has written it, with waypoints at which the vehicle does not brake."""


class OnboardMission:
    """The mission that the vehicle holds, as far as its reports have told us."""

    def __init__(
        self, channel: Channel, timing: Timing, telemetry: Telemetry, visits: VisitLog
    ) -> None:
        self.progress: Progress | None = None
        """It is None unless the mission is ours."""
        self.id: int | None = None
        """The vehicle's id for it. That is None before the first report, and 0 without ids."""
        self.seq = self.total = 0
        """The current item and the number of items, as last reported."""
        self.rejection: Rejection | None = None
        """Why the autopilot will not fly our mission, although it has stored it."""
        self.reupload_reason: ReuploadReason | None = None
        self.has_flown = False
        """Whether the vehicle is known to have flown a mission of ours, now or at any time."""
        self.visits = visits
        self._channel = channel
        self._timing = timing
        self._telemetry = telemetry
        self._track = RecentTrack()
        self._set_current: SetCurrentItem | None = None
        self._stored_s = 0.0
        self._earlier_id: int | None = None
        self._doubt_until_s = 0.0  # Until then, a report may be of a visit that is long counted.

    def awaits_verdict(self, now_s: float) -> bool:
        """Return whether the autopilot may still reject the mission that we have just written."""
        return self.progress is not None and now_s - self._stored_s < self._timing.mission_check_s

    def is_known_id(self, mission_id: int, now_s: float) -> bool:
        """Return whether this id is that of the mission held, or of the one just replaced."""
        is_recent = now_s - self._stored_s < self._timing.stale_report_s
        return self.id in (None, mission_id) or (is_recent and mission_id == self._earlier_id)

    def on_written(
        self, mission: Mission, mission_id: int, current: CurrentItem, now_s: float
    ) -> None:
        """Follow a mission that we have just uploaded, and carry over the laps of the old one."""
        self.count_tries()
        earlier = self.progress
        progress = self._follow(mission, current.wanted)
        self._earlier_id, self.id, self._stored_s = self.id, mission_id, now_s
        if earlier and earlier.is_out_of_sight:
            progress.continue_unseen(earlier)
        elif earlier and earlier.under_way and self._telemetry.armed:
            self._doubt_until_s = now_s + self._timing.stale_report_s
            progress.carry_over_laps(earlier)
            if progress.has_an_extra_lap:
                self.require_reupload(ReuploadReason.EXTRA_LAP)
            progress.begin_after(self.visits.last_stop)
        if current.actual != current.wanted:
            self._set_current = SetCurrentItem(self._channel, *current, now_s)

    def on_recognised(self, mission: Mission, laps_owed: float | None, now_s: float) -> None:
        """Follow a mission of ours from before a restart. `laps_owed` is given in flight."""
        earlier = self.progress
        progress, telemetry = self._follow(mission, self.seq), self._telemetry
        self._doubt_until_s = now_s + self._timing.reached_repeats_s
        if telemetry.armed and mission.datum_m is not None:
            telemetry.count_heights_from(mission.datum_m)
        self.visits.tries.assume(mission, self.seq, telemetry.time_s)
        if telemetry.armed and telemetry.fix and progress.under_way and not mission.part:
            self.visits.assume_two_laps(progress, telemetry.fix.position)
            progress.begin_after(progress.ahead[-1])
        if earlier and telemetry.armed:
            progress.laps = earlier.laps
        elif laps_owed is not None:
            progress.laps.limit(laps_owed)

    @property
    def is_being_pointed(self) -> bool:
        """Whether we have told the vehicle to fly to another item, and it has yet to show that."""
        return self._set_current is not None

    def count_tries(self) -> None:
        """Count a try for each device whose stop the vehicle has passed by now."""
        telemetry = self._telemetry
        if self.progress:
            tries = self.visits.tries
            tries.follow(self.progress, telemetry.armed, telemetry.failsafe, telemetry.time_s)

    def on_flown(self) -> None:
        """Note that the vehicle has flown a mission of ours."""
        self.has_flown = True

    def skip_to_the_way_home(self, now_s: float) -> None:
        """Point the vehicle at the first item after the laps, unless that is under way already."""
        if self.progress and self._set_current is None:
            right = self.progress.mission.jump_seq + 1
            self.visits.tries.leave_the_rest_over()
            self._set_current = SetCurrentItem(self._channel, self.seq, right, now_s)

    def on_damaged(self, mission_id: int) -> None:
        """Note that an upload of ours has left a mission with this id, and not what we sent."""
        self.id = mission_id
        self.require_reupload(ReuploadReason.DAMAGED)

    def on_rejected(self, rejection: Rejection) -> None:
        """Note that the autopilot will not fly our mission."""
        self.rejection = rejection

    def require_reupload(self, reason: ReuploadReason) -> None:
        """Have the mission written again. The first reason stands, unless the battery is short."""
        if self.reupload_reason is None or reason is ReuploadReason.BATTERY:
            self.reupload_reason = reason

    def withdraw(self, reason: ReuploadReason) -> None:
        """Note that the mission need not be written again for this reason after all."""
        if self.reupload_reason is reason:
            self.reupload_reason = None

    def forget(self, mission_id: int) -> None:
        """Note that the vehicle holds no mission of ours, but one with this id or none at all."""
        self.id = mission_id
        self.progress = self._set_current = self._earlier_id = None
        self.rejection = self.reupload_reason = None

    def on_current(self, report: Message, may_write: bool, now_s: float) -> None:
        """Take a MISSION_CURRENT. If `may_write`, correct a wrong current item."""
        if self.id not in (None, report.mission_id):
            return
        self.id, self.seq, self.total = report.mission_id, report.seq, report.total
        if self._set_current and may_write and self._set_current.is_pending(self.seq, now_s):
            return
        self._set_current = None
        progress = self.progress
        if progress is None:
            return
        if progress.finished and self.seq < progress.mission.first_stop_seq:
            self.visits.forget_ages()  # When it is armed again, a finished mission begins anew.
            progress = self._follow(progress.mission, self.seq)
        is_stuck = progress.on_a_jump and progress.seq == self.seq
        progress.on_current(self.seq)
        if is_stuck and may_write and self._telemetry.armed:
            self._set_current = SetCurrentItem(
                self._channel, self.seq, progress.seq_after_jump(self.seq), now_s
            )

    def on_reached(self, seq: int, is_being_replaced: bool, now_s: float) -> None:
        """Take a MISSION_ITEM_REACHED. Around an upload, it may be about the other mission."""
        if self.progress and self._telemetry.armed:
            self.progress.on_reached(seq, is_being_replaced or now_s < self._doubt_until_s)

    def on_fix(self, fix: Fix, is_flying: bool) -> None:
        """Take a new position. `is_flying` says whether the vehicle is flying our mission."""
        if self.progress:
            self.progress.on_fix(fix, is_flying)
            self.has_flown |= self._telemetry.armed
        # After a gap, the waypoints in it come first, once the vehicle has told how far it is.
        if not (self.progress and self.progress.is_out_of_sight):
            self.visits.on_fix(fix)
        self._track.add(fix)

    def on_disarmed(self) -> None:
        """Tell the visit log that the flight of our mission has ended."""
        self.count_tries()
        if self.progress:
            self.visits.record_landing(self.progress.mission)

    def _follow(self, mission: Mission, seq: int) -> Progress:
        repeats_s = self._timing.reached_repeats_s
        self.progress = Progress(
            mission, seq, self._telemetry, self._track, self.visits.record, repeats_s
        )
        self._set_current = self.rejection = self.reupload_reason = None
        self.visits.follow(mission.plan)
        return self.progress
