"""Defines what an operator can ask of a vehicle, and what is reported about it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum

from aoi_planner.flight.findings import Finding
from aoi_planner.model.vehicle_state import VehicleState


class RequestKind(Enum):
    """What an operator can ask for. The last four values are the names of the ROS services."""

    UPLOAD = "upload"
    START = "start"
    PAUSE = "pause"
    RETURN_HOME = "return_home"
    CHECK = "check"

    @property
    def needs_mission(self) -> bool:
        """Whether the vehicle must hold our mission before this request can succeed."""
        return self in (RequestKind.UPLOAD, RequestKind.START)


Reply = Callable[[bool, str], None]
"""It is called exactly once for each request, with its success and a line for the operator."""


class MissionState(Enum):
    """What has become of our mission. An acknowledged upload is only `STORED`."""

    NONE = "none"
    STORED = "stored"
    RUNNING = "running"
    REJECTED = "rejected"


@dataclass(frozen=True)
class Status:
    """Holds all that the operator is told about one vehicle at one moment."""

    state: VehicleState
    reason: str = ""
    """Why it is disconnected, has yielded, or could not start yet."""
    plan_id: str = ""
    """The id of the plan that the vehicle is known to hold."""
    laps_left: int = 0
    problem: str = ""
    """What is wrong with the flight, or why the vehicle does not hold the newest plan."""
    mission: MissionState = MissionState.NONE
    warnings: tuple[str, ...] = ()
    """What the operator should know, although it does not stop the patrol."""
    battery: Finding | None = None
    """How the battery is guarded. It is None until a vehicle has been heard."""
    slowness: float = 1.0
    """The share of real time at which a slow simulation runs. It is 1 for any other vehicle."""
    cause: str = field(default="", compare=False)
    """Who or what has caused the latest change of control, for the history."""
