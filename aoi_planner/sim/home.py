"""Keeps the simulated vehicle's home, and moves it when PX4 would.

On the ground, home follows the vehicle. But PX4 main leaves it where it is while the mode is
Mission, and no version moves a home that was set by hand. A vehicle that is carried off then has
its home far away, and perhaps at another height.
"""

from aoi_planner.sim.airframe import Airframe

_MOVED_M = 1.0  # Home follows a vehicle on the ground once that is this far from it.


class Home:
    """Holds the place of home. The vehicle's heights are reported and flown relative to it."""

    def __init__(self, airframe: Airframe, stays_in_mission_mode: bool) -> None:
        self.place = airframe.place
        self.below_ground_m = 0.0
        """How far home lies below the ground here. The vehicle reports that height when landed."""
        self._airframe = airframe
        self._stays_in_mission_mode = stays_in_mission_mode
        self._is_set_by_hand = False

    def reset(self) -> None:
        """Take the vehicle's place for home, as after a reboot."""
        self.place, self.below_ground_m, self._is_set_by_hand = self._airframe.place, 0.0, False

    def set_by_hand(self, place: complex, below_ground_m: float = 0.0) -> None:
        """Put home at this place until the next reboot."""
        self.place, self.below_ground_m, self._is_set_by_hand = place, below_ground_m, True

    def follow(self, is_in_mission_mode: bool, is_arming: bool) -> None:
        """Move home to the disarmed vehicle, if PX4 would do that now."""
        if self._is_set_by_hand or (is_in_mission_mode and self._stays_in_mission_mode):
            return
        if is_arming or self.below_ground_m or abs(self._airframe.place - self.place) > _MOVED_M:
            self.reset()
