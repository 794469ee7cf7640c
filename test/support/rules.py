"""Watches the true state of a world's vehicle, and raises `RuleError` when a safety rule is broken.

Of the bridge it reads only what the operator is told. The rules have their numbers in
docs/flying.md. Where a rule depends on what the bridge could know, that is worked out from the
messages that have reached it. `course.py` has rule 8, `packets.py` rule 9, and `fairness.py` the
rest of rule 6.
"""

import math
from typing import NamedTuple

from aoi_planner.flight.findings import Verdict
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD, MISSION, RETURN
from support.course import Course
from support.fairness import Fairness
from support.packets import Ages
from support.sites import SERVER

_REQUEST_FOR = {
    MISSION: RequestKind.START,
    HOLD: RequestKind.PAUSE,
    RETURN: RequestKind.RETURN_HOME,
}
_MAY_REPLACE = (RequestKind.START, RequestKind.RETURN_HOME)
_CALLS_HOME = ("come home", "not guarded", "reports no level", "cannot be shortened")
# The bridge gets this long without a disturbance to put things right, or twice on a slow link.
_SETTLED_S = 25.0
_MEASURING_S = 50.0  # It gets this much more to measure a drain, and the takeoff's sag as long.
_DRAIN_KNOWN_S = 40.0  # Two levels that are this far apart tell the drain, even across a link cut.
_VIA_HOLD_S = 0.2  # A shorter hold than this only makes the vehicle brake.
_LOW_TRAVEL_M = 75.0  # It flies this far during an upload and by braking, or twice on a bad link.


class RuleError(AssertionError):
    def __init__(self, rule, text, log):
        super().__init__("\n".join([f"rule {rule}: {text}", *log]))
        self.rule, self.text = rule, text


class Snapshot(NamedTuple):
    armed: bool
    mode: tuple
    failsafe: bool
    items: list
    is_valid: bool
    """Whether the vehicle has accepted those items."""


