"""The simulated PX4 multicopter, without I/O."""

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.wire import Message, Send, is_for, mav, source
from aoi_planner.patrol.geodesy import Position
from aoi_planner.sim.airframe import Airframe, Limits
from aoi_planner.sim.commander import Commander
from aoi_planner.sim.messages import error_event
from aoi_planner.sim.mission_server import MissionServer
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.streams import Streams

STEP_S = 0.05


def address_of(settings: SimSettings) -> Address:
    return Address(settings.system_id, mav.MAV_COMP_ID_AUTOPILOT1)


class Vehicle:
    """Flight runs on simulated time. Unlike PX4's, the transfer's timeouts run on the caller's
    clock `now_s`, so that uploads work at any speed-up."""

    def __init__(self, send: Send, home: Position, settings: SimSettings) -> None:
        self.address = address_of(settings)
        self.airframe = Airframe(Limits(top_speed_mps=settings.top_speed_mps))
        self.navigator = Navigator(self.airframe, home, self._on_jump)
        self.commander = Commander(
            self.airframe, self.navigator, settings.fence_radius_m, self._on_event
        )
        self._send = send
        self._missions = MissionServer(
            send, self.navigator, settings.capacity, self.commander.on_new_mission
        )
        self._streams = Streams(send, home, self.airframe, self.navigator, self.commander)
        self._events = 0

    def receive(self, message: Message, now_s: float) -> None:
        if not is_for(message, self.address):
            return
        if message.get_type() in ("COMMAND_LONG", "COMMAND_INT"):
            result = self.commander.execute(message)
            ack = mav.MAVLink_command_ack_message(message.command, result, 0, 0, *source(message))
            self._send(ack)
        else:
            self._missions.receive(message, now_s)
        self._streams.send_changes()

    def advance(self, steps: int, now_s: float) -> None:
        """Fly for some steps. Each periodic message is sent at most once a call."""
        for _ in range(steps):
            self.commander.step(STEP_S)
            self._streams.send_changes()
        self._streams.send_due()
        self._missions.tick(now_s)

    def _on_jump(self, seq: int) -> None:
        self._missions.announce_jump(seq)

    def _on_event(self, event_id: int) -> None:
        self._events += 1
        self._send(error_event(event_id, self.commander.time_s, self._events))
