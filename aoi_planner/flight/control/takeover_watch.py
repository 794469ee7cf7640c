"""Notices when someone else acts while a request of the operator is pending.

During a request the vehicle is between two states, so the control table cannot judge a heartbeat.
Instead we remember how the vehicle was when the request came, and what the request should make of
it. Anything else is the doing of a pilot, a ground station or a failsafe.

The first heartbeat of an armed vehicle may be unclear. An autopilot that takes our start may show
the arming a moment before the new mode, as PX4 does, and that looks just like a pilot's arming. A
later heartbeat then decides.
"""

from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry

_MODE_LAG_S = 0.5  # A heartbeat that arrives this long after the arming has shown has the new mode.


class TakeoverWatch:
    """Holds what a vehicle may show during one request without having been taken over."""

    def __init__(
        self, telemetry: Telemetry, goal: FlightMode | None, earlier: "TakeoverWatch | None"
    ) -> None:
        """`earlier` watched the request that this one supersedes, whose command may still act."""
        self._telemetry = telemetry
        self._goal = goal
        self._was_armed = telemetry.armed
        # Only a start may take the vehicle from a failsafe that was under way already.
        self._may_end_a_failsafe = telemetry.failsafe and goal in (FlightMode.MISSION, None)
        self._modes_before: set[str] = {telemetry.mode_name}
        self._goals: set[FlightMode | None] = {goal}
        self._first_armed_s: float | None = None  # When a heartbeat first showed it armed.
        self.may_arm: bool = False
        """Whether a start of ours has been sent, so that the vehicle may be arming now."""
        if earlier:
            self._modes_before |= earlier._modes_before
            self._goals |= earlier._goals
            self.may_arm = earlier.may_arm

    @property
    def is_undecided(self) -> bool:
        """Whether the vehicle has just armed, and it is too early to tell if our start did that.

        Meanwhile nothing must be sent to the vehicle, and the operator must not be answered.
        """
        telemetry, armed_s = self._telemetry, self._first_armed_s
        has_just_armed = armed_s is None or telemetry.heartbeat_s < armed_s + _MODE_LAG_S
        if self._was_armed or not (self.may_arm and telemetry.armed and has_just_armed):
            return False
        return telemetry.mode is not FlightMode.MISSION and not telemetry.failsafe

    @property
    def is_overruled(self) -> bool:
        """Whether the latest heartbeat shows that someone else has acted since the request."""
        telemetry = self._telemetry
        if not telemetry.armed:
            return self._was_armed and (self._goal is FlightMode.MISSION or telemetry.failsafe)
        if self.is_undecided:
            return False
        if telemetry.failsafe and not self._may_end_a_failsafe:
            return True
        if telemetry.mode_name not in self._modes_before and telemetry.mode not in self._goals:
            return True
        armed_by_us = self.may_arm and telemetry.mode in (FlightMode.MISSION, self._goal)
        return not (self._was_armed or armed_by_us)

    def on_heartbeat(self) -> None:
        """Note that the telemetry has a new heartbeat."""
        if self._telemetry.armed and self._first_armed_s is None:
            self._first_armed_s = self._telemetry.heartbeat_s

    def on_command_sent(self) -> None:
        """Note that the command for the goal has gone out."""
        if self._goal is FlightMode.MISSION:
            self.may_arm = True
