"""What our autopilot has said of itself."""

import math
from contextlib import suppress
from dataclasses import dataclass

from aoi_planner.mavlink.wire import Message, mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position

_REORDERING_S = 5.0  # A clock that is further back than this has restarted.
_SILENCE_S = 2.0
_NO_HEADING = 65_535


@dataclass(frozen=True)
class Fix:
    time_s: float
    position: Position
    height_m: float
    """Above home."""
    heading_deg: float | None


class Telemetry:
    def __init__(self, now_s: float) -> None:
        self.first_heard_s = now_s
        self.heartbeat_s = now_s
        self.armed = False
        self.mode = 0
        self.failsafe = False
        self.fix: Fix | None = None
        self.home: Position | None = None
        self.boot_s: float | None = None
        self.armed_s: float | None = None
        """When it was last seen disarmed, on `time_s`, or else what it has told on request."""
        self.took_off_s = 0.0
        """When the latest flight began, also once it is over."""
        self.silent_until_s = -math.inf
        """When the latest silence ended."""
        self.complaint = ""
        """Its latest error text. PX4 sends texts only on a link that has a ground station."""
        self._heard_s = now_s
        self._standby = False
        self._clock_s = now_s
        self._clock_read_s = now_s

    @property
    def time_s(self) -> float:
        """The vehicle's clock: ours at first contact, then at the vehicle's pace, never back."""
        return self._clock_s

    @property
    def located(self) -> bool:
        return self.fix is not None and self.home is not None

    @property
    def not_ready(self) -> str | None:
        """Why a mission could not start now."""
        if not self.located:
            return "the vehicle has no position or no home yet"
        return None if self.armed or self._standby else "the vehicle is not ready to arm"

    def forget_position(self) -> None:
        """After a silence, the vehicle may be anywhere."""
        self.fix = self.home = None

    def receive(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if now_s - self._heard_s > _SILENCE_S:
            self.silent_until_s = now_s
        self._heard_s = now_s
        if kind == "HEARTBEAT":
            self._on_heartbeat(message, now_s)
        elif kind == "STATUSTEXT":
            if message.severity <= mav.MAV_SEVERITY_ERROR:
                begun = self.complaint if message.chunk_seq else ""
                self.complaint = (begun + message.text.rstrip("\t"))[:200]
        elif kind == "FLIGHT_INFORMATION":
            # Despite its name, PX4 fills the field with the time since it booted.
            if 0 < message.arming_time_utc / 1e3 <= message.time_boot_ms:
                flown_s = message.time_boot_ms / 1e3 - message.arming_time_utc / 1e6
                self.armed_s = self._clock_s - flown_s
        elif kind == "HOME_POSITION":
            with suppress(InputError):
                self.home = Position(message.latitude / 1e7, message.longitude / 1e7)
        elif kind == "GLOBAL_POSITION_INT" and self._set_clock(message.time_boot_ms / 1e3, now_s):
            with suppress(InputError):
                self.fix = Fix(
                    self._clock_s,
                    Position(message.lat / 1e7, message.lon / 1e7),
                    message.relative_alt / 1e3,
                    None if message.hdg == _NO_HEADING else message.hdg / 100,
                )

    def _on_heartbeat(self, message: Message, now_s: float) -> None:
        self.heartbeat_s = now_s
        self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if not self.armed:
            self.armed_s = self._clock_s
        elif self.armed_s is not None:
            self.took_off_s = self.armed_s
        self.mode = message.custom_mode
        self.failsafe = message.system_status >= mav.MAV_STATE_CRITICAL
        self._standby = message.system_status == mav.MAV_STATE_STANDBY

    def _set_clock(self, boot_s: float, now_s: float) -> bool:
        """Returns False for a message that was overtaken by a newer one."""
        if self.boot_s is None or boot_s < self.boot_s - _REORDERING_S:
            self._clock_s += now_s - self._clock_read_s
        elif boot_s < self.boot_s:
            return False
        else:
            self._clock_s += boot_s - self.boot_s
        self.boot_s, self._clock_read_s = boot_s, now_s
        return True
