"""Checks on the true state that no device's trouble and no weak battery starves another device."""

import math
from collections import Counter

SLOW_TRANSFER_S = 10.0
_OVERHEAD_M = 4.0


class Fairness:
    """In a season, a healthy device gets a visit within two cycles, in flights and in time."""

    def __init__(self, world, rules):
        self.world, self.rules = world, rules
        self.is_a_season = False
        self.moving = self.out_of_reach = None
        self.contact_s = Counter()
        self._flights_since = Counter()
        self._flown_since_s = Counter()
        self._was_armed = False
        self._moved_s, self._places = -math.inf, dict(world.places)

    @property
    def healthy(self):
        """The devices of this drone that stay in place, can be reached and answer."""
        planned = {stop.id for stop in self.world.plan.devices}
        return sorted(planned - {self.moving, self.out_of_reach, self.world.dead})

    @property
    def may_be_held_back(self):
        """Whether a device has moved so recently that the bridge may be waiting for it to rest."""
        return self.world.now_s < self._moved_s + 45

    def after_step(self, is_on_ours):
        world = self.world
        if world.places != self._places:
            self._moved_s, self._places = world.now_s, dict(world.places)
        if not self.is_a_season:
            return
        step_s, is_armed = 0.5, world.commander.armed
        for name, place in world.places.items():
            is_near = is_armed and abs(complex(*place) - world.place) <= world.range_m + _OVERHEAD_M
            self.contact_s[name] = self.contact_s[name] + step_s if is_near else 0.0
            if self.contact_s[name] >= (SLOW_TRANSFER_S if name == world.slow else step_s):
                self._flights_since[name] = self._flown_since_s[name] = 0
        has_landed, self._was_armed = self._was_armed and not is_armed, is_armed
        healthy = self.healthy
        for name in world.places.keys() - set(healthy):
            self._flights_since[name] = self._flown_since_s[name] = 0
        for name in healthy:
            self._flights_since[name] += has_landed
            self._flown_since_s[name] = self._flown_since_s[name] + step_s if is_on_ours else 0.0
            self._check(name)

    def _check(self, name):
        """At worst, a cycle takes a flight for each device. The flight of its visit is counted."""
        world = self.world
        if name == world.slow and world.endurance_s:
            return  # Its plan may leave the battery no time for a longer wait.
        is_in_turn = self._flights_since[name] <= 2 * len(world.places)
        self.rules.check(is_in_turn, 6, "a device is left out of flight after flight")
        waits_s = 4 * 4.0 * world.settings.is_confirmed + SLOW_TRANSFER_S * bool(world.slow)
        most_s = 2 * (world.plan.route.cycle_s + waits_s) + 30 + 25 * world.has_hills
        self.rules.check(self._flown_since_s[name] <= most_s, 6, "a device waits for two cycles")
