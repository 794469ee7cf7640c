"""A vehicle in a process of its own, our client behind a relay, and a ground station."""

import os
import struct
import time
from pathlib import Path

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import MISSION, Outcome, Upload
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sitl.px4 import px4_with_sih
from aoi_planner.sitl.px4_build import Px4Build
from support.launched import PX4_DIR
from support.processes import Process, executable, wait_for
from support.relay import Relay
from support.sites import SERVER

_STATION = VehicleSettings(source_system=255, source_component=190)


class Airfield:
    """Times are the vehicle's, and places are east + north * 1j from the server."""

    def __init__(self, kind, folder, px4_speedup=5):
        self.visits, self.states, self.track, self.uploads = [], [], [], 0
        self.rows, self.problems = [], []
        """The longitude, latitude and altitude above the sea as reported, and each error."""
        self._folder, self._session, self._process = folder, None, None
        if kind == "px4":
            self.speedup, self.relay, station = px4_speedup, Relay(14540), "udpout:127.0.0.1:18570"
            how = px4_with_sih(Px4Build.find(Path(PX4_DIR)), SERVER, folder, px4_speedup)
            self._start = how.command, {"cwd": how.folder, "env": os.environ | how.environment}
        else:
            self.speedup, self.relay = 25, Relay()
            station = f"udpout:127.0.0.1:{free_udp_port()}"
            line = [executable("aoi-planner"), "sim", f"--home={SERVER}", "--speedup=25"]
            line += [f"--connect=udpout:127.0.0.1:{self.relay.vehicle_port}"]
            self._start = [*line, f"--connect={station.replace('out', 'in')}"], {}
        self._kind, self._station_url = kind, station
        self._start_vehicle()

    def close(self):
        if self._session:
            self._session.close()
        self._process.terminate()
        self._process.wait(30)
        self.relay.close()
        print(self._process.output[-3000:])

    def connect(self, plan, **settings):
        """Starts the bridge, or starts it again. `plan` may be None."""
        if self._session:
            self._session.close()
        url = f"udpin:127.0.0.1:{self.relay.client_port}"
        settings = VehicleSettings(exclusive_link=True, link_timeout_s=2, **settings)
        self._session = Session(url, settings, AUTOPILOTS, self.visits.append)
        encode = self._session.link.codec.encode
        self._session.link.codec.encode = lambda message: self._note(message) or encode(message)
        receive = self._session.client.receive
        self._session.client.receive = lambda *heard: self._log(heard[0]) or receive(*heard)
        if plan:
            self.load(plan)

    def auto_start(self):
        """Returns the list that gets its reply."""
        replies = []
        self._session.client.start_when_ready(lambda *reply: replies.append(reply))
        return replies

    def fly(self, plan, **settings):
        self.connect(plan, **settings)
        self.await_readiness()
        assert self.ask(RequestKind.START) == (True, "flying the patrol")
        self.states, self.uploads = [], 0

    @property
    def status(self):
        return self._session.status

    def await_readiness(self):
        """A mission that was written before PX4 knew its position is written again."""
        self.until(lambda: self.status.state is VehicleState.READY and not self.status.reason)

    @property
    def visited(self):
        return [visit.stop_id for visit in self.visits]

    @property
    def fix(self):
        return self._session.client.fix

    @property
    def place(self):
        return complex(*SERVER.east_north_m(self.fix.position))

    def step(self):
        self._session.step()
        if self.fix and self.track[-1:] != [self.fix.position]:
            self.track.append(self.fix.position)
        if self.states[-1:] != [self.status.state]:
            self.states.append(self.status.state)
        if self.fix and (problem := self.status.problem) not in ("", *dict(self.problems)):
            self.problems.append((problem, self.fix.time_s))

    def until(self, condition, limit_s=600):
        deadline_s = time.monotonic() + 20 + limit_s / self.speedup
        while not condition():
            assert time.monotonic() < deadline_s, f"timed out at {self.status}, {self.visited}"
            self.step()

    def run(self, seconds):
        end_s = self.fix.time_s + seconds
        self.until(lambda: self.fix.time_s > end_s)

    def speed_mps(self):
        place, time_s = self.place, self.fix.time_s
        self.run(3)
        return abs(self.place - place) / (self.fix.time_s - time_s)

    def reach(self, state):
        self.until(lambda: self.status.state is state)

    @property
    def client(self):
        return self._session.client

    def offer(self, plan):
        self._session.client.offer(plan)

    def load(self, plan):
        self.offer(plan)
        self.until(lambda: self.status.plan_id == plan.id)

    def ask(self, request):
        replies = []
        self._session.client.request(request, lambda *r: replies.append(r), time.monotonic())
        self.until(lambda: replies)
        return replies[0]

    def restart_autopilot(self):
        """SITL cannot reboot, but it keeps its mission in its folder."""
        if self._kind == "px4":
            self._process.terminate()
            self._process.wait(30)
        else:
            self.station_command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
        self.relay.loss = 1.0
        self.reach(VehicleState.DISCONNECTED)
        self.relay.loss = 0.0
        if self._kind == "px4":
            self._start_vehicle()

    def station_send(self, message):
        link = Link(self._station_url, _STATION.own)
        link.send(message)
        link.close()

    def station_command(self, command, *parameters):
        self.station_send(Channel(None, Address(1, 1), _STATION).command(command, *parameters))

    def station_mode(self, mode):
        self.station_command(mav.MAV_CMD_DO_SET_MODE, 1, *mode)

    def station_set(self, name, value):
        kind = mav.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int):
            value, kind = struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
        self.station_send(mav.MAVLink_param_set_message(1, 1, name.encode(), value, kind))

    def station_upload(self, items, current=None, kind=MISSION):
        """PX4 answers only the first address that it has heard, or else the usual port."""
        url = "udpin:127.0.0.1:14550" if self._kind == "px4" else self._station_url
        link = Link(url, _STATION.own)
        if self._kind == "px4":
            wait_for(lambda: link.receive(0.05), "PX4 on the ground station's port")
        upload = Upload(
            Channel(link.send, Address(1, 1), _STATION), items, current, time.monotonic(), kind
        )
        while upload.result is None:
            self.step()
            for message in link.receive(0):
                upload.receive(message, time.monotonic())
            upload.tick(time.monotonic())
        link.close()
        assert upload.result.outcome is Outcome.DONE

    def _log(self, message):
        if message.get_type() == "GLOBAL_POSITION_INT":
            self.rows.append((message.lon / 1e7, message.lat / 1e7, message.alt / 1e3))

    def _note(self, message):
        self.uploads += message.get_type() == "MISSION_COUNT"

    def _start_vehicle(self):
        self._process = Process(self._start[0], self._folder / "vehicle.log", **self._start[1])
