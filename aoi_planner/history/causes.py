"""Names the reasons for which data gets overdue. The diagnostics and the report share them."""

from enum import Enum

from aoi_planner.history.rows import NO_BRIDGE
from aoi_planner.model.vehicle_state import VehicleState


class Cause(Enum):
    """Names why a device's data was overdue. The values are those of a report's `cause`."""

    LEFT_OUT = "left out"
    NO_ANSWER = "no answer"
    NO_SERVER = "no answer from the server"
    PAUSED = "paused"
    TAKEN_OVER = "taken over"
    WAITING = "waiting for a start"
    LINK_LOST = "link lost"
    NO_BRIDGE = "bridge not running"
    PLAN = "the plan cannot meet it"
    NEW_ROUTE = "change of route"
    SLOW = "slower than planned"
    UNKNOWN_AGE = "age unknown"
    UNKNOWN = "not known"


HINDRANCES = {
    NO_BRIDGE: Cause.NO_BRIDGE,
    VehicleState.DISCONNECTED.value: Cause.LINK_LOST,
    VehicleState.PAUSED.value: Cause.PAUSED,
    VehicleState.YIELDED.value: Cause.TAKEN_OVER,
    VehicleState.RETURNING.value: Cause.WAITING,
    VehicleState.IDLE.value: Cause.WAITING,
    VehicleState.UPLOADING.value: Cause.WAITING,
    VehicleState.READY.value: Cause.WAITING,
    VehicleState.STARTING.value: Cause.WAITING,
}
"""The cause that each state stands for, of those in which a vehicle collects no data."""
