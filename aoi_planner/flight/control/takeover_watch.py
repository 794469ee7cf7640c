"""Notices when someone else acts while a request of the operator is pending.

During a request the vehicle is between two states, so the control table cannot judge a heartbeat.
Instead we remember how the vehicle was when the request came, and what the request should make of
it. Anything else is the doing of a pilot, a ground station or a failsafe.
"""

from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry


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
        self.may_arm: bool = False
        """Whether a start of ours has been sent, so that the vehicle may be arming now."""
        if earlier:
            self._modes_before |= earlier._modes_before
            self._goals |= earlier._goals
            self.may_arm = earlier.may_arm

    @property
    def is_overruled(self) -> bool:
        """Whether the latest heartbeat shows that someone else has acted since the request."""
        telemetry = self._telemetry
        if not telemetry.armed:
            return self._was_armed and self._goal is FlightMode.MISSION
        if telemetry.failsafe and not self._may_end_a_failsafe:
            return True
        if telemetry.mode_name not in self._modes_before and telemetry.mode not in self._goals:
            return True
        armed_by_us = self.may_arm and telemetry.mode in (FlightMode.MISSION, self._goal)
        return not (self._was_armed or armed_by_us)

    def on_command_sent(self) -> None:
        """Note that the command for the goal has gone out."""
        if self._goal is FlightMode.MISSION:
            self.may_arm = True
