"""A planner's log and bridges whose events a test makes up, without a vehicle."""

from dataclasses import replace

from aoi_planner.flight.events.outbox import Outbox
from aoi_planner.history.device_terms import device_terms
from aoi_planner.model.ages import Visit
from aoi_planner.model.site import Site
from aoi_planner.model.vehicle_events import Miss, Present, StateChange
from aoi_planner.planning.replanning.misses import Misses
from support.logbook import Desk, restarted
from support.sites import SERVER, SQUARE, at, plan_for


class Bridge:
    """Its clock is `offset_s` ahead of the true time, and so is a simulation's after `speed_on`."""

    def __init__(self, patrol, name):
        self.patrol, self.name, self.outbox = patrol, name, Outbox()
        self.offset_s, self.uptime_offset_s = 5000.0, 60.0
        self.state, self.is_armed, self.is_running = "flying", True, True

    @property
    def time_s(self):
        return self.patrol.now_s + self.offset_s

    def speed_on(self, seconds):
        self.offset_s += seconds
        self.uptime_offset_s += seconds

    def restart(self, offset_s):
        self.outbox, self.offset_s, self.is_running = restarted(self.outbox), offset_s, True

    def tell(self, *events):
        self.outbox.add(events)
        uptime_s = self.patrol.now_s + self.uptime_offset_s
        self.present = Present(self.time_s, 0.0, uptime_s, self.is_armed, self.state, "", "")
        self.patrol.desk.hear(self.outbox, self.present, self.name)

    def visit(self, *names):
        self.tell(*(Visit(self.time_s, name) for name in names))

    def miss(self, name):
        self.tell(Miss(self.time_s, name))

    def enter(self, state, cause=""):
        self.state = state
        self.tell(StateChange(self.time_s, state, cause, ""))


class Patrol:
    """A lap takes 100 s: the devices at 20, 40 and 60 s, and then the server."""

    def __init__(self, path=None, limit="300", vehicles=("uav1",), offsets=SQUARE, error_s=0.0):
        self.now_s, self.limit, self.left_out = 0.0, limit, {}
        self.desk = Desk(lambda: self.now_s, path, vehicles)
        self.computer = self.desk.computer
        self.computer.error_s = error_s
        self.site = Site(SERVER, {name: at(*place) for name, place in offsets.items()})
        self.plan = plan_for(offsets, algorithm="tsp")
        self.bridges = [Bridge(self, name) for name in vehicles]
        self.bridge, self.names = self.bridges[0], list(offsets)
        self.start()

    def start(self, **options):
        self.misses = Misses()
        self.desk.start(self.misses, **options)
        self.follow()
        self.wait(0)

    def follow(self, **changes):
        """Each change is a device's name, and other values for its terms."""
        terms = device_terms(self.site, self.limit, self.plan, self.left_out)
        terms |= {name: replace(terms[name], **values) for name, values in changes.items()}
        self.desk.log.follow(terms, self.plan)

    def wait(self, seconds):
        self.now_s += seconds
        for bridge in self.bridges:
            if bridge.is_running:
                bridge.tell()
        self.desk.write()

    def laps(self, count, silent=()):
        for _ in range(count):
            for name in (*self.names, "server"):
                self.wait(20 if name != "server" else 100 - 20 * len(self.names))
                (self.bridge.miss if name in silent else self.bridge.visit)(name)
        self.desk.write()

    def reboot(self, off_s, stands_still=False):
        """The bridge is on the same computer."""
        self.desk.stop()
        self.now_s += off_s + 30
        self.computer.boot(30)
        self.computer.is_synchronised = False
        self.computer.error_s -= off_s * stands_still
        self.bridge.restart(-self.now_s)
        self.start()

    @property
    def ages_s(self):
        """None stands for an age that is not known."""
        ages = self.desk.log.ages()
        return {age.log.name: round(age.age_s) if age.log.is_known else None for age in ages}
