"""A week of a small patrol in which known things go wrong, and the true ages of its packets.

The client, the vehicle, the planning, the log and the history are the real ones. An operator swaps
each battery, and a payload moves the packets whenever the true vehicle is over a live device.
`day_s` shortens the quiet times between the troubles.
"""

import math
from collections import defaultdict
from datetime import datetime

from aoi_planner.flight.status import RequestKind
from aoi_planner.history.device_terms import device_terms
from aoi_planner.model.site import Site
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.planning.replanning.replanner import Replanner
from support.bench import Bench, over_the_wire
from support.logbook import MONDAY_S, Desk, Reporter
from support.packets import Packets
from support.sites import SERVER, at

STEP_S = 0.5
PLACES = {
    "weir gauge": (350, 150),
    "=spring & <b>well</b>": (250, 500),
    "soil-north": (-100, 550),
    "camera trap": (-400, 200),
    "beehive": (-250, -150),
}
DEAD = "soil-north"
LIMIT_S, SWAP_S = 900.0, 90.0
_RADIO = {"exchange": "confirmed", "exchange_timeout_s": 4.0}
_SETTINGS = {"endurance_s": 1500.0, "swap_time_s": SWAP_S, "age_limit_s": str(LIMIT_S), **_RADIO}
_STREAMS = {"GLOBAL_POSITION_INT", "HOME_POSITION", "BATTERY_STATUS", "EXTENDED_SYS_STATE"}


class Week(Bench):
    def __init__(self, path, day_s=86_400.0):
        self.day_s, self.now_s = day_s, 0.0
        self.reporter, self.desk = Reporter(), Desk(lambda: self.now_s, path)
        self.packets, self._begun = Packets(PLACES), []
        self.breaches = defaultdict(list)
        """When each device's data was truly overdue, in UTC."""
        self.done = []
        """The cause that each trouble should be given, and when it began and ended."""
        self.flights, self.collected = [], dict.fromkeys(PLACES, 0)
        self.dead = self._state = None
        self.is_on = self.has_bridge = self.has_an_operator = True
        self._landed_s = -math.inf
        super().__init__({"battery_s": 2400}, **_RADIO)
        self._start_the_planner()

    def play(self):
        self._until_day(0.5)
        self._pause()
        self._until_day(1.2)
        self._stop_the_planner_alone()
        self._until_day(2)
        self.dead, died_s = DEAD, self.now_s
        self._until_day(2.6)
        self._come_late()
        self._until_day(3.5)
        self.dead = None
        self._note("no answer", died_s)
        self._until_day(4.4)
        self._reboot_everything()
        self._until_day(5.5)
        self._switch_the_drone_off()
        self._until_day(7)
        self.desk.stop()
        return self

    def _pause(self):
        self.until(lambda: 200 < self.vehicle.commander.flown_s < 300, 3000)
        began_s = self.now_s
        assert self.ask(RequestKind.PAUSE)[0]
        self.run(780)
        assert self.ask(RequestKind.START)[0]
        self._note("paused", began_s)

    def _stop_the_planner_alone(self):
        """The drone flies on, so this is no trouble."""
        self.desk.stop(is_killed=True)
        self.run(0.4 * self.day_s)
        self._start_the_planner()

    def _come_late(self):
        began_s = self._land()
        self.run(1500)
        self.has_an_operator = True
        self._note("waiting for a start", began_s)

    def _reboot_everything(self):
        began_s = self._land()
        self.desk.stop(is_killed=True)
        self.is_on = self.has_bridge = False
        self.run(2400)
        self.desk.computer.boot(20.0)
        self.vehicle.restart()
        self.is_on = self.has_bridge = self.has_an_operator = True
        self.restart_client()
        self._start_the_planner()
        self._note("bridge not running", began_s)

    def _switch_the_drone_off(self):
        began_s, self.is_on = self._land(), False
        self.run(1800)
        self.vehicle.restart()
        self.is_on = self.has_an_operator = True
        self._note("link lost", began_s)

    def _land(self):
        self.until(lambda: self.vehicle.commander.armed, 3000)
        self.has_an_operator = False
        self.until(lambda: not self.vehicle.commander.armed, 3000)
        self.run(10)
        return self.now_s

    def _note(self, cause, began_s):
        self.done.append((cause, MONDAY_S + began_s, MONDAY_S + self.now_s))

    def _until_day(self, day):
        self.run(day * self.day_s - self.now_s)

    def _start_the_planner(self):
        site = Site(SERVER, {name: at(*place) for name, place in PLACES.items()})
        self.planner = Replanner(site, _SETTINGS, known=self._state)
        self.desk.start(self.planner.misses)
        self._replan()

    def _replan(self):
        planner = self.planner
        planner.accept(planned := planner.job()(None))
        self._state, self.plan = planner.state, planned.plan
        terms = device_terms(planner.site, planner.settings.planning.age_limit_s, self.plan, {})
        self.desk.log.follow(terms, self.plan)
        self.desk.log.needs_a_new_plan = False
        self.client.offer(self.plan)

    def restart_client(self):
        ends = self._from_client, self.settings, self.now_s
        self.client = self.reporter.new_client(*ends, lambda _: None, self._begun.append)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def step(self):
        self.now_s += STEP_S
        was_armed, place = self.vehicle.commander.armed, self.place
        if self.is_on:
            self.vehicle.advance(1, self.now_s, STEP_S)
        self._deliver()
        if self.has_bridge:
            self._move_packets()
            self.client.tick(self.now_s)
            self._deliver()
            self.reporter.collect(self.now_s)
        self._watch(was_armed, abs(self.place - place))
        if self.has_bridge and self.now_s % 2 == 0:
            self.desk.hear(self.reporter.outbox, self.reporter.events.present)
            self._act_as_the_operator()
        if self.desk.log and self.now_s % 20 == 0:
            if self.desk.log.needs_a_new_plan:
                self._replan()
            self.desk.write()

    def _move_packets(self):
        begun, self._begun[:] = list(self._begun), []
        for _, name, *_ in begun:
            if name != self.dead and abs(complex(*PLACES.get(name, (0, 0))) - self.place) < 10:
                if name == "server":
                    self.packets.deliver()
                else:
                    self.packets.collect(name, self.now_s)
                    self.collected[name] += 1
                self.client.answer(name, True)

    def _watch(self, was_armed, moved_m):
        utc_s, is_armed = MONDAY_S + self.now_s, self.vehicle.commander.armed
        for name in PLACES:
            if self.packets.age_s(name, self.now_s) > LIMIT_S:
                own = self.breaches[name]
                if not own or own[-1][1] < utc_s - STEP_S:
                    own.append([utc_s, utc_s])
                own[-1][1] = utc_s
        if is_armed and not (self.flights and self.flights[-1]["is_open"]):
            self.flights.append({"takeoff_s": utc_s, "distance_m": 0.0, "is_open": True})
        if is_armed or was_armed:
            self.flights[-1]["distance_m"] += moved_m
            self.flights[-1] |= {"landing_s": utc_s, "is_open": is_armed}
            self._landed_s = self.now_s

    def _act_as_the_operator(self):
        is_due = self.has_an_operator and self.now_s >= self._landed_s + SWAP_S - 5
        if is_due and self.status.state is VehicleState.READY and not self.status.reason:
            self.client.request(RequestKind.START, lambda *_: None, self.now_s)

    def _from_vehicle(self, message):
        if message.get_type() in _STREAMS:
            message._header.srcSystem, message._header.srcComponent = self.vehicle.address
        else:
            message = over_the_wire(message, self.vehicle.address)
        if self.has_bridge:
            self._post(True, message)

    def _from_client(self, message):
        if self.is_on:
            self._post(False, over_the_wire(message, self.settings.own))


