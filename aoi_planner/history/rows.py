"""Defines the rows of the history's tables. Their fields are the columns of `schema.sql`.

`docs/history.md` says what each column means. Every moment is in seconds since 1970 in UTC.
"""

from typing import Any, NamedTuple

NO_BRIDGE = "no_bridge"
"""The state of a vehicle whose bridge is not heard."""
UNREPORTED = "unreported"
"""The state of a vehicle whose bridge sends visits, but no events."""


class VisitRow(NamedTuple):
    """Records an exchange with a device or the server."""

    time_s: float
    device: str
    vehicle: str
    is_estimated: bool


class MissRow(NamedTuple):
    """Records an exchange that has failed."""

    time_s: float
    device: str
    vehicle: str
    in_a_row: int
    """How many cycles in a row have now failed. It is 0 if this cycle has been counted already."""


class DeliveryRow(NamedTuple):
    """Records that a device's data has reached the server, which ends one rise of its age."""

    time_s: float
    device: str
    vehicle: str
    age_s: float
    """The device's age just before."""
    waited_s: float
    """For how long the age had risen: the time since the delivery before."""
    is_known: bool
    is_overdue: bool
    """Whether that age is beyond any limit that the device has had meanwhile."""
    carrier: str = ""
    """Another vehicle that has the device's oldest data aboard, if there is one."""


class DeviceRow(NamedTuple):
    """Records what has changed for a device, and all of its terms from then on."""

    time_s: float
    device: str
    change: str
    lat: float
    lon: float
    kind: str
    hold_s: float | None
    range_m: float | None
    age_limit_s: float | None
    overdue_s: float | None
    vehicle: str
    predicted_s: float | None
    left_out: str


class StateRow(NamedTuple):
    """Records a vehicle's state from this time on."""

    time_s: float
    vehicle: str
    state: str
    cause: str
    trouble: str


class PlanRow(NamedTuple):
    """Records a plan that was published."""

    time_s: float
    id: str
    algorithm: str
    mai_s: float
    worst_age_ratio: float | None
    landing_s: float
    """The time that it allows for a landing, a battery swap and a takeoff."""
    routes: str


class FlightRow(NamedTuple):
    """Records a flight. It is written again as the flight goes on."""

    time_s: float
    vehicle: str
    aircraft: str
    takeoff_lat: float | None
    takeoff_lon: float | None
    duration_s: float
    landing_lat: float
    landing_lon: float
    distance_m: float
    height_m: float
    takeoff_battery_pct: float | None
    landing_battery_pct: float | None
    has_gaps: bool
    ending: str
    """It is empty while the flight goes on."""

    @property
    def ending_text(self) -> str:
        """How the flight has ended, for a reader."""
        return self.ending or "still in the air when it was last seen"

    @property
    def battery_used_pct(self) -> float | None:
        """How much of its charge the flight has used, if that is known."""
        if self.takeoff_battery_pct is None or self.landing_battery_pct is None:
            return None
        return max(0.0, self.takeoff_battery_pct - self.landing_battery_pct)


class NoteRow(NamedTuple):
    """Records something that has happened to the planner or its clock."""

    time_s: float
    kind: str
    text: str
    skipped_s: float = 0.0
    """How far the history's dates have jumped forward just before it."""


class AgeRow(NamedTuple):
    """Holds a device's present age. Each device has one such row."""

    device: str
    oldest_s: float
    """When the oldest packet that the server lacks was made."""
    since_s: float
    """When its age began to rise: the time of its latest delivery."""
    carrier: str
    """The vehicle that has that packet aboard, if any has."""
    is_known: bool
    is_removed: bool
    memory: str


Row = VisitRow | MissRow | DeliveryRow | DeviceRow | StateRow | PlanRow | FlightRow | NoteRow
TABLES: dict[Any, str] = {
    VisitRow: "visits",
    MissRow: "misses",
    DeliveryRow: "deliveries",
    DeviceRow: "devices",
    StateRow: "states",
    PlanRow: "plans",
    FlightRow: "flights",
    NoteRow: "notes",
}


class Entry(NamedTuple):
    """Holds all that is written in one transaction, so the ages always agree with the rows."""

    rows: list[Row]
    ages: dict[str, AgeRow]
    """The devices whose ages have changed."""
    began_s: float
    time_s: float
    memory: str
    heard: dict[str, int]
    """For each run of a bridge, the number of the last event that this entry includes."""


class Memory(NamedTuple):
    """Holds what a planner has left for the next one, as texts of JSON."""

    patrol: str
    devices: list[str]
