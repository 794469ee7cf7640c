"""Our client and the simulated vehicle, joined in memory by real MAVLink bytes."""

from collections import deque

from aoi_planner.mavlink import wire
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.client import Client
from aoi_planner.mavlink.reports import Request, State
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.wire import Codec, mav
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import STEP_S, Vehicle
from support.sites import SERVER

STATION = Address(255, 190)


def over_the_wire(message, sender):
    codec = Codec(sender)
    return codec.decode(codec.encode(message))[0]


class Bench:
    """`drop(message)` loses messages in either direction. A ground station shares the link."""

    def __init__(self, sim=None, **settings):
        self.now_s = 0.0
        self.drop = lambda message: False
        self.visits, self.sent, self.heard = [], [], []
        self.settings = VehicleSettings(**settings)
        self._queue = deque()
        self.vehicle = Vehicle(self._from_vehicle, SERVER, SimSettings(**(sim or {})))
        self.restart_client()

    def restart_client(self):
        self.client = Client(self._from_client, self.settings, self.visits.append)

    @property
    def status(self):
        return self.client.status

    @property
    def visited(self):
        return [visit.stop_id for visit in self.visits]

    def sent_of(self, kind):
        return [message for message in self.sent if message.get_type() == kind]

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
        self.reach(State.READY)
        assert self.ask(Request.START) == (True, "flying the patrol")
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

    def station_upload(self, items, current=0):
        answers = self.station(mav.MAVLink_mission_count_message(1, 1, len(items)))
        for seq, item in enumerate(items):
            answers = self.station(item.message(Address(1, 1), seq, seq == current))
        return answers

    def events(self):
        return [event.id for message in self.heard if (event := wire.event(message))]

    def _from_vehicle(self, message):
        message = over_the_wire(message, self.vehicle.address)
        if message.get_type() not in ("GLOBAL_POSITION_INT", "HOME_POSITION"):
            self.heard.append(message)
        self._queue.append((True, message))

    def _from_client(self, message):
        self.sent.append(over_the_wire(message, self.settings.own))
        self._queue.append((False, self.sent[-1]))

    def _deliver(self):
        while self._queue:
            to_client, message = self._queue.popleft()
            if not self.drop(message):
                (self.client if to_client else self.vehicle).receive(message, self.now_s)
