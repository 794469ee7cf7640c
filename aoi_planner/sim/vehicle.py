"""Puts the simulated PX4 multicopter together from its parts.

The vehicle does no I/O and reads no clock. The caller passes messages in, gives it a function that
sends its own, and advances it step by step. So the same vehicle runs on real links and in memory.
"""

from dataclasses import replace

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, Send, is_for, mav, source
from aoi_planner.sim.airframe import Airframe, AirframeLimits
from aoi_planner.sim.battery import Battery
from aoi_planner.sim.commander import Commander
from aoi_planner.sim.events_and_texts import EventsAndTexts
from aoi_planner.sim.feasibility import Feasibility
from aoi_planner.sim.geofence import Geofence
from aoi_planner.sim.ground import Ground
from aoi_planner.sim.home import Home
from aoi_planner.sim.mission_reports import MissionReports
from aoi_planner.sim.mission_server import MissionServer
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.parameters import Parameters
from aoi_planner.sim.rally_points import RallyPoints
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.streams import Streams

STEP_S = 0.05  # One step simulates this much time.
_BOOT_S = 8.0  # After a reboot, the vehicle is silent for this much simulated time.


def address_of(settings: SimSettings) -> Address:
    """Return the MAVLink system and component ids of the simulated autopilot."""
    return Address(settings.system_id, mav.MAV_COMP_ID_AUTOPILOT1)


class Vehicle:
    """Simulates one multicopter with its autopilot, which starts on the ground at `home`.

    The flight runs on simulated time. Unlike on PX4, the timeouts of mission transfers run on the
    caller's clock `now_s`, so that uploads work at any speed-up.
    """

    def __init__(
        self,
        send: Send,
        home: Position,
        settings: SimSettings,
        board_id: int = 1,
        ground: Ground | None = None,
    ) -> None:
        """`board_id` is the serial number by which one autopilot differs from another."""
        self.address = address_of(settings)
        self.airframe = Airframe(AirframeLimits(top_speed_mps=settings.top_speed_mps), ground)
        self.home = Home(self.airframe, settings.px4_version == "main", settings.ground_amsl_m)
        self.navigator = Navigator(
            self.airframe,
            home,
            self.home,
            lambda seq: self._missions.on_jump(seq),
            settings.px4_version != "main",
        )
        self.fence = Geofence(home, self._places_in_use)
        self.rally_points = RallyPoints(home)
        self.batteries = [Battery(current_a=settings.current_a)]
        self._board_id = board_id
        self.parameters = Parameters(send, settings)
        self._send = send
        self._origin = home
        self._settings = settings
        self.restart(0.0)

    def restart(self, silent_s: float = _BOOT_S) -> None:
        """Reboot the autopilot, which then neither sends nor listens for `silent_s`.

        The mission, the fence, the rally points and the parameters are kept.
        """
        send, settings, navigator = self._send, self._settings, self.navigator
        self._silent_s = silent_s
        self.home.reset()
        self._notices = EventsAndTexts(send)
        checks = Feasibility(navigator, self.fence, self.parameters, settings.px4_version != "main")
        self.commander: Commander = Commander(
            self.airframe, checks, self._notices, self.home, self.rally_points, self.batteries
        )
        self._missions: MissionServer = MissionServer(
            send,
            (navigator, self.fence, self.rally_points),
            settings,
            self.commander.on_new_mission,
        )
        self._reports = MissionReports(send, navigator, self.fence, self.commander, settings)
        self._streams = Streams(
            send, self._origin, self.airframe, self.commander, self.home, self._board_id
        )

    def receive(self, message: Message, now_s: float) -> None:
        """Handle a message, unless it is meant for someone else or the autopilot is booting."""
        if self._silent_s > 0 or not is_for(message, self.address):
            return
        if message.get_type() in ("COMMAND_LONG", "COMMAND_INT"):
            self._on_command(message)
        else:
            self._missions.receive(message, now_s)
            self._notices.receive(message)
            self.parameters.receive(message)
            self.airframe.limits = replace(
                self.airframe.limits,
                top_speed_mps=self.parameters["MPC_XY_VEL_MAX"],
                cruise_mps=self.parameters["MPC_XY_CRUISE"],
            )

    def advance(self, steps: int, now_s: float, step_s: float = STEP_S) -> None:
        """Simulate this many steps. Each periodic message is sent at most once in a call."""
        if self._silent_s > 0:
            self._silent_s -= steps * step_s
            return
        for _ in range(steps):
            self.commander.step(step_s)
            self._reports.send_changes(self._streams.send_position)
        self._notices.tick(self.commander.time_s)
        self._streams.send_due()
        self._reports.send_due()
        self._missions.tick(now_s)

    def _places_in_use(self) -> list[complex]:
        """Return home and, in flight, the vehicle's place, which each fence shape must allow."""
        return [self.home.place, *([self.airframe.place] if self.commander.armed else [])]

    def _on_command(self, command: Message) -> None:
        restarts = command.command == mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN and command.param1 == 1
        was_armed, mode_before = self.commander.armed, self.commander.mode
        if restarts:
            result = mav.MAV_RESULT_DENIED if self.commander.armed else mav.MAV_RESULT_ACCEPTED
        elif (result := self._streams.execute(command)) is None:
            result = self.commander.execute(command)
        self._send(mav.MAVLink_command_ack_message(command.command, result, 0, 0, *source(command)))
        if self.commander.armed and not was_armed and self.commander.mode != mode_before:
            # PX4 shows the arming 10 ms before the new mode. A heartbeat falls between the two in
            # some of its starts, and in all of ours.
            self._streams.send_heartbeat_in(mode_before)
        if restarts and not self.commander.armed:
            self.restart()
