"""Sends the simulated vehicle's periodic telemetry.

Each message has its own interval in simulated time. As on PX4, a client can change an interval,
turn a message off, or ask for it once. The heartbeat's interval cannot be changed.
"""

import math
from collections.abc import Callable

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import Message, Send, mav
from aoi_planner.sim.airframe import Airframe
from aoi_planner.sim.commander import Commander
from aoi_planner.sim.home import Home
from aoi_planner.sim.messages import boot_ms

# These MAV_MODE_FLAG bits are custom mode (1), auto (4), guided (8) and stabilize (16).
_AUTO_MODE_FLAGS = 29
_POSITION = mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
# A message with an infinite interval is sent only on request.
_DEFAULT_INTERVALS_S = {
    _POSITION: 0.1,
    mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0,
    mav.MAVLINK_MSG_ID_HOME_POSITION: 1.0,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1.0,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 2.0,
    mav.MAVLINK_MSG_ID_FLIGHT_INFORMATION: math.inf,
    mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION: math.inf,
}


class Streams:
    """Builds the telemetry messages from the vehicle's state, and sends each when it is due."""

    def __init__(
        self,
        send: Send,
        origin: Position,
        airframe: Airframe,
        commander: Commander,
        home: Home,
        board_id: int,
    ) -> None:
        self._home = home
        self._board_id = board_id
        self._send = send
        self._origin = origin
        self._airframe = airframe
        self._commander = commander
        self._intervals_s = dict(_DEFAULT_INTERVALS_S)
        self._sent_s = dict.fromkeys(_DEFAULT_INTERVALS_S, -1e9)
        self._makers: dict[int, Callable[[], Message | list[Message]]] = {
            _POSITION: self._position,
            mav.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mav.MAVLINK_MSG_ID_HOME_POSITION: self._home_position,
            mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mav.MAVLINK_MSG_ID_BATTERY_STATUS: commander.battery_statuses,
            mav.MAVLINK_MSG_ID_FLIGHT_INFORMATION: self._flight,
            mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION: self._version,
        }

    def execute(self, command: Message) -> int | None:
        """Carry out a command about telemetry and return its MAV_RESULT, or None for any other."""
        if command.command not in (mav.MAV_CMD_REQUEST_MESSAGE, mav.MAV_CMD_SET_MESSAGE_INTERVAL):
            return None
        if command.param1 not in self._makers:
            return int(mav.MAV_RESULT_DENIED)
        kind, interval_s = int(command.param1), command.param2 / 1e6
        if command.command == mav.MAV_CMD_REQUEST_MESSAGE:
            self._send_now(kind)
        elif kind != mav.MAVLINK_MSG_ID_HEARTBEAT:
            # A negative interval turns the message off, and 0 restores its default.
            self._intervals_s[kind] = math.inf if interval_s < 0 else interval_s
            self._intervals_s[kind] = self._intervals_s[kind] or _DEFAULT_INTERVALS_S[kind]
        return int(mav.MAV_RESULT_ACCEPTED)

    def send_due(self) -> None:
        """Send each message whose interval has passed."""
        for kind, interval_s in self._intervals_s.items():
            if self._commander.time_s - self._sent_s[kind] >= interval_s - 1e-9:
                self._send_now(kind)

    def send_position(self) -> None:
        """Send the position at once, unless a client has turned that message off."""
        if self._intervals_s[_POSITION] < math.inf:
            self._send_now(_POSITION)

    def send_heartbeat_in(self, mode: tuple[int, int]) -> None:
        """Send a heartbeat at once, which shows this mode in place of the present one."""
        self._send(self._heartbeat(mode))

    def _send_now(self, kind: int) -> None:
        self._sent_s[kind] = self._commander.time_s
        made = self._makers[kind]()
        for message in made if isinstance(made, list) else [made]:
            self._send(message)

    def _position(self) -> Message:
        airframe = self._airframe
        speeds = (airframe.velocity.imag, airframe.velocity.real, -airframe.climb_mps)
        return mav.MAVLink_global_position_int_message(
            boot_ms(self._commander.time_s),
            *self._degrees_e7(airframe.place),
            round((self._home.ground_amsl_m + airframe.height_m) * 1000),
            round((airframe.height_m - self._home.height_m) * 1000),
            *(round(speed * 100) for speed in speeds),
            round(airframe.heading_deg * 100) % 36_000,
        )

    def _landed_state(self) -> Message:
        airborne = not self._airframe.is_landed
        state = mav.MAV_LANDED_STATE_IN_AIR if airborne else mav.MAV_LANDED_STATE_ON_GROUND
        return mav.MAVLink_extended_sys_state_message(0, state)

    def _version(self) -> Message:
        """Return an AUTOPILOT_VERSION with the capabilities and the board's id, and no versions."""
        capabilities = (
            mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT | mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
        )
        hashes = [[0] * 8] * 3
        return mav.MAVLink_autopilot_version_message(
            capabilities, 0, 0, 0, 0, *hashes, 0, 0, self._board_id
        )

    def _flight(self) -> Message:
        commander = self._commander
        armed_us = round(commander.armed_s * 1e6) if commander.armed else 0
        return mav.MAVLink_flight_information_message(boot_ms(commander.time_s), armed_us, 0, 0)

    def _heartbeat(self, shown_mode: tuple[int, int] | None = None) -> Message:
        commander = self._commander
        main, sub = shown_mode or commander.mode
        status = mav.MAV_STATE_ACTIVE if commander.armed else mav.MAV_STATE_STANDBY
        return mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_PX4,
            _AUTO_MODE_FLAGS | (mav.MAV_MODE_FLAG_SAFETY_ARMED if commander.armed else 0),
            sub << 24 | main << 16,  # This is how PX4 packs its mode into `custom_mode`.
            mav.MAV_STATE_CRITICAL if commander.failsafe else status,
            3,  # This is the `mavlink_version` field.
        )

    def _home_position(self) -> Message:
        altitude_m = self._home.ground_amsl_m + self._home.height_m
        place = (*self._degrees_e7(self._home.place), round(altitude_m * 1000))
        return mav.MAVLink_home_position_message(*place, 0, 0, 0, (1, 0, 0, 0), 0, 0, 0)

    def _degrees_e7(self, place: complex) -> tuple[int, int]:
        position = self._origin.moved(place.real, place.imag)
        return round(position.lat * 1e7), round(position.lon * 1e7)
