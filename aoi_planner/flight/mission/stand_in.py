"""Makes up a plan for a mission of ours whose real plan we do not have.

A bridge that restarts in flight may find no planner, or one whose devices have all moved. It must
still guard the battery, and everything that does so works on a plan.
"""

from collections.abc import Mapping
from dataclasses import replace

from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop, device_stop


class StandInPlan(Plan):
    """A plan with made-up names for its stops, so its visits are not reported. It has no zones."""

    @classmethod
    def through(cls, server: Stop, waypoints: Mapping[int, Stop]) -> "StandInPlan":
        """Return a plan for these waypoints, which are given by their number in the mission.

        Each counts as a device, so that a shortened mission cuts no corner of a detour.
        """
        stops = [
            replace(
                device_stop([f"waypoint {seq}"], waypoint.position, 0.0),
                altitude_m=waypoint.altitude_m,
            )
            for seq, waypoint in waypoints.items()
            if waypoint != server
        ]
        route = Route("", 0.0, (replace(server, kind="server", id="server"), *stops))
        return cls("", 0.0, 0.0, False, FlightSettings(), (route,))
