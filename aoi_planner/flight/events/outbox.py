"""Keeps a bridge's events until the planner has stored them, and chooses which to send.

`model/vehicle_events.py` describes the exchange. The events of earlier runs go first, so that the
planner gets all of a vehicle's events in their order.
"""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from aoi_planner.model.vehicle_events import Batch, Count, Event, Held, Present, Receipt

MOST_EVENTS = 100_000
"""Beyond this many, the oldest tenth is given up."""
_MOST_RUNS = 100
_BATCH = 200


class Numbered(NamedTuple):
    """Holds an event with its run and its number in that run."""

    run: str
    number: int
    event: Event


@dataclass
class _Run:
    first: int = 1
    events: list[Event] = field(default_factory=list)
    heard: int = 0

    @property
    def last(self) -> int:
        return self.first + len(self.events) - 1

    def drop(self, count: int) -> None:
        """Forget this many of the oldest events, or all if there are fewer."""
        count = max(0, min(count, len(self.events)))
        del self.events[:count]
        self.first += count


class Outbox:
    """Holds the events of the present run, and those that earlier runs have left."""

    def __init__(self, left: Iterable[Numbered] = ()) -> None:
        self._runs: dict[str, _Run] = {}
        for name, number, event in left:
            run = self._runs.setdefault(name, _Run(number))
            if number == run.last + 1:
                run.events.append(event)
        self.begin_a_run()

    @property
    def held(self) -> list[Held]:
        """Each run with the numbers of its events that are not stored yet, oldest first."""
        return [Held(name, run.first, run.last) for name, run in self._runs.items()]

    def events_of(self, held: Held) -> list[Event]:
        """Return the events of a run from the first of these numbers to the last."""
        run = self._runs[held.run]
        return run.events[held.first - run.first : held.last - run.first + 1]

    def begin_a_run(self) -> None:
        """Begin to number the events anew, because they are on a new clock."""
        self._runs = dict([*self._runs.items()][-_MOST_RUNS + 1 :])
        self._present = secrets.token_hex(8)
        self._runs[self._present] = _Run()
        self._forget_the_empty()

    def add(self, events: Iterable[Event]) -> None:
        """Keep these events of the present run."""
        self._runs[self._present].events += events
        if sum(len(run.events) for run in self._runs.values()) > MOST_EVENTS:
            next(iter(self._runs.values())).drop(MOST_EVENTS // 10)
            self._forget_the_empty()

    def on_receipt(self, receipt: Receipt) -> bool:
        """Take the planner's counts. Return True if another batch should be sent at once.

        That is so if the counts have changed, and the planner still lacks some events.
        """
        is_new = False
        for name, run in self._runs.items():
            count = receipt.get(name, Count(0, 0))
            is_new |= count.heard != run.heard
            run.heard = count.heard
            run.drop(count.stored - run.first + 1)
        self._forget_the_empty()
        return is_new and any(run.heard < run.last for run in self._runs.values())

    def batch(self, present: Present) -> Batch:
        """Return the next message, with the oldest events that the planner has not heard."""
        unheard = (name for name, run in self._runs.items() if run.heard < run.last)
        run = self._runs[name := next(unheard, self._present)]
        first = max(run.first, run.heard + 1)
        events = self.events_of(Held(name, first, first + _BATCH - 1))
        return Batch(self.held, name, first, list(events), present)

    def _forget_the_empty(self) -> None:
        self._runs = {
            name: run for name, run in self._runs.items() if run.events or name == self._present
        }
