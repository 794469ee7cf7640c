"""The telemetry that the simulated vehicle sends by itself."""

from aoi_planner.mavlink.wire import Message, Send, mav
from aoi_planner.patrol.geodesy import Position
from aoi_planner.sim.airframe import Airframe
from aoi_planner.sim.commander import Commander
from aoi_planner.sim.messages import boot_ms, with_mission_id
from aoi_planner.sim.navigator import GROUND_AMSL_M, Navigator

_POSITION_S = 0.1
_STATUS_S = 1.0
_REACHED_REPEATS = 10
_NO_MISSION = 65_535
_AUTO_MODE_FLAGS = 29


class Streams:
    def __init__(
        self,
        send: Send,
        origin: Position,
        airframe: Airframe,
        navigator: Navigator,
        commander: Commander,
    ) -> None:
        self._send = send
        self._origin = origin
        self._airframe = airframe
        self._navigator = navigator
        self._commander = commander
        self._position_s = self._status_s = float("-inf")
        self._seq = 0
        self._reached: int | None = None
        self._repeats = 0

    def send_changes(self) -> None:
        navigator = self._navigator
        if navigator.seq != self._seq:
            self._send_current()
        if navigator.reached != self._reached:
            self._reached, self._repeats = navigator.reached, 0
            if self._reached is not None:
                self._send_position()  # Keeps the client's clock true at any speed-up.
                self._send(mav.MAVLink_mission_item_reached_message(self._reached))

    def send_due(self) -> None:
        time_s = self._commander.time_s
        if time_s - self._position_s >= _POSITION_S - 1e-9:
            self._send_position()
        if time_s - self._status_s >= _STATUS_S - 1e-9:
            self._status_s = time_s
            self._send(self._heartbeat())
            self._send(self._home())
            self._send_current()
            if self._reached is not None and self._repeats < _REACHED_REPEATS:
                self._repeats += 1
                self._send(mav.MAVLink_mission_item_reached_message(self._reached))

    def _send_current(self) -> None:
        self._seq = self._navigator.seq
        total = len(self._navigator.items) or _NO_MISSION
        current = mav.MAVLink_mission_current_message(self._seq, total)
        self._send(with_mission_id(current, self._navigator.mission_id))

    def _send_position(self) -> None:
        airframe = self._airframe
        self._position_s = self._commander.time_s
        speeds = (airframe.velocity.imag, airframe.velocity.real, -airframe.climb_mps)
        self._send(
            mav.MAVLink_global_position_int_message(
                boot_ms(self._position_s),
                *self._degrees_e7(airframe.place),
                round((GROUND_AMSL_M + airframe.height_m) * 1000),
                round(airframe.height_m * 1000),
                *(round(speed * 100) for speed in speeds),
                round(airframe.heading_deg * 100) % 36_000,
            )
        )

    def _heartbeat(self) -> Message:
        commander = self._commander
        main, sub = commander.mode
        status = mav.MAV_STATE_ACTIVE if commander.armed else mav.MAV_STATE_STANDBY
        return mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_PX4,
            _AUTO_MODE_FLAGS | (mav.MAV_MODE_FLAG_SAFETY_ARMED if commander.armed else 0),
            sub << 24 | main << 16,
            mav.MAV_STATE_CRITICAL if commander.failsafe else status,
            3,
        )

    def _home(self) -> Message:
        place = (*self._degrees_e7(self._commander.home), round(GROUND_AMSL_M * 1000))
        return mav.MAVLink_home_position_message(*place, 0, 0, 0, (1, 0, 0, 0), 0, 0, 0)

    def _degrees_e7(self, place: complex) -> tuple[int, int]:
        position = self._origin.moved(place.real, place.imag)
        return round(position.lat * 1e7), round(position.lon * 1e7)
