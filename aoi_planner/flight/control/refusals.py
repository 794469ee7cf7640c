"""Lists the requests that are refused at once, because they would be unsafe.

A refusal changes nothing: a request that was already pending goes on.
"""

from aoi_planner.flight.control.heartbeats import describe_takeover
from aoi_planner.flight.status import RequestKind
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.telemetry import Telemetry


def refusal(kind: RequestKind, telemetry: Telemetry, progress: Progress | None) -> str | None:
    """Return why this request must not be tried, or None if it may be."""
    if not telemetry.armed:
        return None
    # The laps were counted for one battery, and a start would fly all of them again.
    if kind is RequestKind.START and progress and progress.finished:
        return "all laps are flown: return home, and start again from the ground"
    # Any mode command ends a failsafe, even one for the mode that the failsafe has chosen.
    if telemetry.failsafe and kind in (RequestKind.PAUSE, RequestKind.RETURN_HOME):
        return f"{describe_takeover(telemetry)}, and {kind.value} would cancel it"
    return None
