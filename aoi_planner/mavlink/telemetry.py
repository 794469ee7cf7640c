"""Keeps the latest state that our autopilot has reported: arming, mode, position and home.

It also keeps the vehicle's clock, which follows `time_boot_ms` of the positions. Visits and flight
times are measured on that clock, so they stay right when the link delays messages or a simulation
runs faster than real time. An argument `now_s` is always on our own clock.

Heights count from home. If someone moves home in flight, they go on counting from where it was,
because a plan's heights count from the ground at its pad. The small corrections that an autopilot
makes to home's altitude, for a drift of its sensors, are no such move.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.mavlink.modes import ReportedMode

_REORDERING_S = 5.0  # A clock that is further back than this has restarted.
# After a pause of a simulation in flight, its clock goes on within this of where it was.
_RESUMED_S = 1.5
_SILENCE_S = 2.0  # A gap between messages that is longer than this counts as a silence.
_MOVED_M = 3.0  # Home has been moved if it jumps by more than this. PX4's corrections are of 1 m.
_TAKING_OFF_S = 5.0  # For this long after arming, the autopilot may set home by itself.
_NO_HEADING = 65_535  # The `hdg` of a GLOBAL_POSITION_INT whose heading is unknown.


@dataclass(frozen=True)
class Fix:
    """Holds one reported position, with its time on the vehicle's clock."""

    time_s: float
    position: Position
    height_m: float
    """The height above home, or above where home was before it was moved in this flight."""
    heading_deg: float | None
    speed_mps: float = 0.0
    """The speed over the ground."""


class TelemetryChanges(NamedTuple):
    """Says what one message has changed."""

    has_disarmed: bool
    has_rebooted: bool
    ends_a_silence: bool
    new_fix: Fix | None


