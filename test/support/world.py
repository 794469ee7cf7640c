"""A small site with a planner, a bridge, a link and a vehicle, to which anything can happen.

The planner's registry, settings and search, the client and the simulated vehicle are the real ones.
So that many thousands of flights can be run, time goes in coarse steps, plans are cached, and
telemetry is not encoded. A world may have a hill and a hollow, zones, ranges, confirmed exchanges,
age limits, a second drone in its plan, and a battery that lasts for one device or for many laps.
"""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.ground import Sampling
from aoi_planner.model.separation import Separation
from aoi_planner.model.site import Site
from aoi_planner.model.terrain_source import RasterFacts, TerrainSource
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.replanning.replanner import Replanner
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.sim.battery import Battery
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import Vehicle
from support.bench import Bench, over_the_wire
from support.fairness import SLOW_TRANSFER_S
from support.rules import Rules
from support.sites import SERVER, at, box, circle
from support.true_path import hilly_m

STEP_S = 0.5
RADIUS_M = 5000.0
PLACES = {
    "a": [(0, 210), (-60, 200), (-140, 40)],
    "b": [(130, 170), (170, 120), (-90, -130)],
    "c": [(150, 0), (120, -70), (20, -150)],
}
# Each has a circle first, and the third has more corners than a fence holds.
_RING = tuple(at(-300 + 60 * math.cos(k / 16), 300 + 60 * math.sin(k / 16)) for k in range(100))
ZONES = [
    (),
    (circle(70, 90, 15), box(-300, -300, -250, -250)),
    (circle(70, 90, 15), replace(box(0, 0, 1, 1), points=_RING)),
    (circle(0, 140, 20), circle(80, -10, 15)),  # These lie across legs, and come only later.
]
SAFE_RETURN_M = 110.0
_TELEMETRY = {"HEARTBEAT", "GLOBAL_POSITION_INT", "HOME_POSITION", "BATTERY_STATUS"}
_TELEMETRY |= {"EXTENDED_SYS_STATE", "MISSION_CURRENT", "MISSION_ITEM_REACHED"}
_TELEMETRY |= {"PARAM_REQUEST_READ", "PARAM_VALUE"}


class _Hills:
    """The true ground as a terrain model."""

    def cell_m(self, near):
        return 20.0

    def on_grid(self, origin, east_m, north_m):
        heights_m = hilly_m(east_m + 1j * north_m[:, None]).astype(np.float32)
        source = TerrainSource((RasterFacts("hills", 20.0, "m", True),), 0.0, 0.0, 0.0)
        return Sampling(heights_m, heights_m.copy(), heights_m.copy(), source)

    def current(self):
        return self

    def at(self, places):
        return hilly_m(SERVER.offsets_m(places) @ (1, 1j))

    def around(self, places, apart_m=0.0):
        return self.at(places), self.at(places)


_HILLS = _Hills()


@cache
def _as_carried(ground):
    """A large site's plan document has a grid as coarse as this, in whole metres."""
    coarse = ground.coarse._coarsened(15.0)
    return replace(coarse, high_m=np.ceil(coarse.high_m), low_m=np.floor(coarse.low_m))


@cache
def _plan(devices, zones, has_hills, is_in_a_fleet, settings, urgent):
    site = Site(SERVER, dict(devices), zones=ZONES[zones], terrain=_HILLS if has_hills else None)
    fleet = {"vehicles": 2, "algorithm": "greedy"} if is_in_a_fleet else {}
    chosen = {"algorithm": "greedy" if has_hills else "exact"} | dict(settings) | fleet
    if urgent:
        site = replace(site, age_limits_s=dict.fromkeys(PLACES, 1500.0) | {urgent: 500.0})
        chosen |= {"algorithm": "auto", "max_loops": 4}
    settings = PlanSettings(**chosen)
    aloft = ("uav1", "uav2") if is_in_a_fleet and urgent else ()  # Either may become spare.
    plan = make_plan(site, settings, aloft=aloft, held=Separation() if is_in_a_fleet else None)
    plan = plan.of_vehicle("uav1")  # Its pad is at the server, and the other drone flies higher.
    if has_hills:
        plan = replace(plan, terrain=replace(plan.terrain, ground=_as_carried(plan.terrain.ground)))
    return plan


