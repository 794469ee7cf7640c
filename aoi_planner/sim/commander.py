"""Simulates PX4's commander, which is in charge of arming, flight modes and failsafes.

In Mission mode the navigator steers the vehicle. In the other modes the commander does: it hovers,
or flies home, or lands and disarms. It also has PX4's habits that a client must cope with, such as
denying a start just after an upload, and letting a mode command override a failsafe. A vehicle that
has hit the ground, or whose motors the fence has stopped, stays where it is and arms no more.
"""

import math
from collections.abc import Callable, Sequence

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.sim.airframe import Airframe, Setpoint
from aoi_planner.sim.battery import Battery
from aoi_planner.sim.events_and_texts import EventsAndTexts
from aoi_planner.sim.feasibility import NO_VALID_MISSION, OUTSIDE_FENCE, Feasibility
from aoi_planner.sim.home import Home
from aoi_planner.sim.navigator import NextMode
from aoi_planner.sim.rally_points import RallyPoints
from aoi_planner.sim.return_flight import ReturnFlight, return_height_m

# Each flight mode is a pair of PX4's main mode and sub mode.
POSITION = (3, 0)
HOLD = (4, 3)
MISSION = (4, 4)
RETURN = (4, 5)
LAND = (4, 6)
_HANDOVERS = {NextMode.HOLD: HOLD, NextMode.RETURN: RETURN, NextMode.LAND: LAND}
_CHECK_S = 0.5  # The check of a new mission takes this long, and a start is denied meanwhile.
_FAILSAFE_HOLD_S = 5.0  # A failsafe hovers for this long before it returns home.
_STATION_LOST_S = 10.0  # A ground station counts as lost after this long without a heartbeat.
_FENCE_HOLDS, _FENCE_RETURNS, _FENCE_TERMINATES, _FENCE_LANDS = range(2, 6)  # Values of GF_ACTION.


