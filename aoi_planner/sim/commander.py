"""Arming, flight modes and the commands that change them."""

import math
from collections.abc import Callable

from aoi_planner.mavlink.wire import Message, mav
from aoi_planner.sim.airframe import Airframe, Setpoint
from aoi_planner.sim.feasibility import NO_VALID_MISSION, OUTSIDE_FENCE, Feasibility
from aoi_planner.sim.navigator import Handover
from aoi_planner.sim.notices import Notices

# PX4's main mode and sub mode.
POSITION = (3, 0)
HOLD = (4, 3)
MISSION = (4, 4)
RETURN = (4, 5)
LAND = (4, 6)
_HANDOVERS = {Handover.HOLD: HOLD, Handover.RETURN: RETURN, Handover.LAND: LAND}
_CHECK_S = 0.5  # A start straight after an upload is denied.
_FAILSAFE_HOLD_S = 5.0
_STATION_LOST_S = 10.0
_CRITICAL_PCT = 7.0
_BELOW_GROUND_M = -1.0
_BEFORE_DESCENT_S, _BEFORE_DISARMING_S = 3.0, 4.0


class Commander:
    def __init__(self, airframe: Airframe, checks: Feasibility, notices: Notices) -> None:
        self.time_s = self.armed_s = 0.0
        self.armed = False
        self.mode = HOLD
        self.failsafe = False
        self.home = airframe.place
        self._airframe = airframe
        self._navigator = checks.navigator
        self._checks = checks
        self._notices = notices
        self._valid_from_s = self._return_s = math.inf
        self._mode_after_landing = HOLD
        self._anchor, self._anchor_height_m = 0j, 0.0
        self._in_trouble = False
        self._arrived_s = self._landed_s = 0.0
        if self._navigator.items and checks.objection(self.home, self.home) is None:
            self._valid_from_s = 0.0

    @property
    def mission_is_valid(self) -> bool:
        return self._valid_from_s < math.inf

    @property
    def battery_pct(self) -> float:
        """It drains by the time armed, and is full again on the ground."""
        parameters = self._checks.parameters
        if not (self.armed and parameters["SIM_BAT_DRAIN"]):
            return 100.0
        drained = (self.time_s - self.armed_s) / parameters["SIM_BAT_DRAIN"]
        return max(parameters["SIM_BAT_MIN_PCT"], 100 * (1 - drained))

    def on_new_mission(self) -> None:
        self._valid_from_s = math.inf
        self._check_mission()

    def _check_mission(self) -> None:
        """A flying vehicle holds if its mission is bad, and a good one later does not resume."""
        fault = self._checks.objection(self._airframe.place, self.home)
        valid = self._navigator.items and fault is None
        self._valid_from_s = min(self._valid_from_s, self.time_s + _CHECK_S) if valid else math.inf
        if fault is not None:
            self._notices.event(fault)
        if fault == OUTSIDE_FENCE:
            self._notices.text("Geofence violation for waypoint")
        if not valid and self.armed and self.mode == MISSION:
            self._notices.text("No valid mission available, loitering")
            self._notices.event(NO_VALID_MISSION)
            self._enter(HOLD)

    def trigger_failsafe(self) -> None:
        """It holds for a moment, and then returns."""
        self._enter(HOLD)
        self.failsafe, self._return_s = True, self.time_s + _FAILSAFE_HOLD_S

    def execute(self, command: Message) -> int:
        """Carry out a COMMAND_LONG or COMMAND_INT, and return its MAV_RESULT."""
        handlers: dict[int, Callable[[], bool]] = {
            mav.MAV_CMD_MISSION_START: lambda: self._start(command.param1),
            mav.MAV_CMD_DO_SET_MODE: lambda: self.set_mode((command.param2, command.param3)),
            mav.MAV_CMD_COMPONENT_ARM_DISARM: lambda: self._set_armed(command.param1 == 1),
            mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: lambda: self.set_mode(RETURN),
            mav.MAV_CMD_NAV_LAND: lambda: self.set_mode(LAND),
            mav.MAV_CMD_DO_CHANGE_SPEED: lambda: self._set_speed(command.param2),
        }
        if command.command not in handlers:
            return int(mav.MAV_RESULT_UNSUPPORTED)
        if handlers[command.command]():
            return int(mav.MAV_RESULT_ACCEPTED)
        arming = command.command == mav.MAV_CMD_COMPONENT_ARM_DISARM
        return int(mav.MAV_RESULT_TEMPORARILY_REJECTED if arming else mav.MAV_RESULT_DENIED)

    def set_mode(self, mode: tuple[float, float]) -> bool:
        """As on PX4, a mode command overrides a failsafe."""
        known = next((own for own in (POSITION, HOLD, MISSION, RETURN, LAND) if own == mode), None)
        if known is None or (known == MISSION and self.armed and self.time_s < self._valid_from_s):
            return False
        self.failsafe, self._return_s = False, math.inf
        if known != self.mode:
            self._enter(known)
        return True

    def step(self, step_s: float) -> None:
        self.time_s += step_s
        if not self.armed:
            return
        self._watch_for_failsafes()
        airframe = self._airframe
        if self.mode == MISSION:
            if handover := self._navigator.step(step_s):
                self._enter(_HANDOVERS[handover])
            return
        place = self.home if self.mode == RETURN else self._anchor
        arrived = self.mode in (RETURN, LAND) and abs(place - airframe.place) < 1
        self._arrived_s = self._arrived_s + step_s if arrived else 0.0
        landing = self._arrived_s > _BEFORE_DESCENT_S
        height_m = _BELOW_GROUND_M if landing else self._anchor_height_m
        airframe.step(Setpoint(place, height_m, airframe.limits.cruise_mps), step_s)
        self._landed_s = self._landed_s + step_s if landing and airframe.height_m == 0 else 0.0
        if self._landed_s > _BEFORE_DISARMING_S:
            self._set_armed(False)
            self.mode, self.failsafe = self._mode_after_landing, False

    def _watch_for_failsafes(self) -> None:
        silent_s = self.time_s - max(self._notices.station_heard_s, self.armed_s)
        lost = silent_s > _STATION_LOST_S and self._checks.parameters["NAV_DLL_ACT"] != 0
        flat = self.battery_pct < _CRITICAL_PCT and self._checks.parameters["COM_LOW_BAT_ACT"] != 0
        if (lost or flat) and not self._in_trouble:
            self.trigger_failsafe()
        self._in_trouble = lost or flat
        if self.time_s >= self._return_s:
            self._return_s = math.inf
            self._enter(RETURN)

    def _enter(self, mode: tuple[int, int]) -> None:
        if mode not in (RETURN, LAND):
            self._mode_after_landing = mode
        self.mode = mode
        self._anchor = self._airframe.stopping_place()
        self._anchor_height_m = self._airframe.height_m
        if mode == MISSION and self.armed:
            self._navigator.resume()
            self._check_mission()

    def _start(self, first_item: float) -> bool:
        if not -1 <= first_item < len(self._navigator.items) or self.time_s < self._valid_from_s:
            self._notices.text("Mission start denied! No valid mission")
            return False
        if first_item >= 0:
            self._navigator.go_to(int(first_item))
        self._set_armed(True)
        return self.set_mode(MISSION)

    def _set_armed(self, armed: bool) -> bool:
        if armed == self.armed:
            return True
        if self._airframe.height_m > 0 or (
            armed and self.mode == MISSION and self.time_s < self._valid_from_s
        ):
            return False
        self.armed = armed
        self._airframe.stop()
        if armed:
            self.home, self.armed_s = self._airframe.place, self.time_s
            self._enter(self.mode)
        return True

    def _set_speed(self, speed_mps: float) -> bool:
        if speed_mps > 0:
            self._navigator.speed_mps = speed_mps
        return True