class World(Bench):
    """`noise` draws what kind of world it is. `log` has a line for everything that is done."""

    def __init__(self, seed, has_limits=False):
        self.noise = noise = random.Random(seed)
        self.seed, self.log, self.actions, self.now_s = seed, [], 0, 0.0
        self.has_hills = noise.random() < 0.3
        self.start_up_m = 30.0 if self.has_hills else 10.0
        self.zones = noise.choice([0, 0, 0, 1, 2])
        # The last of these takes a flight for each device or two.
        self.endurance_s = noise.choice([0.0, 0.0, 0.0, 400.0, 290.0 if self.has_hills else 125.0])
        self.is_in_a_fleet = noise.random() < 0.15
        self.loss = noise.choice([0, 0, 0, 0.05])
        self.lag_s = noise.choice([0, 0, 0, STEP_S])
        self.urgent = sorted(PLACES)[seed // 5 % 3] if has_limits or seed % 11 in (4, 5) else None
        """With age limits, the device whose limit is the tightest."""
        self.cut_until_s = self.upload_began_s = 0.0
        self._latest_count = None
        self.has_bridge = self.has_planner = True
        self.twin = self.dead = self.slow = self.edit = None
        self.station_has_set_a_fence = False
        self.places = {name: places[0] for name, places in PLACES.items()}
        self.has_a_state_file = noise.random() < 0.4
        self.start_planner(self.start_up_m, None)
        self.plan = None
        sim = {
            "px4_version": noise.choice(["1.14", "1.15", "1.15", "main", "main"]),
            "battery_s": noise.choice([300, 500, 900]) + 150 * self.has_hills,
            # The raster has the server at 0, so this is the difference of the two datums.
            "elevation_m": (488.0, 0.0, -80.0, 2900.0, 47.0)[seed % 5],
            "return_altitude_m": SAFE_RETURN_M if self.has_hills else noise.choice([10.0, 30.0]),
        }
        self.rules = Rules(self)
        exchanges = {"exchange": "confirmed", "exchange_timeout_s": 4.0} if seed % 8 == 7 else {}
        ranges = {"range_m": 40.0} if seed % 16 in (3, 7, 11) else {}
        self.radio, self.range_m = exchanges | ranges, ranges.get("range_m", 0.0)
        ground = (lambda place: float(hilly_m(place))) if self.has_hills else None
        settings = {"upload_fence": bool(self.zones), "auto_start_timeout_s": 30.0, **exchanges}
        super().__init__(sim, ground=ground, **settings)
        self.version = sim["px4_version"]
        self.vehicle.parameters.values["COM_LOW_BAT_ACT"] = 0  # As on a board, it only warns.
        self.vehicle.parameters.values["GF_ACTION"] = noise.choice([1, 2, 3, 4])
        current_a = noise.choice([0, 3, 15, 15, 30])
        ids = noise.choice([[(0, 100)], [(124, 100)], [(0, 100), (1, 60)]])
        self.vehicle.batteries[:] = [Battery(*battery, current_a=current_a) for battery in ids]
        self.note(
            f"{sim}, hills {self.has_hills}, zones {self.zones}, endurance {self.endurance_s}, "
            f"fleet {self.is_in_a_fleet}, lag {self.lag_s}, loss {self.loss}, {current_a} A, "
            f"{ids}, {self.radio}, urgent {self.urgent}"
        )
        self.publish()

    @property
    def commander(self):
        return self.vehicle.commander

    @property
    def is_cut(self):
        return self.now_s < self.cut_until_s

    @property
    def has_a_sound_link(self):
        """Whether nothing has kept the bridge from the vehicle of late."""
        return not self.loss and self.now_s > self.rules.bridge_began_s + 12

    def note(self, text):
        self.log.append(f"{self.now_s:6.1f} s: {text}")

    def start_planner(self, altitude_m, state):
        """The device file is kept up to date, so a planner without a state file knows the site."""
        site = Site(SERVER, {name: at(*place) for name, place in self.places.items()})
        self.planner = Replanner(site, {"altitude_m": altitude_m}, known=state)

    def publish(self):
        """Plans for what the planner knows, and gives the bridge that plan."""
        if self.has_planner:
            settings = self.planner.settings
            devices = tuple(self.planner.registry.site_within(RADIUS_M)[0].devices.items())
            chosen = {"altitude_m": settings.planning.altitude_m, "endurance_s": self.endurance_s}
            chosen |= {"skip_unreachable": True, **self.radio}
            chosen |= {} if 0 < self.endurance_s < 400 else {"max_loops": 1}
            plan = _plan(
                devices,
                self.zones,
                self.has_hills,
                self.is_in_a_fleet,
                tuple(chosen.items()),
                self.urgent,
            )
            plan = self.edit(plan) if self.edit else plan
            self.plan = replace(plan, start_up_heights=not settings.heights_were_asked_for)
            self.client.offer(self.plan)
            self.rules.ages.on_plan()

    def report(self, name, position):
        """Tells the planner where a device is."""
        if reason := self.planner.registry.objection(name, position, RADIUS_M):
            self.planner.registry.refuse(name, reason)
        elif self.planner.registry.observe(name, position, 10.0):
            self.publish()

    def restart_client(self):
        self.client = self.rules.ages.new_client(self._from_client)

    def restart_the_bridge(self):
        self.note("the bridge restarts")
        self.restart_client()
        self.rules.on_new_bridge()
        self.publish()

    def request(self, kind):
        if self.has_bridge:
            self.client.request(kind, self.rules.on_request(kind), self.now_s)

    def station_command(self, command, *parameters):
        """Unlike on the plain bench, a vehicle that is booting may leave it unanswered."""
        padded = [*parameters, *[0] * (7 - len(parameters))]
        self.station(mav.MAVLink_command_long_message(1, 1, command, 0, *padded))

    def add_twin(self):
        def send(message):
            self._post(True, over_the_wire(message, self.vehicle.address))

        place, board = self.noise.choice([(0, 2), (8, 1)])  # Those of PX4 SITL have one board id.
        home = at(self.place.real + place, self.place.imag)
        self.twin = Vehicle(send, home, SimSettings(), board)

    def step(self):
        self.now_s += STEP_S
        for vehicle in filter(None, (self.vehicle, self.twin)):
            vehicle.advance(1, self.now_s, STEP_S)
        self._deliver()
        if self.has_bridge and self.settings.is_confirmed:
            self._answer()
        if self.has_bridge:
            self.client.tick(self.now_s)
            self._deliver()
        self.rules.after_step()

    def _answer(self):
        """The payload answers at random, but never for a dead device, and late for a slow one."""
        name = self.noise.choice([*PLACES, "server"])
        if name not in (self.dead, self.slow):
            self.client.answer(name, self.noise.random() < 0.8)
        if self.slow and self.rules.fairness.contact_s[self.slow] >= SLOW_TRANSFER_S:
            self.client.answer(self.slow, True)
        elif self.slow and self.rules.fairness.contact_s[self.slow]:
            self.client.note_progress(self.slow)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def wait(self, condition, limit_s):
        deadline_s = self.now_s + limit_s
        while self.now_s < deadline_s and not condition():
            self.step()

    def start(self, patience_s=30):
        """Asks for a start, and waits for the answer."""
        self.request(RequestKind.START)
        self.wait(lambda: not self.rules.pending, patience_s)

    def _from_vehicle(self, message):
        message = self._addressed(message, self.vehicle.address)
        if message.get_type() == "HEARTBEAT":
            message.sent_s = self.now_s
        self._post(True, message)

    def _from_client(self, message):
        # A count that is repeated is the same object again, and begins no new upload.
        if message.get_type() == "MISSION_COUNT" and message is not self._latest_count:
            self._latest_count, self.upload_began_s = message, self.now_s
        message = self._addressed(message, self.settings.own)
        if message.get_type() == "COMMAND_LONG":
            message.asked = self.rules.asked()
        self._post(False, message)

    def _addressed(self, message, sender):
        kind = message.get_type()
        # A message of PX4 1.14 gets the fields that it lacks only from being decoded.
        if kind not in _TELEMETRY or (
            kind == "MISSION_CURRENT" and not hasattr(message, "fence_id")
        ):
            return over_the_wire(message, sender)
        message._header.srcSystem, message._header.srcComponent = sender
        return message

    def _post(self, to_client, message):
        if not (self.is_cut or (self.loss and self.noise.random() < self.loss)):
            due_s = self.now_s + (self.lag_s if to_client else 0)
            self._queue.append((due_s, to_client, message))

    def _deliver(self):
        while due := [entry for entry in self._queue if entry[0] <= self.now_s]:
            self._queue = [entry for entry in self._queue if entry[0] > self.now_s]
            for _, to_client, message in due:
                if not to_client:
                    self._to_vehicle(message)
                elif self.has_bridge:
                    self.rules.on_heard(message)
                    self.client.receive(message, self.now_s)

    def _to_vehicle(self, message):
        before = self.rules.snapshot()
        self.vehicle.receive(message, self.now_s)
        if self.twin:
            self.twin.receive(message, self.now_s)
        self.rules.after_our_message(message, before)
