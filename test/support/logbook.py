"""The bridge's events and the planner's log of them, joined in memory, on computers with clocks.

The parts are the real ones, and so is the text of their messages. The history is a real file if a
path is given, and otherwise only what the next planner would read from it.
"""

from contextlib import closing
from itertools import count

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.client import Client
from aoi_planner.flight.events.event_log import EventLog
from aoi_planner.flight.events.outbox import Numbered, Outbox
from aoi_planner.flight.payload import Payload
from aoi_planner.history.computer_clocks import ClockReading
from aoi_planner.history.history_file import HistoryFile, read_memory
from aoi_planner.history.patrol_log import PatrolLog
from aoi_planner.history.rows import Memory
from aoi_planner.model import vehicle_events as messages
from aoi_planner.planning.replanning.misses import Misses

MONDAY_S = 1_805_673_600.0
"""2027-03-22 00:00 UTC. Europe's summer time begins on the Sunday of that week."""


class Computer:
    """`true_s()` is the true time, and its time of day is off by `error_s`."""

    def __init__(self, true_s):
        self.true_s, self._boots = true_s, count()
        self.error_s, self.is_synchronised, self.has_a_hardware_clock = 0.0, False, True
        self.hardware_error_s = 0.0
        self.boot(100.0)

    def boot(self, ago_s=0.0):
        self._boot, self._booted_s = str(next(self._boots)), self.true_s() - ago_s

    def synchronise(self):
        self.error_s, self.is_synchronised = 0.0, True

    def read(self):
        agrees = self.has_a_hardware_clock and abs(self.error_s - self.hardware_error_s) < 30
        true_s, flags = self.true_s(), (self.is_synchronised, agrees)
        utc_s = MONDAY_S + true_s + self.error_s
        return ClockReading(self._boot, true_s - self._booted_s, utc_s, *flags)


class Desk:
    """The planner's end. `log` is None while the planner is down."""

    def __init__(self, true_s, path=None, vehicles=("uav1",)):
        self.computer, self.path, self.vehicles = Computer(true_s), path, vehicles
        self.log = self._file = self._patrol = None
        self.rows, self.stored, self._ages = [], {}, {}

    def start(self, misses=None, known_before=()):
        if self.path:
            memory, self._file = read_memory(self.path), HistoryFile(self.path)
        else:
            memory = self._patrol and Memory(self._patrol, [a.memory for a in self._ages.values()])
        self.stored = {}
        clocks = self.computer.read
        self.log = PatrolLog(self.vehicles, misses or Misses(), clocks, memory, known_before)
        return self.log

    def write(self, is_last=False):
        if self.log and (entry := self.log.take_entry(is_last)):
            if self._file:
                self._file.write(entry)
            else:
                self.rows += entry.rows
            self._patrol, self._ages, self.stored = (
                entry.memory,
                self._ages | entry.ages,
                entry.heard,
            )

    def stop(self, is_killed=False):
        if not is_killed:
            self.write(is_last=True)
        if self._file:
            with closing(self._file):
                self._file = None
        self.log = None

    def hear(self, outbox, present, vehicle="uav1", loses_the_receipt=False):
        """Takes batches until it has heard all. Returns whether it has."""
        while self.log:
            batch = messages.parse_batch(messages.dump_batch(outbox.batch(present)))
            self.log.on_batch(vehicle, batch)
            if loses_the_receipt:
                return False
            receipt = self.log.receipt(vehicle, batch, self.stored)
            if not outbox.on_receipt(messages.parse_receipt(messages.dump_receipt(receipt))):
                return all(receipt.get(run, [-1])[0] == last for run, _, last in batch.held)
        return False

    def age(self, name):
        return next(age for age in self.log.ages() if age.log.name == name)


def restarted(outbox):
    """The outbox of the next bridge, which has read this one's backlog."""
    return Outbox(
        Numbered(held.run, number, event)
        for held in outbox.held
        for number, event in enumerate(outbox.events_of(held), held.first)
    )


class Reporter:
    """The bridge's end."""

    def __init__(self):
        self.outbox = Outbox()

    def new_client(self, send, settings, now_s, on_visit, on_begin=lambda begin: None):
        self.outbox, self.events = restarted(self.outbox), EventLog(now_s)
        payload = Payload(on_begin, self.events.on_miss)

        def on_both(visit):
            self.events.on_visit(visit)
            on_visit(visit)

        self._client = Client(send, settings, AUTOPILOTS, on_both, payload=payload)
        return self._client

    def collect(self, now_s):
        before = self.events.present
        events = self.events.take(self._client, self._client.status, now_s)
        if self.events.present.time_s < before.time_s:
            self.outbox.begin_a_run()
        self.outbox.add(events)
