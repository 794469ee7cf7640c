"""The mission sync, or its parts, before a vehicle that does only what a test tells it to.

The simulator's mission server answers the transfers. The test says whether the vehicle is armed,
where it is and which item is current, so a scene takes a few messages and no flying.
"""

from collections import deque

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.sync.mission_sync import MissionSync
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.transfers import MissionTransfers
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import FENCE, MISSION, NO_MISSION, REQUESTS
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.px4.autopilot import Px4
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import checksum
from aoi_planner.sim.airframe import Airframe, AirframeLimits
from aoi_planner.sim.geofence import Geofence
from aoi_planner.sim.home import Home
from aoi_planner.sim.mission_server import MissionServer
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.parameters import Parameters
from aoi_planner.sim.rally_points import RallyPoints
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.stored_item import stored
from support.reports import AUTOPILOT, heard, heartbeat, home_position, mission_current, position
from support.sites import SERVER, SQUARE, in_order

PX4 = Px4()
STEP_S = 0.5
PLAN = in_order(SQUARE)
NEWER = in_order({**SQUARE, "c": (180, 0)})
THEIRS = Px4Mission(in_order({"x": (-300, 0), "y": (-300, 100)}), 50, SERVER)
TO_A, TO_B, TO_C, TO_SERVER, JUMP, RETURN_HOME = range(2, 8)  # The items of PLAN and NEWER.
OURSELVES = VehicleSettings().own


def nothing(message):
    return False


def of_kind(*kinds):
    return lambda message: message.get_type() in kinds


def request_for(seq):
    """Losing this stalls an upload before the item `seq` is sent."""
    return lambda message: message.get_type() in REQUESTS and message.seq == seq


def item(seq):
    """Losing the last item leaves it open whether the vehicle has stored the mission."""
    return lambda message: message.get_type() == "MISSION_ITEM_INT" and message.seq == seq


read_back = of_kind("MISSION_REQUEST_LIST")
every_answer = of_kind("MISSION_ACK", "MISSION_REQUEST_LIST")


def mission_ack(code, mission_id=0):
    return heard(extensions.MAVLink_mission_ack_message(*OURSELVES, code, MISSION, mission_id))


def mission_count(count, to=OURSELVES, kind=MISSION):
    return heard(extensions.MAVLink_mission_count_message(*to, count, kind, 0))


def item_reached(seq):
    return heard(mav.MAVLink_mission_item_reached_message(seq))


class _Scene:
    """`drop(message)` loses messages of transfers in either direction. `place` may be None."""

    def __init__(self, has_ids=True, place=(0, 0), capacity=500, **settings):
        self.now_s, self.boot_s = 1000.0, 50.0
        self.has_ids, self.place, self.is_armed = has_ids, place, False
        self.drop = nothing
        self.sent, self.results, self.visits = [], [], []
        self.plans = PlanChoice()
        self.channel = Channel(self._from_us, AUTOPILOT, VehicleSettings(**settings))
        self.telemetry = Telemetry(PX4.decode_mode, self.now_s)
        sim = SimSettings(px4_version="1.15" if has_ids else "1.14", capacity=capacity)
        airframe = Airframe(AirframeLimits())
        self.navigator = Navigator(
            airframe, SERVER, Home(airframe, False, 488.0), lambda seq: None, True
        )
        self.fence, self.rally_points = Geofence(SERVER, list), RallyPoints(SERVER)
        self.parameters = Parameters(self._from_vehicle, sim)
        lists = self.navigator, self.fence, self.rally_points
        self._server = MissionServer(self._from_vehicle, lists, sim, lambda: None)
        self._queue = deque()

    def sent_of(self, kind, mission_type=MISSION):
        messages = [message for message in self.sent if message.get_type() == kind]
        return [m for m in messages if getattr(m, "mission_type", MISSION) == mission_type]

    @property
    def uploads(self):
        return len(self.sent_of("MISSION_COUNT"))

    @property
    def fence_uploads(self):
        return len(self.sent_of("MISSION_COUNT", FENCE))

    @property
    def cancellations(self):
        codes = [ack.type for ack in self.sent_of("MISSION_ACK")]
        return codes.count(mav.MAV_MISSION_OPERATION_CANCELLED)

    @property
    def items_sent(self):
        by_seq = {message.seq: Item.of(message) for message in self.sent_of("MISSION_ITEM_INT")}
        return list(by_seq.values())

    @property
    def speeds_sent(self):
        commands = self.sent_of("COMMAND_LONG")
        return [m.param2 for m in commands if m.command == mav.MAV_CMD_DO_CHANGE_SPEED]

    @property
    def visited(self):
        return [visit.stop_id for visit in self.visits]

    def forget_the_past(self):
        self.sent.clear()
        self.results.clear()

    def store(self, items):
        """Puts a mission on the vehicle behind our back."""
        self.navigator.load(_stored(items, MISSION), checksum(items), None)

    def store_fence(self, *zones):
        items = items_of(zones)
        self.fence.load(_stored(items, FENCE), checksum(items), None)

    def current(self):
        """Returns the MISSION_CURRENT that the vehicle would send now."""
        held = self.navigator
        if not self.has_ids:
            return mission_current(held.seq, 0)
        total = len(held.items) or NO_MISSION
        return mission_current(held.seq, total, held.mission_id, self.fence.mission_id)

    def hear(self, message):
        self._receive(message)
        self.deliver()

    def deliver(self):
        while self._queue:
            is_for_us, message = self._queue.popleft()
            if self.drop(message):
                continue
            if is_for_us:
                self._receive(message)
            else:
                self._server.receive(message, self.now_s)
                self.parameters.receive(message)

    def tell_state(self):
        self.hear(heartbeat("Mission" if self.is_armed else "Hold", self.is_armed))
        if self.place:
            self.hear(position(self.boot_s, *self.place, 30 if self.is_armed else 0))
            if self.telemetry.home is None:
                self.hear(home_position())

    def skip(self, seconds):
        """Lets time pass in silence."""
        self.now_s += seconds
        self.boot_s += seconds

    def step(self):
        self.skip(STEP_S)
        self.tell_state()
        self._server.tick(self.now_s)
        self.tick()

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def until(self, condition):
        for _ in range(60):
            if condition():
                return
            self.step()
        raise AssertionError(f"timed out after {self.results}")

    def _from_us(self, message):
        self.sent.append(heard(message, self.channel.settings.own))
        self._queue.append((False, self.sent[-1]))

    def _from_vehicle(self, message):
        self._queue.append((True, heard(message)))