class Telemetry:
    """Holds the latest of what our autopilot has said about itself."""

    def __init__(self, decode_mode: Callable[[int], ReportedMode], now_s: float) -> None:
        self.first_heard_s = now_s
        self.heartbeat_s = now_s
        self.armed = False
        self.custom_mode = 0
        """The autopilot's own number for its flight mode."""
        self.mode, self.mode_name = decode_mode(0)
        self.failsafe = False
        """Whether the heartbeat's system status is MAV_STATE_CRITICAL or above."""
        self.fix: Fix | None = None
        self.home: Position | None = None
        self.home_altitude_m = 0.0
        """The altitude of home above the sea, as of the latest position."""
        self.datum_m: float | None = None
        """The altitude from which heights count, once home has been moved in this flight."""
        self.boot_s: float | None = None
        """The autopilot's time since it booted, as of its latest position."""
        self.armed_s: float | None = None
        """When the vehicle was armed, on its clock.

        That is when it was last seen disarmed, or else the time from FLIGHT_INFORMATION.
        """
        self.silent_until_s = -math.inf
        """When the latest silence ended, on our own clock."""
        self.error_text = ""
        """The latest error text. PX4, for one, sends texts only on a link with a ground station."""
        self._decode_mode = decode_mode
        self._heard_s = now_s
        self._standby = False
        self._known_home: tuple[Position, float] | None = None  # Its place and its altitude.
        self._reboots = 0
        self._clock_s = now_s
        self._clock_read_s = now_s

    @property
    def time_s(self) -> float:
        """The time on the vehicle's clock, as of its latest position.

        It begins at our own time, runs at the vehicle's pace, and never goes back, even at a
        reboot.
        """
        return self._clock_s

    @property
    def flown_s(self) -> float:
        """The time since arming, or since first contact if the time of arming is unknown."""
        armed_s = self.first_heard_s if self.armed_s is None else self.armed_s
        return self.time_s - armed_s if self.armed else 0.0

    @property
    def ground_amsl_m(self) -> float:
        """The altitude above the sea from which heights count, which is that of the takeoff."""
        return self.home_altitude_m - self.home_m

    @property
    def home_m(self) -> float:
        """The height of home, which is 0 unless it has been moved in this flight."""
        return 0.0 if self.datum_m is None else self.home_altitude_m - self.datum_m

    @property
    def located(self) -> bool:
        """Whether both the vehicle's position and its home are known."""
        return self.fix is not None and self.home is not None

    @property
    def not_ready(self) -> str | None:
        """The reason why a mission could not start now, or None if it could."""
        if not self.located:
            return "the vehicle has no position or no home yet"
        return None if self.armed or self._standby else "the vehicle is not ready to arm"

    def forget_position(self) -> None:
        """Forget the position and the home, because after a silence the vehicle may be anywhere."""
        self.fix = self.home = None

    def count_heights_from(self, datum_m: float) -> None:
        """Count heights from this altitude above the sea, for the rest of this flight."""
        before_m, self.datum_m = self.home_m, datum_m
        if self.fix:
            self.fix = replace(self.fix, height_m=self.fix.height_m + self.home_m - before_m)

    def forget_error_text(self) -> None:
        """Drop the latest error text, so that it is not taken for the answer to a new command."""
        self.error_text = ""

    def receive(self, message: Message, now_s: float) -> TelemetryChanges:
        """Record what this message from our autopilot says, and return what that has changed."""
        was_armed, reboots, fix = self.armed, self._reboots, self.fix
        ends_a_silence = now_s - self._heard_s > _SILENCE_S
        if ends_a_silence:
            self.silent_until_s = now_s
            self._known_home = self._known_home if was_armed else None  # It may have been carried.
        self._heard_s = now_s
        self._record(message, now_s)
        return TelemetryChanges(
            has_disarmed=was_armed and not self.armed,
            has_rebooted=self._reboots > reboots,
            ends_a_silence=ends_a_silence,
            new_fix=None if self.fix is fix else self.fix,
        )

    def _record(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "HEARTBEAT":
            self._on_heartbeat(message, now_s)
        elif kind == "STATUSTEXT":
            if message.severity <= mav.MAV_SEVERITY_ERROR:
                begun = self.error_text if message.chunk_seq else ""
                self.error_text = (begun + message.text.rstrip("\t"))[:200]
        elif kind == "FLIGHT_INFORMATION":
            # The field is used only if it is a time since boot, as PX4 sends despite its name.
            if 0 < message.arming_time_utc / 1e3 <= message.time_boot_ms:
                flown_s = message.time_boot_ms / 1e3 - message.arming_time_utc / 1e6
                self.armed_s = self._clock_s - flown_s
        elif kind == "HOME_POSITION":
            with suppress(InputError):
                self.home = Position(message.latitude / 1e7, message.longitude / 1e7)
        elif kind == "GLOBAL_POSITION_INT" and self._set_clock(message.time_boot_ms / 1e3, now_s):
            self.home_altitude_m = (message.alt - message.relative_alt) / 1e3
            self._watch_home(message.relative_alt / 1e3)
            with suppress(InputError):
                self.fix = Fix(
                    self._clock_s,
                    Position(message.lat / 1e7, message.lon / 1e7),
                    message.relative_alt / 1e3 + self.home_m,
                    None if message.hdg == _NO_HEADING else message.hdg / 100,
                    math.hypot(message.vx, message.vy) / 100,
                )

    def _watch_home(self, above_home_m: float) -> None:
        """Keep the altitude that home had, if home has just been moved in flight."""
        is_new_flight = self.armed_s is not None and self.flown_s < _TAKING_OFF_S
        may_be_set = not self.armed or (is_new_flight and abs(above_home_m) < 2 * _MOVED_M)
        if self._known_home and self.datum_m is None and not may_be_set:
            place, altitude_m = self._known_home
            home = self.home or place
            has_moved = home != place and place.distance_m(home) > _MOVED_M
            if has_moved or abs(self.home_altitude_m - altitude_m) > _MOVED_M:
                self.datum_m = altitude_m
        if self.home:
            self._known_home = self.home, self.home_altitude_m

    def _on_heartbeat(self, message: Message, now_s: float) -> None:
        self.heartbeat_s = now_s
        self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if not self.armed:
            self.armed_s, self.datum_m = self._clock_s, None
        self.custom_mode = message.custom_mode
        self.mode, self.mode_name = self._decode_mode(message.custom_mode)
        self.failsafe = message.system_status >= mav.MAV_STATE_CRITICAL
        self._standby = message.system_status == mav.MAV_STATE_STANDBY

    def _set_clock(self, boot_s: float, now_s: float) -> bool:
        """Advance the vehicle's clock. Return False if a newer message has overtaken this one."""
        waited_s = now_s - self._clock_read_s
        if self.boot_s is None:
            self._clock_s += waited_s
        elif self._has_rebooted(boot_s, boot_s - self.boot_s, waited_s):
            self._clock_s += max(waited_s, boot_s)  # A simulation may have run faster than we.
            self._reboots += 1
        elif boot_s < self.boot_s:
            return False
        else:
            self._clock_s += boot_s - self.boot_s
        self.boot_s, self._clock_read_s = boot_s, now_s
        return True

    def _has_rebooted(self, boot_s: float, step_s: float, waited_s: float) -> bool:
        """Return whether the autopilot has been off, given how far its clock and ours have moved.

        Its clock need not go back, because it may be on for longer than before when it is heard
        again. It has then lost time against ours, and began to count while we were waiting.
        """
        has_lost_time = step_s < waited_s - _REORDERING_S and boot_s <= waited_s + _REORDERING_S
        was_paused = self.armed and 0 <= step_s <= _RESUMED_S
        return step_s < -_REORDERING_S or (has_lost_time and not was_paused)
