"""Finding out what a vehicle holds when we first meet it, so that a restart changes nothing."""

from collections.abc import Callable

from aoi_planner.mavlink.aboard import Aboard
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.items import Item
from aoi_planner.mavlink.line import Line
from aoi_planner.mavlink.mission import from_the_pad
from aoi_planner.mavlink.px4 import NO_MISSION
from aoi_planner.mavlink.recognition import recognise
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.transfer import Download, Outcome
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.plan import OTHER_ITEMS, Plan

_REPORT_WAIT_S = 3.0  # PX4 before 1.15 reports nothing while it has no mission.
_TRIES_IN_FLIGHT = 5
_ASK_AGAIN_S = 0.5
_ASKS = 8


class Inspection:
    def __init__(self, channel: Channel, line: Line, vehicle: Telemetry, aboard: Aboard) -> None:
        self.done = False
        self._channel = channel
        self._line = line
        self._vehicle = vehicle
        self._aboard = aboard
        self._download: Download | None = None
        self._tries = self._asks = 0
        self._asked_s = 0.0
        self._on_read: Callable[[list[Item], float], None] | None = None

    def repeat(self, on_read: Callable[[list[Item], float], None]) -> None:
        """Read the mission again, until that works, and leave the judgement to the caller."""
        self.done, self._on_read = False, on_read

    def tick(self, plan: Plan, now_s: float) -> None:
        aboard, vehicle = self._aboard, self._vehicle
        if download := self._download:
            if download.result and self._on_read:
                self._download, self.done = None, download.result.outcome is Outcome.DONE
                if self.done:
                    self._on_read(download.items, now_s)
            elif download.result and not self._awaits_flight_time(now_s):
                self._judge(download, plan, now_s)
        elif aboard.id is None:
            self.done = now_s - vehicle.first_heard_s > _REPORT_WAIT_S and not vehicle.armed
        elif aboard.total == NO_MISSION or not (vehicle.armed or self._is_worth_reading(plan)):
            self.done = True
        elif self._line.is_free(now_s):
            self._download = Download(self._channel, now_s, patient=vehicle.armed)
            self._line.take(self._download)
            self._tries += 1

    def _is_worth_reading(self, plan: Plan) -> bool:
        """On the ground, it may save an upload, or tell which sortie is due."""
        same_size = self._aboard.total in (0, len(plan.routes[0].stops) + OTHER_ITEMS)
        return same_size or bool(plan.zones or plan.flight.endurance_s)

    def _awaits_flight_time(self, now_s: float) -> bool:
        """PX4 does not tell how many laps are left, but it does tell how long it has flown."""
        if not self._vehicle.armed or self._vehicle.armed_s is not None or self._asks >= _ASKS:
            return False
        if now_s - self._asked_s > _ASK_AGAIN_S:
            self._asked_s, self._asks = now_s, self._asks + 1
            wanted = mav.MAVLINK_MSG_ID_FLIGHT_INFORMATION
            self._channel.send(self._channel.command(mav.MAV_CMD_REQUEST_MESSAGE, wanted))
        return True

    def _judge(self, download: Download, plan: Plan, now_s: float) -> None:
        aboard, vehicle, laps = self._aboard, self._vehicle, self._channel.settings.laps
        self._download, result = None, download.result
        if not result or result.outcome is not Outcome.DONE or result.mission_id != aboard.id:
            self.done = not vehicle.armed or self._tries >= _TRIES_IN_FLIGHT
            return
        self.done = True
        mission = recognise(download.items, plan)
        if mission is None:
            return
        aboard.recognised(mission, now_s)
        if not vehicle.armed:
            fresh = from_the_pad(plan, mission.route, laps)
            whole = mission.route in plan.routes[0].sorties and not mission.lead_in
            aboard.flawed = not whole or mission.laps != fresh.laps
        elif aboard.progress:
            flown_s = 0.0 if vehicle.armed_s is None else vehicle.time_s - vehicle.armed_s
            aboard.progress.limit_laps(laps - flown_s / mission.cycle_s)
            # The rest of a flight does not show which plan it is of.
            aboard.flawed = (
                mission.route not in plan.routes[0].sorties and mission.plan.id == plan.id
            )
