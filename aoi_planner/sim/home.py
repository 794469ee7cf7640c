"""Keeps the simulated vehicle's home, and moves it when PX4 would.

On the ground, home follows the vehicle. But PX4 main leaves it where it is while the mode is
Mission, and no version moves a home that was set by hand. A vehicle that is carried off then has
its home far away, and perhaps at another height. A mission's heights count from home, so a mission
that is being flown rises or sinks with it at once.
"""

from aoi_planner.sim.airframe import Airframe

_MOVED_M = 1.0  # Home follows a vehicle on the ground once that is this far from it.


class Home:
    """Holds the place of home. The vehicle's heights are reported and flown relative to it."""

    def __init__(
        self, airframe: Airframe, stays_in_mission_mode: bool, ground_amsl_m: float
    ) -> None:
        self.ground_amsl_m = ground_amsl_m
        """How far the ground on which the simulation began lies above mean sea level."""
        self.place = airframe.place
        self.height_m = 0.0
        """How far home lies above that ground."""
        self._airframe = airframe
        self._stays_in_mission_mode = stays_in_mission_mode
        self._is_set_by_hand = False

    def reset(self) -> None:
        """Take the ground beneath the vehicle for home, as after a reboot."""
        self.place, self.height_m = self._airframe.place, self._airframe.ground_m
        self._is_set_by_hand = False

    def set_by_hand(self, place: complex, height_m: float) -> None:
        """Put home at this place and height until the next reboot."""
        self.place, self.height_m, self._is_set_by_hand = place, height_m, True

    def follow(self, is_in_mission_mode: bool, is_arming: bool) -> None:
        """Move home to the disarmed vehicle, if PX4 would do that now."""
        if self._is_set_by_hand or (is_in_mission_mode and self._stays_in_mission_mode):
            return
        if is_arming or abs(self._airframe.place - self.place) > _MOVED_M:
            self.reset()
