"""Defines the events that a bridge reports to the planner, and the two messages that carry them.

Each start of a bridge begins a run, which has a random id and a clock of its own. The events of a
run are numbered from 1. The bridge repeats them in a `Batch` until the planner's `Receipt` says
that it has heard them, and keeps them until a receipt says that they are stored. So a planner that
was down gets what it has missed, and knows by the numbers what it has counted already.
"""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar, get_type_hints

from aoi_planner.core.errors import InputError
from aoi_planner.model.ages import Visit

_LARGEST = 1e15  # No time, distance or count comes near this, and SQLite takes no 64-bit overflow.


class Miss(NamedTuple):
    """Records an exchange with a device or the server that has ended without success."""

    time_s: float
    stop_id: str


class StateChange(NamedTuple):
    """Records that the vehicle has come into one of the states of `vehicle/state`."""

    time_s: float
    state: str
    cause: str
    """Who or what has brought that about."""
    trouble: str
    """The bridge's errors and warnings at that time."""


class FlightPoint(NamedTuple):
    """Records where a flight is, at its takeoff, at its landing, and now and then between."""

    time_s: float
    lat: float
    lon: float
    armed_s: float | None
    """When the vehicle was armed. It is None if that was not seen, and the vehicle does not say."""
    is_takeoff: bool
    """Whether the flight began here, in sight of the bridge."""
    distance_m: float
    """How far it has flown over the ground since the point before."""
    height_m: float
    """Its greatest height above home since the point before."""
    battery_pct: float | None
    has_a_gap: bool
    """Whether it has been out of sight since the point before."""
    aircraft: str
    ending: str
    """How the flight has ended. It is empty for every point but the landing."""


Event = Visit | Miss | StateChange | FlightPoint
_KINDS: dict[str, Any] = {"visit": Visit, "miss": Miss, "state": StateChange, "flight": FlightPoint}
_NAMES = {kind: name for name, kind in _KINDS.items()}


class Present(NamedTuple):
    """Holds the present time on the clock of a run, and what the vehicle is doing."""

    time_s: float
    """The time of the vehicle's latest position."""
    silent_s: float
    """How long ago that position came."""
    uptime_s: float | None
    """How long the autopilot had been on then. It is None until the vehicle has been heard."""
    is_armed: bool | None
    """It is None while the vehicle is not heard."""
    state: str
    cause: str
    trouble: str


class Held(NamedTuple):
    """Names a run, and the numbers of the first and the last of its events that the bridge has."""

    run: str
    first: int
    last: int

    @property
    def has_events(self) -> bool:
        """Whether the bridge has any. Only the present run is named without."""
        return self.first <= self.last


class Batch(NamedTuple):
    """Holds one message of a bridge, with some of the events of one run."""

    held: list[Held]
    """The runs whose events are not all stored, oldest first. The last is always the present."""
    run: str
    first: int
    """The number of the first of the `events`."""
    events: list[Event | None]
    """An event of a kind that only a later version knows is None."""
    present: Present


class Count(NamedTuple):
    """Says how many events of a run the planner has heard, and how many it has stored."""

    heard: int
    stored: int


Receipt = Mapping[str, Count]
"""The planner's answer to a batch: a count for each run that it knows."""

Record = TypeVar("Record")
_TYPES = {kind: get_type_hints(kind) for kind in (*_NAMES, Present, Held, Count)}


def event_entry(event: Event) -> dict[str, object]:
    """Return an event as a JSON object."""
    return {"kind": _NAMES[type(event)], **event._asdict()}


def event_of(entry: Mapping[str, object]) -> Event | None:
    """Return the event in a JSON object, or None if its kind is unknown."""
    kind = _KINDS.get(str(entry["kind"]))
    return None if kind is None else _checked(kind, entry)


def dump_batch(batch: Batch) -> str:
    """Return the text of a message on `vehicle/events`."""
    document = batch._asdict() | {
        "held": [held._asdict() for held in batch.held],
        "events": [event_entry(event) if event else {"kind": ""} for event in batch.events],
        "present": batch.present._asdict(),
    }
    return json.dumps(document, separators=(",", ":"))


def parse_batch(text: str) -> Batch:
    """Return the batch in a message on `vehicle/events`, or raise `InputError`."""
    try:
        document = json.loads(text)
        held = [_checked(Held, entry) for entry in document["held"]]
        if document["run"] not in [entry.run for entry in held]:
            raise ValueError("its run is not among those that are held")
        events = [event_of(entry) for entry in document["events"]]
        present = _checked(Present, document["present"])
        return Batch(held, document["run"], int(document["first"]), events, present)
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"it is not a batch of events: {error!r:.100}") from None


def dump_receipt(receipt: Receipt) -> str:
    """Return the text of a message on `vehicle/receipt`."""
    return json.dumps({run: count._asdict() for run, count in receipt.items()})


def parse_receipt(text: str) -> Receipt:
    """Return the receipt in a message on `vehicle/receipt`, or raise `InputError`."""
    try:
        return {run: _checked(Count, entry) for run, entry in json.loads(text).items()}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"it is not a receipt: {error!r:.100}") from None


def _checked(kind: type[Record], entry: Mapping[str, object]) -> Record:
    """Return the record with the entry's values, or raise an error unless each has its type."""
    values = {}
    for name, wanted in _TYPES[kind].items():
        value = entry[name]
        if type(value) in (int, float) and not math.fabs(value) < _LARGEST:  # type: ignore[arg-type]
            raise ValueError(f"{name} is out of range")
        if type(value) is int and isinstance(0.0, wanted):
            value = float(value)
        if not isinstance(value, wanted):
            raise TypeError(f"{name} has the wrong type")
        values[name] = value
    return kind(**values)
