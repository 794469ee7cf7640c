"""Who is in control: every transition that the vehicle's own reports can cause."""

from enum import Enum, auto

from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.px4 import Mode, mode_name
from aoi_planner.mavlink.telemetry import Telemetry


class Phase(Enum):
    GROUND = auto()
    CHECKING = auto()
    FLYING = auto()
    PAUSED = auto()
    RETURNING = auto()
    YIELDED = auto()


_EXPECTED = {
    Phase.GROUND: (),
    Phase.CHECKING: (),
    Phase.FLYING: (Mode.MISSION,),
    Phase.PAUSED: (Mode.HOLD,),
    Phase.RETURNING: (Mode.RETURN, Mode.LAND),
}


def next_phase(
    phase: Phase, vehicle: Telemetry, progress: Progress | None, inspected: bool
) -> tuple[Phase, str]:
    """The phase after a heartbeat, and the reason if it is a takeover.

    Nothing here leaves YIELDED: only the operator does.
    """
    finished = progress is not None and progress.finished
    if phase is Phase.YIELDED:
        return phase, ""
    if not vehicle.armed:
        if phase is Phase.FLYING and not finished:
            return Phase.YIELDED, takeover(vehicle)
        return Phase.GROUND, ""
    if vehicle.failsafe:
        return Phase.YIELDED, takeover(vehicle)
    if vehicle.mode in _EXPECTED[phase]:
        return phase, ""
    if vehicle.mode == Mode.MISSION and phase is not Phase.RETURNING:
        if progress:  # Started from a ground station or a switch, or by us before a restart.
            return Phase.FLYING, ""
        if not inspected:
            return Phase.CHECKING, ""
        return Phase.YIELDED, "the vehicle is flying a mission that is not ours"
    if vehicle.mode == Mode.RETURN and finished and phase is Phase.FLYING:
        return Phase.RETURNING, ""
    return Phase.YIELDED, takeover(vehicle)


def takeover(vehicle: Telemetry) -> str:
    if not vehicle.armed:
        return "someone else disarmed the vehicle"
    who = "a failsafe" if vehicle.failsafe else "someone else"
    return f"{who} has the vehicle in {mode_name(vehicle.mode)} mode"
