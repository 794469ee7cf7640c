"""Defines how much `MissionSync` may do to the vehicle. The control state decides that."""

from enum import IntEnum


class WritePermission(IntEnum):
    """What may be done with the vehicle's mission.

    Each of the first four permissions includes all those before it.
    """

    NONE = 0
    """The sync only listens."""
    READ = 1
    """It may download the mission."""
    WRITE = 2
    """It may upload a mission when the plan changes, and set the current item and the speed."""
    PREPARE_START = 3
    """It must also upload if the mission could not be started from where the vehicle is."""
    PREPARE_RETURN = 4
    """Instead of that, it must upload a mission that only leads home."""
