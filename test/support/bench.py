"""Our client and the simulated vehicle, joined in memory by real MAVLink bytes."""

import heapq
import itertools
from functools import cache

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.client import Client
from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.transport.codec import Codec
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import STEP_S, Vehicle
from support.sites import SERVER

STATION = Address(255, 190)
READING = (mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_REQUEST_MESSAGE)
_READER = Codec(Address(0, 0))
_codec = cache(Codec)


def over_the_wire(message, sender):
    return _READER.decode(_codec(sender).encode(message))[0]


class Bench:
    """`drop(message)` loses messages in either direction, and `delays(message)` gives the delay of
    each copy of the others. A ground station shares the link."""

    def __init__(self, sim=None, home=SERVER, ground=None, **settings):
        self.now_s = 0.0
        self.drop = lambda message: False
        self.visits, self.sent, self.heard = [], [], []
        self.settings = VehicleSettings(**settings)
        self.delays = lambda message: [0.0]
        self._queue, self._numbers = [], itertools.count()
        self.vehicle = Vehicle(self._from_vehicle, home, SimSettings(**(sim or {})), ground=ground)
        self.restart_client()

    def restart_client(self):
        self.client = Client(self._from_client, self.settings, AUTOPILOTS, self.visits.append)

    @property
    def status(self):
        return self.client.status

    @property
    def visited(self):
        return [visit.stop_id for visit in self.visits]

    def sent_of(self, kind):
        return [message for message in self.sent if message.get_type() == kind]

    @property
    def uploads(self):
        return len(self.sent_of("MISSION_COUNT"))

    @property
    def commands(self):
        """Those of ours that make the vehicle do something."""
        return [m.command for m in self.sent_of("COMMAND_LONG") if m.command not in READING]

    @property
    def place(self):
        return self.vehicle.airframe.place

    @property
    def speed_mps(self):
        return abs(self.vehicle.airframe.velocity)

    def step(self):
        self.now_s += STEP_S
        self.vehicle.advance(1, self.now_s)
        self.client.tick(self.now_s)
        self._deliver()

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def until(self, condition, limit_s=600):
        deadline_s = self.now_s + limit_s
        while not condition():
            assert self.now_s < deadline_s, f"timed out at {self.status}"
            self.step()

    def reach(self, state):
        self.until(lambda: self.status.state is state)

    def ask(self, request):
        replies = []
        self.client.request(request, lambda *reply: replies.append(reply), self.now_s)
        self.until(lambda: replies)
        return replies[0]

    def load(self, plan):
        self.client.offer(plan)
        self.until(lambda: self.status.plan_id == plan.id)

    def fly(self, plan):
        self.client.offer(plan)
        self.reach(VehicleState.READY)
        assert self.ask(RequestKind.START) == (True, "flying the patrol")
        return self

    def station(self, message):
        """Send as the ground station, and return the vehicle's answers."""
        start = len(self.heard)
        self.vehicle.receive(over_the_wire(message, STATION), self.now_s)
        self._deliver()
        return self.heard[start:]

    def station_command(self, command, *parameters):
        padded = [*parameters, *[0] * (7 - len(parameters))]
        answers = self.station(mav.MAVLink_command_long_message(1, 1, command, 0, *padded))
        return next(answer.result for answer in answers if answer.get_type() == "COMMAND_ACK")

    def station_upload(self, items, current=0, kind=0):
        answers = self.station(mav.MAVLink_mission_count_message(1, 1, len(items), kind))
        for seq, item in enumerate(items):
            answers = self.station(item.message(Address(1, 1), seq, seq == current, kind))
        return answers

    def station_fence(self, *zones):
        return self.station_upload(items_of(zones), None, mav.MAV_MISSION_TYPE_FENCE)

    def station_rally_points(self, *positions):
        point = Item(mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, mav.MAV_CMD_NAV_RALLY_POINT, z=30.0)
        return self.station_upload(list(map(point.at, positions)), None, mav.MAV_MISSION_TYPE_RALLY)

    def station_mode(self, mode):
        return self.station_command(mav.MAV_CMD_DO_SET_MODE, 1, *mode)

    def events(self):
        return [message.id for message in self.heard if message.get_type() == "EVENT"]

    def _from_vehicle(self, message):
        message = over_the_wire(message, self.vehicle.address)
        if message.get_type() not in ("GLOBAL_POSITION_INT", "HOME_POSITION"):
            self.heard.append(message)
        self._post(True, message)

    def _from_client(self, message):
        self.sent.append(over_the_wire(message, self.settings.own))
        self._post(False, self.sent[-1])

    def _post(self, to_client, message):
        for delay_s in self.delays(message):
            entry = (self.now_s + delay_s, next(self._numbers), to_client, message)
            heapq.heappush(self._queue, entry)

    def _deliver(self):
        while self._queue and self._queue[0][0] <= self.now_s + 1e-9:
            *_, to_client, message = heapq.heappop(self._queue)
            if not self.drop(message):
                (self.client if to_client else self.vehicle).receive(message, self.now_s)
