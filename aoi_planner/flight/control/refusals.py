"""Lists the requests that are refused at once, because they would be unsafe.

A refusal changes nothing: a request that was already pending goes on.
"""

from aoi_planner.flight.control.heartbeats import describe_takeover
from aoi_planner.flight.status import RequestKind
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry


def refusal(kind: RequestKind, telemetry: Telemetry, progress: Progress | None) -> str | None:
    """Return why this request must not be tried, or None if it may be."""
    if not telemetry.armed:
        return None
    # The laps were counted for one battery, and a start would fly all of them again.
    if kind is RequestKind.START and progress and progress.finished:
        return "all laps are flown: return home, and start again from the ground"
    # A request that is meant to make things safer must not cancel a failsafe that is doing more.
    stops_a_landing = kind is RequestKind.RETURN_HOME and telemetry.mode is FlightMode.LAND
    if telemetry.failsafe and (kind is RequestKind.PAUSE or stops_a_landing):
        return f"{describe_takeover(telemetry)}, and {kind.value} would cancel it"
    return None
