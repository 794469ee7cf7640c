"""Flies the stored mission item by item, as PX4's navigator does in Mission mode.

An item with a position is done when the vehicle has come within its acceptance radius and its hold
is over. Other items take a single step. DO_JUMP items are followed on the way from one item to the
next, so they do not normally become current.

On entering Mission mode the vehicle first climbs vertically to the height of its target. A new
mission or a new current item cancels that climb, and the height then changes evenly along the leg.

PX4 main can be too low at the end of a steep climb, and miss a waypoint at which it does not brake.
It never turns back, but follows the leg's line onwards until it gets another mission or item.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from enum import Enum, auto

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import mav
from aoi_planner.sim.airframe import CLIMB_MPS, DESCENT_MPS, Airframe, Setpoint
from aoi_planner.sim.home import Home
from aoi_planner.sim.stored_item import StoredItem

_HEIGHT_TOLERANCE_M = 0.8  # An item is reached only this close to its height.
_ARRIVED_M = 1.0  # This close to an item, the vehicle makes straight for its height.
_CLIMBS_TO_A_MISS = 5  # One of so many steep climbs misses its waypoint, if that has no hold.
_SHORTEST_MISSED_LEG_M = 20.0
_DRIFT_MPS = 1.0  # The speed along the leg's line after a miss.


class NextMode(Enum):
    """Names the flight mode that takes over when the mission ends, returns or lands."""

    HOLD = auto()
    RETURN = auto()
    LAND = auto()


class Navigator:
    """Holds the mission and the progress through it, and steers the airframe along it.

    `seq` is the index of the current item, and `reached` that of the last one done. `on_jump` is
    called with the index of each DO_JUMP that is taken.
    """

    def __init__(
        self,
        airframe: Airframe,
        origin: Position,
        home: Home,
        on_jump: Callable[[int], None],
        brakes_on_slopes: bool,
    ) -> None:
        """With `brakes_on_slopes`, it stops at each end of a sloping leg, as PX4 1.15 does."""
        self._brakes_on_slopes = brakes_on_slopes
        self.items: Sequence[StoredItem] = []
        self.places: list[complex] = []
        self.mission_id = 0
        self.seq = 0
        self.reached: int | None = None
        self.finished = False
        self.speed_mps = airframe.limits.cruise_mps
        self.forced_misses = 0
        """How many of the next waypoints are missed, whatever their hold. Tests set this."""
        self.origin = origin
        self._airframe = airframe
        self._risky_climbs = 0
        # Whether the current waypoint is missed is decided once, when the vehicle gets near it.
        self._miss_is_decided = False
        self._drift: tuple[complex, float] | None = None  # The direction and the slope of a drift.
        self._home = home
        self._on_jump = on_jump
        self._climbs_at: complex | None = None
        self._leg_start, self._leg_start_height_m = airframe.place, airframe.height_m
        self._jumps: Counter[int] = Counter()
        self._held_s: float | None = None
        self._exit_speed_mps: float | None = None

    def load(self, items: Sequence[StoredItem], mission_id: int, flagged: int | None) -> None:
        """Replace the mission, and make the item with the index `flagged` current.

        If none is flagged, the old index is kept, cut to the last item. The old speed is always
        kept.
        """
        self.items, self.mission_id = items, mission_id
        self.places = [
            self._airframe.place if (place := item.place(self.origin)) is None else place
            for item in items
        ]
        self._jumps.clear()
        self.reached = None
        self.go_to(max(0, min(self.seq, len(items) - 1)) if flagged is None else flagged)

    def go_to(self, seq: int) -> None:
        """Make this item the current one, with its hold yet to begin."""
        self.seq, self._held_s, self._exit_speed_mps = seq, None, None
        self.finished, self._climbs_at = False, None
        self._miss_is_decided, self._drift = False, None
        self._leg_start, self._leg_start_height_m = self._airframe.place, self._airframe.height_m

    def resume(self) -> None:
        """Go on after Mission mode has been entered.

        The speed becomes that of the last speed item before the current item, or else the default
        cruise speed.
        """
        self.speed_mps, self.reached = self._airframe.limits.cruise_mps, None
        for item in self.items[: self.seq]:
            self._apply_speed(item)
        self.go_to(self.seq)
        self._climbs_at = self._airframe.stopping_place()

    def height_m(self, seq: int) -> float:
        """Return an item's height as the airframe counts it, or the vehicle's if it has none."""
        item = self.items[seq]
        is_above_the_sea = item.frame == mav.MAV_FRAME_GLOBAL_INT
        height_m = item.z + (-self._home.ground_amsl_m if is_above_the_sea else self._home.height_m)
        return height_m if math.isfinite(height_m) else self._airframe.height_m

    def step(self, step_s: float) -> NextMode | None:
        """Fly the current item for one step. Return the mode that must take over, if any."""
        item, airframe = self.items[self.seq], self._airframe
        if item.has_position:
            if self._climbs(step_s) or not self._fly_to(item, step_s):
                return None
        else:
            airframe.step(Setpoint(airframe.stopping_place(), airframe.height_m, 0.0), step_s)
            self._apply_speed(item)
            if item.command == mav.MAV_CMD_DO_JUMP:
                # PX4 hovers if a client's upload or command has made a jump the current item.
                return None
        self.reached = self.seq
        if item.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            return NextMode.RETURN
        if item.command == mav.MAV_CMD_NAV_LAND:
            return NextMode.LAND
        following = self._after(self.seq, take_jumps=True)
        if following is None:
            self.finished = True
            return NextMode.HOLD
        climbs_at = self._climbs_at  # An item without a position leaves the climb to the next.
        self.go_to(following)
        self._climbs_at = climbs_at
        return None

    def _climbs(self, step_s: float) -> bool:
        """Go on with the climb that precedes the first leg, and return whether that still lasts."""
        airframe, place, height_m = self._airframe, self._climbs_at, self.height_m(self.seq)
        if place is None:
            return False
        if airframe.height_m >= height_m - _HEIGHT_TOLERANCE_M:
            self.go_to(self.seq)
            return False
        airframe.step(Setpoint(place, height_m, self.speed_mps), step_s)
        return True

    def _along_the_leg(self, place: complex, height_m: float) -> tuple[float, float, float]:
        """Return the height, the speed and the slope for now. A steep leg is flown slowly."""
        left_m = abs(place - self._airframe.place)
        if left_m > abs(place - self._leg_start):  # It has overshot the corner while it braked.
            self._leg_start = self._airframe.place
        length_m, rise_m = abs(place - self._leg_start), height_m - self._leg_start_height_m
        if abs(rise_m) <= _HEIGHT_TOLERANCE_M or min(length_m, left_m) < _ARRIVED_M:
            return height_m, self.speed_mps, 0.0
        vertical_mps = CLIMB_MPS if rise_m > 0 else DESCENT_MPS
        speed_mps = min(self.speed_mps, vertical_mps * length_m / abs(rise_m))
        return height_m - rise_m * min(1.0, left_m / length_m), speed_mps, rise_m / length_m

    def _fly_to(self, item: StoredItem, step_s: float) -> bool:
        """Fly towards the item, and return whether it is done.

        Its hold begins when the vehicle is within the acceptance radius and at the item's height.
        """
        airframe, place = self._airframe, self.places[self.seq]
        height_m = self.height_m(self.seq)
        if item.command == mav.MAV_CMD_NAV_LAND:
            height_m = airframe.height_m
        hold_s, radius_m = item.params[:2]
        radius_m = radius_m if radius_m > 0 else airframe.limits.acceptance_radius_m
        step_m = abs(airframe.velocity) * step_s
        if not self._miss_is_decided and abs(place - airframe.place) <= radius_m + step_m:
            self._miss_is_decided, self._drift = (
                True,
                self._drift_after_a_miss(item, place, height_m),
            )
        if self._drift:
            self._drift_on(*self._drift, step_s)
            return False
        if self._exit_speed_mps is None:
            self._exit_speed_mps = 0.0 if hold_s > 0 else self._corner_speed(radius_m)
        now_height_m, speed_mps, slope = self._along_the_leg(place, height_m)
        is_level = abs(height_m - airframe.height_m) <= _HEIGHT_TOLERANCE_M
        exit_speed_mps = 0.0 if self._brakes_on_slopes and not is_level else self._exit_speed_mps
        is_a_waypoint = item.command == mav.MAV_CMD_NAV_WAYPOINT
        climb_mps = slope * abs(airframe.velocity)
        setpoint = Setpoint(
            place, now_height_m, speed_mps, exit_speed_mps, is_a_waypoint, climb_mps
        )
        airframe.step(setpoint, step_s)
        if self._held_s is not None:
            self._held_s += step_s
        elif abs(place - airframe.place) <= radius_m:
            if abs(height_m - airframe.height_m) <= _HEIGHT_TOLERANCE_M:
                self._held_s = 0.0
        return self._held_s is not None and not self._held_s < hold_s

    def _drift_after_a_miss(
        self, item: StoredItem, place: complex, height_m: float
    ) -> tuple[complex, float] | None:
        """Return the direction and the slope of the leg if its waypoint is missed, or else None."""
        leg, rise_m = place - self._leg_start, height_m - self._leg_start_height_m
        if item.command != mav.MAV_CMD_NAV_WAYPOINT or abs(leg) < _SHORTEST_MISSED_LEG_M:
            return None
        is_steep = rise_m / abs(leg) * self.speed_mps >= CLIMB_MPS
        may_miss = is_steep and not (item.params[0] > 0 or self._brakes_on_slopes)
        self._risky_climbs += may_miss
        if self.forced_misses:
            self.forced_misses -= 1
        elif not may_miss or self._risky_climbs % _CLIMBS_TO_A_MISS:
            return None
        return leg / abs(leg), rise_m / abs(leg)

    def _drift_on(self, direction: complex, slope: float, step_s: float) -> None:
        airframe = self._airframe
        speed_mps, ahead = _DRIFT_MPS / math.hypot(1, slope), airframe.place + 100 * direction
        onward = Setpoint(ahead, airframe.height_m, speed_mps, speed_mps, True, slope * speed_mps)
        airframe.step(onward, step_s)

    def _corner_speed(self, radius_m: float) -> float:
        following = self._after(self.seq, take_jumps=False)
        if following is None or not self.items[following].has_position:
            return 0.0
        rise_m = self.height_m(following) - self.height_m(self.seq)
        if self._brakes_on_slopes and abs(rise_m) >= _HEIGHT_TOLERANCE_M:
            return 0.0
        return self._airframe.corner_speed(self.places[self.seq], self.places[following], radius_m)

    def _after(self, seq: int, take_jumps: bool) -> int | None:
        """Return the index of the next item that is not a jump, or None at the mission's end.

        Without `take_jumps` this only looks ahead, and uses up none of a jump's repeats.
        """
        seq += 1
        for _ in self.items:
            if seq >= len(self.items):
                break
            if self.items[seq].command != mav.MAV_CMD_DO_JUMP:
                return seq
            target, repeats = self.items[seq].params[:2]
            due = self._jumps[seq] < repeats
            if due and take_jumps:
                self._jumps[seq] += 1
                self._on_jump(seq)
            seq = int(target) if due else seq + 1
        return None

    def _apply_speed(self, item: StoredItem) -> None:
        if item.command == mav.MAV_CMD_DO_CHANGE_SPEED and item.params[1] > 0:
            self.speed_mps = item.params[1]
