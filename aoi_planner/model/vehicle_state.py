"""Defines the states that a bridge publishes, and that the planner of a fleet listens to."""

from enum import Enum


class VehicleState(Enum):
    """Names what a bridge reports about its vehicle. The values are those of `vehicle/state`."""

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
