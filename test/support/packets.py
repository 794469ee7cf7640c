"""Rule 9: no age is shown as less than that of the oldest packet which the server truly lacks.

Packets move only when the true vehicle is truly there. The planner that keeps the ages is killed,
its computer restarts, its clock is stepped and its messages are lost, all at random. That is drawn
apart from the world's actions, and does not change the flight.
"""

import random

from aoi_planner.history.age_summary import summary_of
from aoi_planner.history.device_terms import device_terms
from aoi_planner.model.overdue import Freshness
from support.logbook import Desk, Reporter

_NEAR_M = 14.0  # A visit counts for a device that has moved by less than the planner's threshold.
_AT_THE_SERVER_M = 30.0
_LATE_S = 4.0  # The link's delay, the grace of an exchange, and the steps of the simulation.
_STEPS_S = (-7200, -90, 90, 7200)


class Packets:
    """Follows when the oldest packet on each device, on the drone and overall was made."""

    def __init__(self, names):
        self.on_device_s, self.aboard_s = dict.fromkeys(names, 0.0), {}

    def collect(self, name, time_s):
        self.aboard_s.setdefault(name, self.on_device_s[name])
        self.on_device_s[name] = max(self.on_device_s[name], time_s)

    def deliver(self):
        self.aboard_s = {}

    def age_s(self, name, now_s):
        return now_s - self.aboard_s.get(name, self.on_device_s[name])


class Ages:
    def __init__(self, world, rules):
        self.world, self.rules = world, rules
        self.noise = random.Random(f"ages {world.seed}")
        self.true, self.reported = Packets(world.places), Packets(world.places)
        self.visits = dict.fromkeys(world.places, 0)
        self.reporter, self.desk = Reporter(), Desk(lambda: world.now_s)
        self.desk.computer.has_a_hardware_clock = self.noise.random() < 0.5
        self.desk.start()
        self.restarts = self.unknown = self.compared = 0
        self._back_s, self._is_rebooting, self._run_was_heard = 0.0, False, True
        self._is_whole = True
        """Whether the planner can know of every visit, and when it was."""

    def new_client(self, send):
        world = self.world
        # The events of a run that ends during a reboot are counted as early as they can be.
        self._is_whole &= (self._run_was_heard or not world.now_s) and not self._is_rebooting
        self._run_was_heard = False
        return self.reporter.new_client(send, world.settings, world.now_s, self._on_visit)

    def on_plan(self):
        if self.desk.log:
            terms = device_terms(self.world.planner.site, "", self.world.plan, {})
            self.desk.log.follow(terms, self.world.plan)
            self.desk.write()

    def _on_visit(self, visit):
        world = self.world
        world.visits.append(visit)
        if visit.stop_id == "server":
            self.reported.deliver()
        else:
            ago_s = world.client.telemetry.time_s - visit.time_s
            self.reported.collect(visit.stop_id, world.now_s - ago_s)
            self.visits[visit.stop_id] += 1

    def after_step(self):
        world = self.world
        self._move_packets()
        self._is_whole &= not world.twin
        if world.has_bridge:
            self.reporter.collect(world.now_s)
        if world.now_s % 1:
            return
        self._trouble_the_planner()
        is_up_to_date = False
        if world.has_bridge and self.noise.random() < 0.9:
            bridge = self.reporter.outbox, self.reporter.events.present
            is_up_to_date = self.desk.hear(*bridge, loses_the_receipt=self.noise.random() < 0.1)
        if self.desk.log:
            self._check(is_up_to_date)
            if self.noise.random() < 0.5:
                self.desk.write()
                self._run_was_heard |= is_up_to_date
                self._is_rebooting &= not is_up_to_date

    def _move_packets(self):
        world = self.world
        for name, place in world.places.items():
            if abs(complex(*place) - world.place) <= world.range_m + _NEAR_M and name != world.dead:
                self.true.collect(name, world.now_s)
        if abs(world.place) <= _AT_THE_SERVER_M:
            self.true.deliver()

    def _trouble_the_planner(self):
        world, noise, desk, computer = self.world, self.noise, self.desk, self.desk.computer
        draw = noise.random()
        if desk.log is None and world.now_s >= self._back_s:
            self._start_the_planner()
        elif desk.log and draw < 0.01:
            self._will_reboot, self._down_s = noise.random() < 0.4, world.now_s
            self._is_rebooting |= self._will_reboot
            self._back_s = world.now_s + noise.choice([0, 3, 15, 40])
            world.note(f"  the ages' planner is down until {self._back_s}, {self._will_reboot}")
            desk.stop(is_killed=noise.random() < 0.5)
        elif desk.log and draw < 0.02:
            computer.error_s += noise.choice(_STEPS_S)
            computer.is_synchronised = False
            world.note(f"  its time of day is off by {computer.error_s}")
        elif draw < 0.03 and desk.log:
            computer.synchronise()
            world.note("  its time of day is synchronised")

    def _start_the_planner(self):
        """A computer without a hardware clock goes on from the time at which it was shut down."""
        computer = self.desk.computer
        if self._will_reboot:
            computer.boot()
            computer.is_synchronised = False
            if computer.has_a_hardware_clock:
                computer.error_s = 0.0  # Nobody has written the steps to it.
            else:
                computer.error_s -= self.world.now_s - self._down_s
        self.restarts += 1
        self.desk.start()
        self.on_plan()

    def _check(self, is_up_to_date):
        now_s, check = self.world.now_s, self.rules.check
        ages = self.desk.log.ages()
        check({age.log.name for age in ages} == self.visits.keys(), 9, "a device has no age")
        for age in ages:
            name, overdue_s = age.log.name, age.log.terms.overdue_s
            true_s = self.true.age_s(name, now_s) - _LATE_S
            check(age.log.age.visits <= self.visits[name], 9, "a visit is counted twice")
            if not age.log.is_known or true_s > overdue_s:
                self.unknown += not age.log.is_known
                is_told = age.freshness is not Freshness.FRESH and summary_of(ages).level != "ok"
                check(is_told, 9, "an age that is overdue or unknown is OK")
            if age.log.is_known:
                check(age.age_s >= true_s, 9, f"{name} is {age.age_s:.0f} s old, not {true_s:.0f}")
            if is_up_to_date and self._is_whole:
                check(age.log.age.visits == self.visits[name], 9, "a visit is lost")
                if age.log.is_known:
                    most_s = self.reported.age_s(name, now_s) + _LATE_S
                    self.compared += 1
                    check(age.age_s <= most_s, 9, f"{name} is shown as older than it is")