def disagreements(week, report, tolerance_s=5.0):
    """Compares a report's JSON with what truly happened, and returns a line for each difference."""
    found = []
    for name, device in report["devices"].items():
        told, true = device["breaches"], week.breaches[name]
        if len(told) != len(true):
            found.append(f"{name} has {len(told)} breaches, and truly {len(true)}: {told}")
        for breach, (from_s, to_s) in zip(told, true, strict=False):
            told_s = [datetime.fromisoformat(breach[key]).timestamp() for key in ("from", "to")]
            if max(abs(told_s[0] - from_s), abs(told_s[1] - to_s)) > tolerance_s:
                found.append(f"{name}: {breach} was truly from {from_s} to {to_s}")
            # The dead logger's one long breach outlasts another trouble.
            causes = [
                cause
                for cause, began_s, ended_s in week.done
                if began_s <= from_s <= ended_s + LIMIT_S and (cause != "no answer" or name == DEAD)
            ]
            if [breach["cause"]] != causes:
                found.append(f"{name}: {breach} was truly caused by {causes}")
        if device["visits"] != week.collected[name]:
            found.append(f"{name} has {device['visits']} visits, and truly {week.collected[name]}")
    if len(report["flights"]) != len(week.flights):
        found.append(f"{len(report['flights'])} flights, and truly {len(week.flights)}")
    for told, true in zip(report["flights"], week.flights[:-1], strict=False):
        times_s = [datetime.fromisoformat(told[key]).timestamp() for key in ("takeoff", "landing")]
        late_s = max(abs(times_s[0] - true["takeoff_s"]), abs(times_s[1] - true["landing_s"]))
        if late_s > tolerance_s or abs(told["distance_m"] / true["distance_m"] - 1) > 0.01:
            found.append(f"the flight {told} was truly {true}")
    return found