class Commander:
    """Holds the flight mode, the arming state and the simulated time since boot, `time_s`."""

    def __init__(
        self,
        airframe: Airframe,
        checks: Feasibility,
        notices: EventsAndTexts,
        home: Home,
        rally_points: RallyPoints,
        batteries: Sequence[Battery],
    ) -> None:
        self.time_s = self.armed_s = 0.0
        self.armed = False
        self.mode = HOLD
        self.failsafe = False
        self.refuses_arming = False
        """Whether an arming check fails that the heartbeat does not show."""
        self._home = home
        self._rally_points = rally_points
        self._batteries = batteries
        self._return_flight: ReturnFlight | None = None
        self._airframe = airframe
        self._navigator = checks.navigator
        self._checks = checks
        self._notices = notices
        # These are the times from which the mission may be started, and at which a failsafe turns
        # for home. Infinity means never.
        self._valid_from_s = self._return_s = math.inf
        self._mode_after_landing = self._mode_before_failsafe = HOLD
        # The Hold and Position modes stay at this place and height.
        self._anchor, self._anchor_height_m = 0j, 0.0
        self._has_failsafe_cause = self._is_beyond_the_fence = False
        self._armed_since_boot_s = 0.0
        if self._navigator.items and checks.objection(home.place, home) is None:
            self._valid_from_s = 0.0

    @property
    def home(self) -> complex:
        return self._home.place

    @property
    def flown_s(self) -> float:
        """The time since arming, or 0 while disarmed."""
        return self.time_s - self.armed_s if self.armed else 0.0

    @property
    def mission_is_valid(self) -> bool:
        """Whether the stored mission has passed the check, even if it cannot be started yet."""
        return self._valid_from_s < math.inf

    @property
    def battery_pct(self) -> float:
        """The true charge of the emptiest battery."""
        return min(
            battery.charge_pct(self.flown_s, self._checks.parameters) for battery in self._batteries
        )

    def battery_statuses(self) -> list[Message]:
        """Return a BATTERY_STATUS for each battery."""
        times_s = self.flown_s, self._armed_since_boot_s
        return [battery.status(*times_s, self._checks.parameters) for battery in self._batteries]

    def on_new_mission(self) -> None:
        """Check the mission anew, after it or the fence has been replaced or cleared."""
        self._valid_from_s = math.inf
        self._check_mission()

    def _check_mission(self) -> None:
        """Check the mission, and send PX4's events and texts if it is rejected.

        A vehicle that is flying the mission then goes into Hold mode. A good mission that comes
        later does not make it resume.
        """
        fault = self._checks.objection(self._airframe.place, self._home)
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

    def trigger_failsafe(self, mode: tuple[int, int] = RETURN) -> None:
        """Start a failsafe that ends in this mode. Before a return, it hovers for a moment."""
        if not self.failsafe:
            self._mode_before_failsafe = self.mode
        chosen = self._mode_after_landing
        self._enter(HOLD if mode == RETURN else mode)
        self._mode_after_landing = chosen  # A failsafe does not change the mode that was chosen.
        self.failsafe = True
        self._return_s = self.time_s + _FAILSAFE_HOLD_S if mode == RETURN else math.inf

    def end_failsafe(self) -> None:
        """Go back to the mode before the failsafe, as PX4 does when its position has returned."""
        if self.failsafe:
            self.set_mode(self._mode_before_failsafe)

    def execute(self, command: Message) -> int:
        """Carry out a COMMAND_LONG or COMMAND_INT, and return its MAV_RESULT."""
        handlers: dict[int, Callable[[], bool]] = {
            mav.MAV_CMD_MISSION_START: lambda: self._start(command.param1),
            mav.MAV_CMD_DO_SET_MODE: lambda: self.set_mode((command.param2, command.param3)),
            mav.MAV_CMD_COMPONENT_ARM_DISARM: lambda: self._set_armed(
                command.param1 == 1, self.mode == MISSION
            ),
            mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: lambda: self.set_mode(RETURN),
            mav.MAV_CMD_NAV_LAND: lambda: self.set_mode(LAND),
            mav.MAV_CMD_DO_SET_HOME: lambda: self._set_home(command),
            mav.MAV_CMD_DO_CHANGE_SPEED: lambda: self._set_speed(command.param2),
        }
        if command.command not in handlers:
            return int(mav.MAV_RESULT_UNSUPPORTED)
        if handlers[command.command]():
            return int(mav.MAV_RESULT_ACCEPTED)
        arming = command.command == mav.MAV_CMD_COMPONENT_ARM_DISARM
        return int(mav.MAV_RESULT_TEMPORARILY_REJECTED if arming else mav.MAV_RESULT_DENIED)

    def set_mode(self, mode: tuple[float, float]) -> bool:
        """Change the mode, and return whether that is allowed. As on PX4, it ends any failsafe."""
        known = next((own for own in (POSITION, HOLD, MISSION, RETURN, LAND) if own == mode), None)
        if known is None or (known == MISSION and self.armed and self.time_s < self._valid_from_s):
            return False
        self.failsafe, self._return_s = False, math.inf
        if known != self.mode:
            self._enter(known)
        return True

    def step(self, step_s: float) -> None:
        """Advance the simulated time, and fly in the current mode if the vehicle is armed."""
        self.time_s += step_s
        airframe = self._airframe
        if not self.armed:
            airframe.stop()
            self._home.follow(self.mode == MISSION, is_arming=False)
            return
        self._armed_since_boot_s += step_s
        self._watch_for_failsafes()
        self._watch_the_fence()
        if self.mode == MISSION:
            if handover := self._navigator.step(step_s):
                self._enter(_HANDOVERS[handover])
        elif self._return_flight is None:
            hover = Setpoint(self._anchor, self._anchor_height_m, airframe.limits.cruise_mps)
            airframe.step(hover, step_s)
        elif self._return_flight.step(step_s):
            self._set_armed(False)
            self.mode, self.failsafe = self._mode_after_landing, False
        if airframe.is_wrecked:
            self.armed, self.failsafe = False, True

    def _watch_the_fence(self) -> None:
        """Do what GF_ACTION says when the vehicle breaches the fence, in any mode.

        A failsafe that is under way gives way only to a graver one.
        """
        airframe, action = self._airframe, self._checks.parameters["GF_ACTION"]
        was_beyond = self._is_beyond_the_fence
        self._is_beyond_the_fence = not self._checks.allows(
            airframe.place, airframe.height_m, self._home
        )
        if was_beyond or not self._is_beyond_the_fence:
            return
        if action == _FENCE_TERMINATES:
            airframe.is_wrecked = True
        elif action == _FENCE_LANDS:
            self.trigger_failsafe(LAND)
        elif action in (_FENCE_HOLDS, _FENCE_RETURNS) and not self.failsafe:
            self.trigger_failsafe(HOLD if action == _FENCE_HOLDS else RETURN)

    def _watch_for_failsafes(self) -> None:
        """Start a failsafe when the ground station is lost or the battery becomes critical."""
        silent_s = self.time_s - max(self._notices.station_heard_s, self.armed_s)
        station_is_lost = silent_s > _STATION_LOST_S and self._checks.parameters["NAV_DLL_ACT"] != 0
        parameters = self._checks.parameters
        battery_is_critical = parameters["COM_LOW_BAT_ACT"] != 0 and any(
            battery.charge_pct(self.flown_s, parameters) < 100 * parameters["BAT_CRIT_THR"]
            for battery in self._batteries
            if battery.is_measured
        )
        if (station_is_lost or battery_is_critical) and not self._has_failsafe_cause:
            self.trigger_failsafe()
        self._has_failsafe_cause = station_is_lost or battery_is_critical
        if self.time_s >= self._return_s:
            self._return_s = math.inf
            self._enter(RETURN)

    def _enter(self, mode: tuple[int, int]) -> None:
        if mode not in (RETURN, LAND):
            self._mode_after_landing = mode
        self.mode = mode
        airframe, parameters = self._airframe, self._checks.parameters
        self._anchor, self._anchor_height_m = airframe.stopping_place(), airframe.height_m
        self._return_flight = None
        if mode == LAND:
            self._return_flight = ReturnFlight(airframe, [self._anchor], airframe.height_m)
        elif mode == RETURN:
            path = self._rally_points.return_path(
                parameters["RTL_TYPE"], self._anchor, self.home, self._navigator
            )
            height_m = return_height_m(abs(path[-1] - airframe.place), parameters)
            self._return_flight = ReturnFlight(airframe, path, self._home.height_m + height_m)
        if mode == MISSION and self.armed:
            self._navigator.resume()
            self._check_mission()

    def _start(self, first_item: float) -> bool:
        """Arm and fly the mission from this item, or from the current one if it is -1.

        If the arming is refused, the mode is Mission all the same.
        """
        if not -1 <= first_item < len(self._navigator.items) or self.time_s < self._valid_from_s:
            self._notices.text("Mission start denied! No valid mission")
            return False
        if first_item >= 0:
            self._navigator.go_to(int(first_item))
        was_in_mission_mode = self.mode == MISSION
        if not self.armed:
            self._enter(MISSION)
        return self._set_armed(True, was_in_mission_mode) and self.set_mode(MISSION)

    def _set_armed(self, armed: bool, was_in_mission_mode: bool = False) -> bool:
        """Arm or disarm, and return whether that is allowed. Arming may move home."""
        if armed == self.armed:
            return True
        if armed and (self.refuses_arming or self._airframe.is_wrecked):
            self._notices.text("Arming denied: Resolve system health failures first")
            return False
        if armed and self.mode == MISSION and self.time_s < self._valid_from_s:
            return False
        if not (armed or self._airframe.is_landed):
            return False
        self.armed = armed
        self._airframe.stop()
        if armed:
            self.armed_s = self.time_s
            self._home.follow(was_in_mission_mode, is_arming=True)
            self._enter(self.mode)
        return True

    def _set_home(self, command: Message) -> bool:
        """Set home at the vehicle and its height, or at the position that the command gives."""
        if command.param1 == 1:
            self._home.set_by_hand(self._airframe.place, self._airframe.height_m)
            return True
        if command.get_type() == "COMMAND_INT":
            lat, lon, altitude_m = command.x / 1e7, command.y / 1e7, command.z
        else:
            lat, lon, altitude_m = command.param5, command.param6, command.param7
        try:
            place = complex(*self._navigator.origin.east_north_m(Position(lat, lon)))
        except InputError:
            return False
        if math.isfinite(altitude_m):
            self._home.set_by_hand(place, altitude_m - self._home.ground_amsl_m)
        return math.isfinite(altitude_m)

    def _set_speed(self, speed_mps: float) -> bool:
        if speed_mps > 0:
            self._navigator.speed_mps = speed_mps
        return True
