"""Checks rule 8 on the true state: what we write is safe, and a flight gone wrong is noticed."""

import math

import numpy as np

from aoi_planner.sim.commander import MISSION, RETURN
from support.true_path import (
    clearances_m,
    is_in_zone,
    least_flight_s,
    points_ahead,
    return_clearances_m,
    zone_entered,
)

_TOLD_S = 10.0  # An error is due this soon, or later by what a bad link costs.
_MENDED_S = 40.0
_LOW_M = 6.0  # A path may be this far under the least height.
_EDITED_LOW_M = 15.0  # The gate knows the ground only as well as a plan's coarse grid has it.
_HEARD_S = 12.0  # A change of a parameter or of home is surely known after this long.
_MOST_UPLOADS = 12  # More than this in one place, or without any cause, get it nowhere.


class Course:
    def __init__(self, world, rules):
        self.world, self.rules = world, rules
        self.return_set_s = self.home_moved_s = self.zones_changed_s = -math.inf
        self.may_not_know_home = False
        """Whether home was moved while no bridge saw it, which leaves its height a guess."""
        self.has_an_edited_plan = False
        self._danger_s = self._on_ours_s = math.inf
        self._uploads_here, self._upload_place = 0, 0j
        self._unasked_uploads = 0
        self._closing_m = None
        self._was_on_ours = self._has_left_its_legs = False

    @property
    def has_moved_home(self):
        return self.home_moved_s > -math.inf

    def on_takeoff(self):
        world = self.world
        self.home_moved_s, self.may_not_know_home, self._uploads_here = -math.inf, False, 0
        if world.vehicle.navigator.items is not self.rules.our_items:
            return  # Someone has written another mission while our command was on its way.
        if world.endurance_s:
            is_short = least_flight_s(world.vehicle) <= world.endurance_s * 1.02 + 5
            self.rules.check(is_short, 4, "its mission outlasts its endurance")
        self._check_the_return(points_ahead(world.vehicle)[1:], "it takes off although")

    def on_moved_home(self):
        self.home_moved_s, self._has_left_its_legs = self.world.now_s, True

    def on_written(self):
        world, rules = self.world, self.rules
        points, is_armed = points_ahead(world.vehicle), world.commander.armed
        is_near = is_armed and abs(world.place - self._upload_place) < 30
        self._uploads_here = self._uploads_here + 1 if is_near else 0
        self._upload_place = self._upload_place if is_near else world.place
        is_calm = world.now_s > rules.disturbed_s + 25
        rules.check(
            self._uploads_here < _MOST_UPLOADS or not is_calm, 4, "uploads hold it in place"
        )
        is_quiet = is_calm and is_armed and not (rules.fairness.moving or world.slow)
        self._unasked_uploads = self._unasked_uploads + 1 if is_quiet else 0
        rules.check(self._unasked_uploads < _MOST_UPLOADS, 4, "the uploads do not stop")
        self._danger_s = math.inf
        was_begun_before = world.upload_began_s < self.zones_changed_s + 1
        if not self.knows_home or not self._knows_the_plan or was_begun_before:
            return
        # The vehicle has flown on during the upload, so the way to the first waypoint is left out.
        written = points[1:] if is_armed else points
        if written and (is_armed or abs(world.place - points[0][0]) < 3):
            danger = self._danger_of(written, is_armed)
            rules.check(not danger, 8, f"we write a mission that {danger}")
            if not is_armed or not self._is_a_way_out:
                self._check_the_return(written, "we write a mission although")

    def on_straight_return(self):
        """Our own command has set it off."""
        world, vehicle = self.world, self.world.vehicle
        if not (world.has_a_sound_link and world.has_planner and self._knows_the_plan):
            return
        top_m = max(vehicle.airframe.height_m, self._return_m)
        line = [(vehicle.airframe.stopping_place(), top_m), (vehicle.home.place, top_m)]
        if world.now_s > self.return_set_s + _HEARD_S and self.knows_home:
            is_clear = not world.has_hills or clearances_m(line, True).min() > 0
            self.rules.check(is_clear, 8, "our return flies into the ground")
        if not world.station_has_set_a_fence and world.now_s > self.zones_changed_s + 2:
            zone = zone_entered(line, world.plan.zones, 3.0)
            self.rules.check(not zone, 8, "our return crosses a zone")

    def after_step(self, is_on_ours):
        world, rules = self.world, self.rules
        if self.has_moved_home and world.now_s < rules.bridge_began_s + 10:
            self.may_not_know_home = True
        self._watch_the_closing_return(is_on_ours)
        self._check_for_a_false_alarm()
        if not is_on_ours or rules.pending or not self._knows_the_plan:
            self._danger_s = self._on_ours_s = math.inf
            return
        self._on_ours_s = min(self._on_ours_s, world.now_s)
        if world.now_s % 1 or self.may_not_know_home:
            return
        danger = "has missed a waypoint" if self._is_past_its_waypoint else None
        if not danger and world.vehicle.navigator.seq >= 2:
            danger = self._danger_of(points_ahead(world.vehicle)[:3], True)
        self._danger_s = min(self._danger_s, world.now_s) if danger else math.inf
        lasted_s = world.now_s - max(self._danger_s, rules.bridge_began_s + 8 + self.transfer_s)
        if danger and lasted_s > _TOLD_S + 2 * world.lag_s + (5 if world.loss else 0):
            rules.check(world.status.problem, 8, f"it {danger}, and nobody is told")
            is_given_up = "no mission has helped" in world.status.problem
            rules.check(
                lasted_s < _MENDED_S + 2 * self.transfer_s or is_given_up,
                8,
                f"it {danger}, and is left to it",
            )

    @property
    def _is_past_its_waypoint(self):
        """Whether the vehicle is drifting, and no longer gets nearer to its waypoint.

        The drift begins some metres before the waypoint, which may take seconds to fly.
        """
        vehicle = self.world.vehicle
        if not vehicle.navigator._drift:
            return False
        target = vehicle.navigator.places[vehicle.navigator.seq]
        level_mps, rise_mps = vehicle.airframe.velocity, vehicle.airframe.climb_mps
        above_m = vehicle.airframe.height_m - vehicle.navigator.height_m(vehicle.navigator.seq)
        beside_m = self.world.place - target
        east, north = beside_m.real * level_mps.real, beside_m.imag * level_mps.imag
        return east + north + above_m * rise_mps >= 0  # The scalar product of offset and velocity.

    def _check_for_a_false_alarm(self):
        """Only a missed waypoint, a moved home or another's mission takes it off our legs."""
        world, navigator = self.world, self.world.vehicle.navigator
        is_anothers = world.commander.armed and navigator.items is not self.rules.our_items
        self._has_left_its_legs |= bool(navigator._drift) or is_anothers
        if world.now_s % 5 == 0 and world.has_bridge and not self._has_left_its_legs:
            is_alarmed = world.status.problem.startswith("on its way to")
            self.rules.check(not is_alarmed, 8, "the watch gives a false alarm")

    def _watch_the_closing_return(self, is_on_ours):
        world, navigator = self.world, self.world.vehicle.navigator
        has_begun = self._was_on_ours and world.commander.mode == RETURN
        is_calm = world.now_s > max(self.rules.bridge_began_s, self.home_moved_s) + 30
        if has_begun and is_calm and navigator.reached == navigator.seq and self._knows_the_plan:
            self._closing_m = world.vehicle.airframe.height_m
        elif world.commander.mode != RETURN or self.home_moved_s >= world.now_s - 1:
            self._closing_m = None
        elif self._closing_m is not None and not self.may_not_know_home:
            climb_m = world.vehicle.airframe.height_m - self._closing_m
            self.rules.check(climb_m < 4, 4, "its closing return climbs")
        self._was_on_ours = is_on_ours and world.commander.mode == MISSION

    def _danger_of(self, points, is_aloft):
        """What is wrong with the path, other than on the way out of where it begins."""
        world = self.world
        heights_m = clearances_m(points, world.has_hills)
        least_m = world.start_up_m - (_EDITED_LOW_M if self.has_an_edited_plan else _LOW_M)
        is_low = heights_m < least_m
        if is_aloft:
            is_low &= np.logical_or.accumulate(~is_low) | (heights_m < heights_m[0] - _LOW_M)
        if is_low.any():
            return "is too near the ground"
        zones = [*world.plan.zones, *(zone for zone in world.plan.route.keep_out if zone.radius_m)]
        if world.commander.armed:  # No way home avoids a zone that has been put round home.
            zones = [zone for zone in zones if not is_in_zone(world.vehicle.home.place, zone)]
        if not self.has_moved_home and (name := zone_entered(points, zones, 1.0)):
            return f"crosses the zone or the pad {name}"
        return None

    def _check_the_return(self, points, words):
        world = self.world
        if world.has_hills and points and world.now_s > self.return_set_s + _HEARD_S:
            home = world.vehicle.home.place if world.commander.armed else world.place
            is_bad = return_clearances_m(points, home, self._return_m) < 0
            if world.commander.flown_s > 1:
                is_bad &= np.logical_or.accumulate(~is_bad)
            self.rules.check(not is_bad.any(), 8, f"{words} a return would meet the ground")

    @property
    def transfer_s(self):
        """How long the mission takes to read or to write, at one round trip for each item."""
        world = self.world
        return len(world.vehicle.navigator.items) * (world.lag_s + 10 * world.loss)

    @property
    def _return_m(self):
        vehicle = self.world.vehicle
        home_m = vehicle.home.height_m if vehicle.commander.armed else vehicle.airframe.ground_m
        return home_m + vehicle.parameters["RTL_RETURN_ALT"]

    @property
    def _is_a_way_out(self):
        """Whether the mission that it held had become unsafe too."""
        return self.has_moved_home or self.world.vehicle.parameters["RTL_RETURN_ALT"] < 100

    @property
    def knows_home(self):
        """Whether a mission that is stored now was made after the latest move of home."""
        heard_s = self.home_moved_s + 8 + self.transfer_s
        return not self.may_not_know_home and self.world.now_s > heard_s

    @property
    def _knows_the_plan(self):
        """Whether the bridge has a plan for the mission, which is the only way to know the site."""
        world = self.world
        return world.has_bridge and (not world.commander.armed or bool(world.status.plan_id))
