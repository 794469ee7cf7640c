"""What the supervisor is asked, and what it tells."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum


class Request(Enum):
    UPLOAD = "upload"
    START = "start"
    PAUSE = "pause"
    RETURN_HOME = "return_home"


Reply = Callable[[bool, str], None]
"""Called exactly once for each request, with its success and a line for the operator."""


class State(Enum):
    """The values are those of the `vehicle/state` topic."""

    DISCONNECTED = "disconnected"
    IDLE = "idle"
    CHECKING = "checking"
    UPLOADING = "uploading"
    READY = "ready"
    STARTING = "starting"
    FLYING = "flying"
    PAUSED = "paused"
    RETURNING = "returning"
    YIELDED = "yielded"


class Held(Enum):
    """What has become of our mission. An acknowledged upload is only `STORED`."""

    NONE = "none"
    STORED = "stored"
    RUNNING = "running"
    REJECTED = "rejected"


@dataclass(frozen=True)
class Status:
    state: State
    reason: str = ""
    """Why it is disconnected, has yielded, or could not start yet."""
    plan_id: str = ""
    """The plan that the vehicle is known to hold."""
    laps_left: int = 0
    problem: str = ""
    """Why the vehicle does not hold the newest plan."""
    mission: Held = Held.NONE
    warnings: tuple[str, ...] = ()
    """What does not stop the patrol, but should be known."""


@dataclass(frozen=True)
class Visit:
    stop_id: str
    time_s: float
