"""Downloads the vehicle's mission, to learn whether it is ours.

We do that when we first meet a vehicle, so that a restart of the bridge changes nothing about a
patrol that is under way. An autopilot without mission ids is also read again after each silence,
because nothing else would show that someone has written a mission meanwhile.
"""

from dataclasses import dataclass

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import NO_MISSION, Download, Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.mission_size import RESERVED_ITEMS
from aoi_planner.model.plan import Plan

_REPORT_WAIT_S = 3.0  # An autopilot without mission ids may report nothing while it has no mission.
_TRIES_IN_FLIGHT = 5
_FLIGHT_TIME_RETRY_S = 0.5
_FLIGHT_TIME_TRIES = 8


@dataclass(frozen=True)
class Recognised:
    """The first reading has found a mission of ours."""

    mission: Mission
    laps_owed: float | None
    """How many laps the flight so far has left. It is None on the ground."""
    reupload_reason: ReuploadReason | None


@dataclass(frozen=True)
class ReadAgain:
    """A later reading has found these items."""

    items: list[Item]


class MissionRecovery:
    """Reads the mission until `is_done`. No mission is written before that."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        slot: TransferSlot,
        telemetry: Telemetry,
        laps: int,
    ) -> None:
        """`laps` is how many laps a whole flight has."""
        self._laps = laps
        self.is_done = False
        self._channel = channel
        self._autopilot = autopilot
        self._slot = slot
        self._telemetry = telemetry
        self._download: Download | None = None
        self._is_first_reading = True
        self._tries = self._flight_time_tries = 0
        self._flight_time_asked_s = 0.0

    def read_again(self) -> None:
        """Read the mission again, until that works."""
        self.is_done = self._is_first_reading = False

    def tick(
        self, plan: Plan, onboard: OnboardMission, now_s: float
    ) -> Recognised | ReadAgain | None:
        """Go on reading, and return what has been found when a download has ended."""
        download = self._download
        if download is None:
            self._begin(plan, onboard, now_s)
            return None
        result = download.result
        if result is None or (self._is_first_reading and self._awaits_flight_time(now_s)):
            return None
        self._download, is_whole = None, result.outcome is Outcome.DONE
        if not self._is_first_reading:
            self.is_done = is_whole
            return ReadAgain(download.items) if is_whole else None
        if not is_whole or result.mission_id != onboard.id:
            self.is_done = not self._telemetry.armed or self._tries >= _TRIES_IN_FLIGHT
            return None
        self.is_done = True
        mission = self._autopilot.recognise(download.items, plan)
        return self._assess(mission, plan) if mission else None

    def _begin(self, plan: Plan, onboard: OnboardMission, now_s: float) -> None:
        is_armed = self._telemetry.armed
        if onboard.id is None:
            self.is_done = now_s - self._telemetry.first_heard_s > _REPORT_WAIT_S and not is_armed
        elif onboard.total == NO_MISSION or not (is_armed or _may_match(plan, onboard.total)):
            self.is_done = True
        elif self._slot.is_free(now_s):
            self._download = Download(self._channel, now_s, patient=is_armed)
            self._slot.take(self._download)
            self._tries += 1

    def _awaits_flight_time(self, now_s: float) -> bool:
        """Ask how long the vehicle has flown, because it does not tell how many laps are left."""
        is_known = not self._telemetry.armed or self._telemetry.armed_s is not None
        if is_known or self._flight_time_tries >= _FLIGHT_TIME_TRIES:
            return False
        if now_s - self._flight_time_asked_s > _FLIGHT_TIME_RETRY_S:
            self._flight_time_asked_s = now_s
            self._flight_time_tries += 1
            wanted = mav.MAVLINK_MSG_ID_FLIGHT_INFORMATION
            self._channel.send(self._channel.command(mav.MAV_CMD_REQUEST_MESSAGE, wanted))
        return True

    def _assess(self, mission: Mission, plan: Plan) -> Recognised:
        """Work out whether a mission of ours can be flown on as it is."""
        telemetry, laps = self._telemetry, self._laps
        is_a_sortie = mission.route in plan.routes[0].sorties
        if not telemetry.armed:
            has_all_laps = mission.laps == mission.from_the_pad(plan, mission.route, laps).laps
            is_whole = is_a_sortie and has_all_laps and not mission.lead_in
            return Recognised(
                mission, None, None if is_whole else ReuploadReason.NOT_A_WHOLE_FLIGHT
            )
        flown_s = 0.0 if telemetry.armed_s is None else telemetry.time_s - telemetry.armed_s
        hides_its_plan = not is_a_sortie and mission.plan.id == plan.id
        reason = ReuploadReason.UNKNOWN_PLAN if hides_its_plan else None
        return Recognised(mission, laps - flown_s / mission.cycle_s, reason)


def _may_match(plan: Plan, total: int) -> bool:
    """Return whether reading so many items on the ground may save an upload or show the sortie."""
    has_plain_size = total in (0, len(plan.routes[0].stops) + RESERVED_ITEMS)
    return has_plain_size or bool(plan.zones or plan.flight.endurance_s)
