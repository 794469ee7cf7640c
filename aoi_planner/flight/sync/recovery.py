"""Downloads the vehicle's mission, to learn whether it is ours.

We do that when we first meet a vehicle, so that a restart of the bridge changes nothing about a
patrol that is under way. An autopilot without mission ids is also read again after each silence,
because nothing else would show that someone has written a mission meanwhile.

In the air the mission is read even without a plan, so that its battery is guarded. On the ground,
a mission that cannot be the plan's is read only as far as shows whether the vehicle has flown.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import NO_MISSION, Download, Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.mission_size import RESERVED_ITEMS
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Fence

_REPORT_WAIT_S = 3.0  # An autopilot without mission ids may report nothing while it has no mission.
_TRIES_IN_FLIGHT = 5
_FLIGHT_TIME_RETRY_S = 0.5
_FLIGHT_TIME_TRIES = 8
_MODES_AFTER_A_FLIGHT = (FlightMode.MISSION, FlightMode.RETURN, FlightMode.LAND)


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
        self.has_failed = False
        """Whether the first reading has been given up, so that the mission's past is unknown."""
        self.compared_id = ""
        """The id of the plan that the mission was last compared with."""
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

    def give_up(self) -> None:
        """Read no more, because it is known otherwise whose mission the vehicle holds."""
        self.is_done, self._download = True, None

    def tick(
        self, plan: Plan | None, onboard: OnboardMission, now_s: float
    ) -> Recognised | ReadAgain | None:
        """Go on reading, and return what has been found when a download has ended."""
        download = self._download
        if download is None:
            if plan or self._telemetry.armed or not self._is_first_reading:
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
            self.has_failed = self.is_done
            return None
        self.is_done = True
        # An autopilot boots in none of these modes, so the mission has been started since then.
        was_started = self._telemetry.mode in _MODES_AFTER_A_FLIGHT
        seq = max(onboard.seq, 1) if was_started else onboard.seq
        if self._autopilot.mission_type.shows_a_flight(download.items, seq):
            onboard.on_flown()
        if found := plan and self.compare(download.items, plan):
            return found
        mission = self._autopilot.recognise(download.items, None) if self._telemetry.armed else None
        return self._assess(mission, mission.plan) if mission else None

    def compare(self, items: Sequence[Item], plan: Plan) -> Recognised | None:
        """Return the mission that the items are on this plan's site. Each plan is tried once."""
        if plan.id == self.compared_id:
            return None
        self.compared_id = plan.id
        mission = self._autopilot.recognise(items, plan)
        return self._assess(mission, plan) if mission else None

    def _begin(self, plan: Plan | None, onboard: OnboardMission, now_s: float) -> None:
        is_armed = self._telemetry.armed
        if onboard.id is None:
            self.is_done = now_s - self._telemetry.first_heard_s > _REPORT_WAIT_S and not is_armed
        elif onboard.total == NO_MISSION:
            self.is_done = True
        elif self._slot.is_free(now_s):
            is_needed = (
                is_armed or not self._is_first_reading or (plan and _may_match(plan, onboard.total))
            )
            most = None if is_needed else self._autopilot.mission_type.first_stop_seq
            self._download = Download(self._channel, now_s, patient=is_armed, most=most)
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
        is_a_sortie = mission.route in plan.route.sorties
        reason = None if mission.brakes_at_waypoints else ReuploadReason.MAY_MISS_A_WAYPOINT
        if not telemetry.armed:
            has_all_laps = mission.laps == mission.from_the_pad(plan, mission.route, laps).laps
            is_whole = is_a_sortie and has_all_laps and not mission.lead_in
            return Recognised(
                mission, None, reason if is_whole else ReuploadReason.NOT_A_WHOLE_FLIGHT
            )
        flown_s = 0.0 if telemetry.armed_s is None else telemetry.time_s - telemetry.armed_s
        if not is_a_sortie and mission.plan.id == plan.id and _is_outdated(mission):
            reason = ReuploadReason.UNKNOWN_PLAN
        return Recognised(mission, laps - flown_s / mission.cycle_s, reason)


def _is_outdated(mission: Mission) -> bool:
    """Return whether the mission flies to a device that has left the plan, or through a zone."""
    plan, stops = mission.plan, (*mission.lead_in, *mission.cycle)
    has_detours = plan.zones or plan.route.keep_out or plan.terrain
    if any(stop.kind == "via" and (stop.hold_s or not has_detours) for stop in mission.cycle):
        return True
    fence = Fence(plan.zones, plan.server)
    return any(fence.broken_by(a.position, b.position) for a, b in pairwise(stops))


def _may_match(plan: Plan, total: int) -> bool:
    """Return whether reading so many items on the ground may save an upload or show the sortie."""
    # A flight that has been shortened, or that begins with what was left over, has another size.
    has_plain_size = total <= 2 * (len(plan.route.stops) + RESERVED_ITEMS)
    return has_plain_size or bool(
        plan.zones
        or plan.terrain
        or plan.flight.endurance_s
        or plan.uses_ranges
        or plan.published_id
    )
