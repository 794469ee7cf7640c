"""Defines what the flight logic needs to know about an autopilot.

Nothing in `flight/` imports an autopilot's folder. To support another autopilot, subclass
`Autopilot`, `Mission` and `MissionStore` in a folder beside `px4/`, and add it to the list in
`autopilots.py`. `docs/architecture.md` lists what the shared code assumes of it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.findings import Finding
from aoi_planner.flight.limits.vehicle_limits import VehicleLimits
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.store import MissionStore
from aoi_planner.mavlink.modes import FlightMode, ReportedMode
from aoi_planner.model.plan import Plan


@dataclass(frozen=True)
class Timing:
    """Holds the delays with which an autopilot acts and reports."""

    mission_check_s: float
    """It checks a mission only after storing it. If it has not objected by then, it accepts it."""
    latest_rejection_s: float
    """A rejection that is stamped this soon after an upload is the verdict on that upload."""
    stale_report_s: float
    """For this long after an upload, a report may still be about the mission before."""
    reached_repeats_s: float
    """For this long, it may report a waypoint that it has reached again."""
    start_retry_s: float
    """It denies a start for about this long after an upload."""


@dataclass(frozen=True)
class Rejection:
    """The autopilot's report that it will not fly the mission that it holds."""

    reason: str
    boot_s: float
    """When it happened, as a time since the autopilot booted."""
    names_the_cause: bool
    """It is false for a report that only says that the mission is invalid."""
    is_holding: bool
    """Whether the autopilot says that it has switched to Hold mode because of it."""


@dataclass(frozen=True)
class Setup:
    """Holds what the preflight check has read from a vehicle, and what to judge that against."""

    parameters: Mapping[str, float]
    """The values of `Autopilot.setup_parameters`. Some may be missing."""
    rally_points: Sequence[Position] | None
    """It is None if they could not be read."""
    home: Position | None
    last_waypoint: Position | None
    """Where the mission's closing return begins."""
    plan: Plan | None
    reserve_pct: float
    limits: VehicleLimits


class Autopilot(ABC):
    """Translates between the flight logic and one kind of autopilot. It keeps no state."""

    name: str
    mav_autopilot: int
    """The MAV_AUTOPILOT of its heartbeats, by which it is recognised."""
    timing: Timing
    mission_store: MissionStore
    mission_type: type[Mission]
    """The subclass of `Mission` that lays out its items."""
    start_command: tuple[int, tuple[float, ...]]
    """The MAV_CMD and the parameters that arm the vehicle, and fly from the current item."""
    limit_parameters: Sequence[str]
    """The names of the parameters that `limits` needs."""
    setup_parameters: Sequence[str]
    """The names of the parameters that `check_setup` needs."""

    @abstractmethod
    def decode_mode(self, custom_mode: int) -> ReportedMode:
        """Return the flight mode that a heartbeat shows."""

    @abstractmethod
    def command_for(self, mode: FlightMode) -> tuple[int, tuple[float, ...]]:
        """Return the MAV_CMD and the parameters that switch to Mission, Hold or Return mode.

        None of them may arm the vehicle. Mission mode goes on from the current item.
        """

    @abstractmethod
    def command_to_restore(self, custom_mode: int) -> tuple[int, tuple[float, ...]]:
        """Return the MAV_CMD and the parameters that switch to the mode that a heartbeat showed."""

    @abstractmethod
    def limits(self, values: Mapping[str, float]) -> VehicleLimits:
        """Return the limits that these parameter values set. Some values may be missing."""

    @abstractmethod
    def check_setup(self, setup: Setup) -> list[Finding]:
        """Return the lines of the preflight check about the parameters and the rally points."""

    @abstractmethod
    def rejection(self, event: Message) -> Rejection | None:
        """Return the rejection that an EVENT message reports, or None for any other event."""

    @abstractmethod
    def recognise(self, items: Sequence[Item], plan: Plan | None) -> Mission | None:
        """Return the mission that these items are, if we wrote it for the site of this plan.

        Without a plan, any mission in our form is returned, with a `StandInPlan`.
        """