class Synced(_Scene):
    """A `MissionSync` that is fed as the supervisor feeds it. Each step ends with a report."""

    def __init__(self, permission=WritePermission.WRITE, **options):
        super().__init__(**options)
        parts = self.channel, PX4, self.channel.settings, self.telemetry, self.plans
        self.sync = MissionSync(*parts, self.visits.append)
        self.sync.allow(permission)

    @property
    def held_plan(self):
        return self.sync.progress and self.sync.progress.mission.plan

    def tick(self):
        self.results += self.sync.tick(self.now_s)
        self.deliver()

    def report(self):
        """Without ids, a vehicle reports nothing while it has no mission."""
        if self.has_ids or self.navigator.items:
            self.hear(self.current())

    def step(self):
        super().step()
        self.report()

    def load(self, plan=PLAN):
        """Has the plan uploaded, and waits until no report can be about an earlier mission."""
        self.plans.offer(plan)
        self.until(lambda: self.sync.is_up_to_date)
        self.run(PX4.timing.stale_report_s)
        self.forget_the_past()
        return self

    def fly(self, seq=TO_A, place=(0, 100)):
        self.is_armed, self.place = True, place
        self.navigator.go_to(seq)
        self.step()
        return self

    def begin_upload(self, plan, drop):
        self.plans.offer(plan)
        self.drop = drop
        self.report()
        return self

    def _receive(self, message):
        changes = self.telemetry.receive(message, self.now_s)
        if changes.has_disarmed:
            self.sync.on_disarmed()
        if changes.has_rebooted or changes.ends_a_silence:
            self.sync.on_silence()
        if changes.new_fix:
            self.sync.on_fix(changes.new_fix, self.is_armed)
        self.results += self.sync.receive(message, self.now_s)


class Parts(_Scene):
    """A writer and a monitor. Only the transfers run by themselves, and the test calls the rest."""

    def __init__(self, **options):
        super().__init__(**options)
        visits = VisitLog(self.telemetry, self.visits.append)
        parts = MissionTransfers(
            self.channel, PX4, self.telemetry, visits, self.channel.settings.laps
        )
        self.slot, self.onboard = parts.slot, parts.onboard
        self.writer, self.monitor = parts.writer, parts.monitor
        self.tell_state()

    def tick(self):
        self.slot.tick(self.now_s)
        self.deliver()

    def report(self):
        self.onboard.on_current(self.current(), False, self.now_s)

    def collect(self):
        return self.writer.collect(self.plans, self.now_s)

    def begin(self, mission, drop=nothing):
        self.drop = drop
        self.writer.begin(mission, self.now_s)
        self.deliver()
        return self

    def give_up(self):
        """Waits until the running upload has run out of retries, and returns its result."""
        self.until(lambda: self.writer.pending.transfer.result)
        return self.collect()

    def read(self, plan=PLAN):
        """Reads the vehicle's mission to the end, and returns what that has shown."""
        self.drop = nothing
        for _ in range(60):
            result = self.monitor.read(plan, self.now_s)
            if self.monitor.mission_is_read:
                return result
            self.step()
        raise AssertionError("the mission was never read")

    def load(self, mission):
        """Meets an empty vehicle and uploads the mission, as the sync would."""
        self.report()
        self.read()
        self.begin(mission).collect()
        self.report()
        self.forget_the_past()
        return self

    def fly(self, seq=TO_A, place=(0, 100)):
        self.is_armed, self.place = True, place
        self.navigator.go_to(seq)
        self.step()
        self.report()
        return self

    def _receive(self, message):
        self.telemetry.receive(message, self.now_s)
        self.slot.receive(message, self.now_s)


def _stored(items, kind):
    return [stored(one.message(AUTOPILOT, seq, False, kind)) for seq, one in enumerate(items)]
