"""Defines what the parts of the mission sync return to each other and to the supervisor."""

from dataclasses import dataclass


@dataclass(frozen=True)
class UploadConfirmed:
    """The vehicle is now known to hold the mission that we last uploaded."""


@dataclass(frozen=True)
class UploadFailed:
    """A mission or a fence could not be put on the vehicle."""

    reason: str
    is_transient: bool
    """Whether the link was at fault, so that the same upload may work at the next try."""
    passes_in_flight: bool = False
    """Whether only the vehicle's present position is at fault. Nothing has been sent then."""


@dataclass(frozen=True)
class ForeignMission:
    """Someone else has written a mission. Its id is 0 if the autopilot gives none."""

    mission_id: int


@dataclass(frozen=True)
class MissionRejected:
    """The autopilot has stored our mission, but will not fly it."""

    is_holding: bool
    """Whether it says that it has switched to Hold mode because of that."""
    reason: str


SyncResult = UploadConfirmed | UploadFailed | ForeignMission | MissionRejected


@dataclass(frozen=True)
class SyncStatus:
    """Holds what a pending request needs to know about the vehicle's mission."""

    is_accepted: bool
    """Whether the vehicle holds the wanted plan, and has had the time to object to it."""
    is_transferring: bool
    """Whether a transfer is under way that must end before the vehicle can hold that plan."""
    problem: str
    """Why the vehicle does not hold the newest plan."""