class Rules:
    def __init__(self, world):
        self.world = world
        self.pending = {}  # The kind and the time of each request that has not been answered.
        self.auto_start_s = None
        self.disturbed_s = self.bridge_began_s = 0.0
        self.failsafe_s = self.swapped_s = -math.inf
        self.taken_over_s = None
        self.heard_s = -math.inf  # When the latest heartbeat that the bridge has heard was sent.
        self._heard_at_request_s = -math.inf
        self.heard_mode = None
        self.our_items = None  # The mission that we wrote last.
        self.foreign_items = None
        self.asked_m = set()  # The altitudes that the operator has asked for in this flight.
        self.latest_asked_m, self.altitude_s = None, 0.0
        self.has_landed_from_ours = self.is_flying_ours = False
        self.mode_left_s = None  # When a refused start of ours left Mission mode set.
        self.twin_s = math.inf
        self.has_heard_a_mission = False
        self.first_level_s = math.inf  # When this bridge first heard the battery's level.
        self.visits_at_restart = math.inf  # How many a shortened mission had left then.
        self.low_travel_m = 0.0
        self.takeoffs = self.uploads = self.unheard_failsafes = self.takeovers_since_takeoff = 0
        self._place = 0j
        self.altitude_m = 0.0  # On level ground, the true height of the mission that we wrote last.
        self.course, self.fairness = Course(world, self), Fairness(world, self)
        self.ages = Ages(world, self)

    def check(self, holds, rule, text):
        if not holds:
            raise RuleError(rule, text, self.world.log)

    # What the world tells us

    def on_request(self, kind):
        """Returns the reply for a request of the operator."""
        if not self.pending:  # A request that supersedes another goes by what that one had heard.
            self._heard_at_request_s = self.heard_s
        token, heard_s = object(), self._heard_at_request_s
        if kind is not RequestKind.CHECK:
            self.pending[token] = kind, self.world.now_s
        takeoffs, asked_s = self.takeoffs, self.world.now_s
        if kind in _MAY_REPLACE and self.world.commander.armed:
            self.foreign_items = None  # The operator has asked for it to be replaced.

        def reply(success, text):
            self.world.note(
                f"  {kind.value}: {success}, {text[:150] if kind.value != 'check' else ''}"
            )
            self.pending.pop(token, None)
            if kind is RequestKind.START and not success and self.takeoffs > takeoffs:
                self._on_failed_start(text)
            if kind is RequestKind.START and not success:
                self._on_refused_start(text, asked_s)
            # A takeover that had not been heard at a pause or a return passes for that request.
            is_one = kind is not RequestKind.CHECK and (self.taken_over_s or 0) >= heard_s
            if success and (kind is RequestKind.START or is_one or "by a way" in text):
                self.taken_over_s = None

        return reply

    def _on_failed_start(self, text):
        """A start that has armed the vehicle fails only if something else has happened too."""
        commander = self.world.commander
        is_flying = commander.armed and commander.mode == MISSION and not commander.failsafe
        is_explained = "may fly" in text or "superseded" in text or self.takeovers_since_takeoff
        self.check(not is_flying or is_explained, 1, "a start is reported as failed, and flies")

    def _on_refused_start(self, text, asked_s):
        """A start is not refused for a reason that is not true."""
        world = self.world
        if world.has_a_sound_link and asked_s > self.bridge_began_s + 12:
            self.check("does not report" not in text, 6, "a start fails for no reason")
        if not (world.is_in_a_fleet or self.latest_asked_m):
            self.check("started anew" not in text, 6, "a start is refused for its own height")
        lasts_s = (
            (world.commander.battery_pct - 15) / 100 * world.vehicle.parameters["SIM_BAT_DRAIN"]
        )
        if lasts_s > 400 and asked_s > self.swapped_s + 10:
            self.check("would serve no device" not in text, 6, "a good battery is refused")

    def on_auto_start(self):
        self.auto_start_s = self.world.now_s

        def reply(success, text):
            self.world.note(f"  auto_start: {success}, {text[:150]}")
            self.auto_start_s = None

        return reply

    def on_new_bridge(self):
        self.pending, self.auto_start_s, self.mode_left_s = {}, None, None
        self.bridge_began_s = self.disturbed_s = self.world.now_s
        self.has_heard_a_mission = False
        self.first_level_s = math.inf
        vehicle = self.world.vehicle
        # Only a mission that was shortened by the battery's report is known to fit.
        is_ours = self.is_flying_ours and vehicle.navigator.items is self.our_items
        is_known = is_ours and vehicle.commander.flown_s > 90 and not self.world.endurance_s
        tells_the_time = any(battery.current_a for battery in vehicle.batteries)
        is_shortened = is_known and self._fits_the_battery() and not tells_the_time
        self.visits_at_restart = self._rest_of_mission()[1] if is_shortened else math.inf
        if not self.world.commander.armed:  # On the ground it replaces whatever it finds.
            self.taken_over_s = self.foreign_items = None

    def on_altitude(self, altitude_m):
        self.asked_m.add(altitude_m)
        self.latest_asked_m, self.altitude_s = altitude_m, self.world.now_s

    def on_takeover(self):
        self.takeovers_since_takeoff += 1
        self.taken_over_s = self.world.now_s if self.taken_over_s is None else self.taken_over_s

    def on_continue(self):
        """That hands the vehicle back, even if PX4 then rejects our mission and holds at once."""
        if self.world.commander.armed and self.world.vehicle.navigator.items is self.our_items:
            self.taken_over_s = None

    def on_heard(self, message):
        if message.get_type() == "HEARTBEAT":
            self.heard_s = getattr(message, "sent_s", self.heard_s)
            self.heard_mode = message.custom_mode >> 16 & 0xFF, message.custom_mode >> 24
        elif message.get_type() == "BATTERY_STATUS":
            self.first_level_s = min(self.first_level_s, self.world.now_s)
        elif message.get_type() == "MISSION_CURRENT" and not self.has_heard_a_mission:
            self.has_heard_a_mission = self.world.status.state is not VehicleState.DISCONNECTED

    def asked(self):
        """Returns when each kind of request that is pending was made."""
        asked = dict(self.pending.values())
        if self.auto_start_s is not None:
            asked["auto_start"] = self.auto_start_s
        return asked

    def snapshot(self):
        commander, items = self.world.commander, self.world.vehicle.navigator.items
        return Snapshot(
            commander.armed, commander.mode, commander.failsafe, items, commander.mission_is_valid
        )

    # What our messages do

    def after_our_message(self, message, before):
        now = self.snapshot()
        if now.items is not before.items:
            self._on_written(before, now)
        elif now[:3] != before[:3] and message.get_type() == "COMMAND_LONG":
            self._on_command(message.asked, before, now)
        elif now[:3] != before[:3]:
            self.check(False, 1, f"our {message.get_type()} has changed the mode")
        if (twin := self.world.twin) and self.world.now_s > self.twin_s + 4:
            self.check(not twin.commander.armed, 1, "a second vehicle has been armed")

    def _on_command(self, asked, before, now):
        world = self.world
        world.note(f"  our command: {before[:3]} -> {now[:3]}")
        if not now.armed and now.mode != MISSION and before.mode == MISSION:
            self.mode_left_s = None  # The mode is being restored.
            return
        kind = _REQUEST_FOR.get(now.mode)
        if kind is RequestKind.START and kind not in asked and RequestKind.RETURN_HOME in asked:
            kind = RequestKind.RETURN_HOME  # Its way home is a mission.
        if now.mode == RETURN and now.armed:
            self.course.on_straight_return()
        if kind is RequestKind.START and kind not in asked and "auto_start" in asked:
            self.check(
                not self.has_landed_from_ours, 1, "auto_start flies a vehicle that has landed"
            )
            self.check(world.now_s < asked["auto_start"] + 60, 1, "auto_start has not lapsed")
        else:
            self.check(kind in asked, 1, f"nobody has asked for the mode {now.mode}")
        if before.failsafe and not now.failsafe and kind is not RequestKind.START:
            # No link can tell of a failsafe that begins while the command is on its way.
            is_unknowable = self.failsafe_s >= max(asked[kind], self.heard_s)
            self.check(is_unknowable, 2, f"{kind.value} has cancelled a failsafe")
            self.unheard_failsafes += 1
        if not now.armed and before.mode != MISSION:
            self.mode_left_s = world.now_s
        if now.armed and not before.armed:
            self.takeoffs += 1
            self._on_takeoff(min(asked.values()))

    def _on_takeoff(self, asked_s):
        world, vehicle = self.world, self.world.vehicle
        home, here = vehicle.home, vehicle.airframe.place
        self.takeovers_since_takeoff = 0
        self._place = here  # Being carried here is no travel.
        self.check(abs(home.place - here) <= 10.5, 4, "it starts far from its home")
        self.check(
            abs(home.height_m - vehicle.airframe.ground_m) <= 5, 7, "it starts with a wrong height"
        )
        last = [place for place, item in self._waypoints(to_the_return=True)][-1]
        rtl_type = vehicle.parameters["RTL_TYPE"]
        path = vehicle.rally_points.return_path(rtl_type, last, home.place, vehicle.navigator)
        self.check(
            path == [home.place] and rtl_type != 2, 4, "its mission does not end straight at home"
        )
        levels = [it.fresh_pct for it in vehicle.batteries if it.is_measured]
        self.check(min(levels, default=100) > 15, 4, "it starts on its reserve")
        self.course.on_takeoff()
        if world.has_a_state_file and self.latest_asked_m and asked_s > self.altitude_s:
            altitude_m = vehicle.navigator.items[0].z
            self.check(altitude_m >= self.latest_asked_m, 7, "it takes off for a lower altitude")
        if world.settings.upload_fence and not world.station_has_set_a_fence:
            for zone in world.plan.zones:
                points = [complex(*SERVER.east_north_m(point)) for point in zone.points]
                allows = vehicle.fence.allows(sum(points) / len(points))
                self.check(not allows, 4, "it starts with a zone missing from its fence")

    def _on_written(self, before, now):
        world, items = self.world, now.items
        new_m = round(world.vehicle.navigator.height_m(0), 1) if items else 0.0
        world.note(f"  we write {len(items)} items at {new_m} m")
        if not now.armed and items:  # Arming will move home to where it stands.
            new_m = items[0].z
        may_replace = any(kind in _MAY_REPLACE for kind, _ in self.pending.values())
        if not may_replace:
            knows = self.taken_over_s is not None and self.heard_s > self.taken_over_s
            is_back = now.mode == MISSION and not now.failsafe
            self.check(is_back or not (knows and now.armed), 2, "we write after a takeover")
            is_theirs = before.items is self.foreign_items
            self.check(not is_theirs, 2, "we overwrite someone else's mission")
        self.check(len(items) > 4, 3, "we write an empty mission")
        self.check(items[-1].command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, 4, "it does not return")
        self.check(now[:3] == before[:3] or world.station_has_set_a_fence, 3, "it is rejected")
        for place, item in self._waypoints():
            self.check(abs(place) < 2000, 5, "a bad position has moved a waypoint")
            self.check(item.params[0] > 0, 4, "PX4 could miss a waypoint, and never come home")
        if now.armed and before.items is self.our_items and self.is_flying_ours:
            if self.course.knows_home and not world.has_hills:
                old_m, is_asked = self.altitude_m, new_m in self.asked_m or not before.is_valid
                self.check(is_asked or new_m >= old_m, 7, f"it descends from {old_m} m unasked")
                is_the_same = is_asked or new_m == old_m
                self.check(is_the_same or not world.is_in_a_fleet, 7, "it changes layer")
            is_new = world.now_s < self.bridge_began_s + _SETTLED_S
            if is_new and world.now_s < self.first_level_s + _DRAIN_KNOWN_S:
                is_urgent = may_replace or "a new mission is due" in world.status.problem
                most = self.visits_at_restart + (len(world.places) if is_urgent else 0)
                most += bool(world.slow)  # A longer wait is a second waypoint at the same device.
                self.check(self._rest_of_mission()[1] <= most, 4, "a restart lengthens the flight")
        if self.course.knows_home or not (now.armed and self.is_flying_ours):
            self.altitude_m = new_m  # An upload that home has moved under is at no chosen height.
        self.our_items = items
        self.uploads += 1
        self.course.on_written()

    # What the vehicle does

    def after_step(self):
        world = self.world
        commander, navigator = world.commander, world.vehicle.navigator
        moved_m, self._place = abs(world.place - self._place), world.place
        is_on_ours = commander.armed and commander.mode == MISSION
        is_on_ours = is_on_ours and navigator.items is self.our_items
        if world.is_cut or not world.has_bridge or world.twin:
            self.disturbed_s = self.bridge_began_s = world.now_s
        if self.pending:
            self.disturbed_s = world.now_s
        if is_on_ours and not commander.failsafe:
            self.taken_over_s, self.is_flying_ours = None, True
        if not commander.armed:
            self._on_the_ground()
        self.course.after_step(is_on_ours)
        self.fairness.after_step(is_on_ours)
        self.ages.after_step()
        if not is_on_ours:
            self.low_travel_m = 0.0
            self._while_held()
            return
        self.mode_left_s = None
        is_level = not (world.has_hills or self.course.has_moved_home)
        if is_level and world.vehicle.airframe.height_m < navigator.height_m(0) - 3:
            self.low_travel_m += moved_m
            most_m = _LOW_TRAVEL_M * (2 if world.lag_s or world.loss else 1)
            self.check(self.low_travel_m < most_m, 7, "it travels before it has climbed")
        else:
            self.low_travel_m = 0.0
        if navigator.seq < 2:  # A mission is not shortened during its takeoff.
            self.disturbed_s = max(self.disturbed_s, world.now_s - _SETTLED_S / 2)
        settled_s = _SETTLED_S * (2 if world.lag_s else 1) + 2 * self.course.transfer_s
        if world.now_s % 5 == 0 and world.now_s > self.disturbed_s + settled_s:
            self._check_battery()
            self._check_devices()
            self._check_for_a_needless_cut()

    def _on_the_ground(self):
        world = self.world
        if self.is_flying_ours:
            # Until it has left the takeoff item, only a bridge that has seen it fly can know that.
            self.has_landed_from_ours |= world.vehicle.navigator.seq > 0
            self.is_flying_ours = False
        self.visits_at_restart = math.inf
        self.asked_m &= {self.latest_asked_m}
        if self.mode_left_s is not None and world.commander.mode == MISSION and not self.asked():
            quiet_s = world.now_s - max(self.mode_left_s, self.disturbed_s)
            self.check(quiet_s < _SETTLED_S, 1, "a refused start has left Mission mode set")

    def _while_held(self):
        """A vehicle that hovers on its reserve must be called home."""
        world, commander = self.world, self.world.commander
        if commander.armed and commander.mode == HOLD and commander.battery_pct < 12:
            if world.now_s > self.disturbed_s + _SETTLED_S:
                finding = world.status.battery
                is_told = not finding or any(words in finding.text for words in _CALLS_HOME)
                self.check(is_told, 4, "it hovers on its reserve, and nobody is told")

    def _check_battery(self):
        world = self.world
        if not all(battery.is_measured for battery in world.vehicle.batteries):
            is_told = self._is_told_of_the_battery
            self.check(is_told, 4, "the battery is not guarded, and nobody is told")
            return
        watched_s = min(world.now_s - self.bridge_began_s, world.commander.flown_s - _MEASURING_S)
        # Over hills, a mission whose plan is not known has no short cut.
        is_told = world.has_hills and "cannot be shortened" in world.status.battery.text
        if watched_s >= _MEASURING_S + _SETTLED_S and not is_told:
            self.check(self._fits_the_battery(), 4, "its mission outlasts its battery")

    def _check_for_a_needless_cut(self):
        world, commander = self.world, self.world.commander
        lasts_s = (commander.battery_pct - 15) / 100 * world.vehicle.parameters["SIM_BAT_DRAIN"]
        is_cut = any("battery does not reach" in warning for warning in world.status.warnings)
        if is_cut and not (world.endurance_s or self.course.has_moved_home):
            needed_s = 2 * world.plan.route.cycle_s + 200
            self.check(lasts_s < needed_s, 6, "a device is given up with a good battery")

    @property
    def _is_told_of_the_battery(self):
        finding = self.world.status.battery
        return finding is None or finding.verdict is not Verdict.PASS

    def _fits_the_battery(self):
        needed_s, visits = self._rest_of_mission()
        drain_s = self.world.vehicle.parameters["SIM_BAT_DRAIN"]
        return needed_s <= self.world.commander.battery_pct / 100 * drain_s or not visits

    def _rest_of_mission(self):
        """Returns the least time until it has landed, and how many visits to devices are ahead."""
        vehicle = self.world.vehicle
        navigator, here = vehicle.navigator, vehicle.airframe.place
        jumps, seq, time_s, devices = dict(navigator._jumps), navigator.seq, 0.0, 0
        return_seq = [it.command for it in navigator.items].index(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
        while (item := navigator.items[seq]).command != mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            if item.command == mav.MAV_CMD_DO_JUMP and jumps.get(seq, 0) < item.params[1]:
                jumps[seq], seq = jumps.get(seq, 0) + 1, int(item.params[0])
                continue
            if item.command == mav.MAV_CMD_NAV_WAYPOINT:
                place = navigator.places[seq]
                time_s, here = time_s + abs(place - here) / 10 + item.params[0], place
                # A mend over hills begins with a hold where it was written, which is no visit.
                is_a_mend = seq > return_seq and place == navigator.places[0]
                devices += item.params[0] > _VIA_HOLD_S and abs(place) > 1 and not is_a_mend
            if time_s > 2000:
                break
            seq += 1
        time_s += abs(vehicle.home.place - here) / 5 + self.altitude_m / 1.5
        return time_s, devices

    def _check_devices(self):
        """Each device has a waypoint, or the operator is told why not."""
        world = self.world
        status, places = world.status, [place for place, _ in self._waypoints()]
        is_told = status.problem or status.warnings or status.state is not VehicleState.FLYING
        if world.has_planner and status.laps_left > 1 and not is_told:
            if world.now_s > self.bridge_began_s + _SETTLED_S + _MEASURING_S:
                for name in self.fairness.healthy:
                    is_served = any(abs(complex(*world.places[name]) - it) < 1 for it in places)
                    is_served |= bool(world.range_m) or self.fairness.may_be_held_back
                    self.check(is_served, 6, f"device {name} is dropped in silence")

    def _waypoints(self, to_the_return=False):
        navigator = self.world.vehicle.navigator
        for place, item in zip(navigator.places, navigator.items, strict=True):
            if to_the_return and item.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
                return
            if item.command == mav.MAV_CMD_NAV_WAYPOINT:
                yield place, item
