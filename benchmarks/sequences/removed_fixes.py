"""Lists the safety fixes, each with a change of the source text that takes it out.

Each entry has the module, the text to replace and what replaces it. Some fixes have two guards that
each suffice, and then both are taken out.
"""

REMOVED_FIXES = {
    "An event is counted once": [
        ("history.vehicle_log", "batch.events[run.heard + 1 - batch.first :]", "batch.events"),
    ],
    "A bridge keeps its events until they are stored": [
        ("flight.events.outbox", "run.drop(count.stored -", "run.drop(count.heard -"),
    ],
    "The time for which no planner ran counts": [
        (
            "history.patrol_clock",
            'ClockReading(*memory["reading"]) if memory else reading',
            "reading",
        ),
    ],
    "An outage of unknown length makes the ages unknown": [
        ("history.computer_clocks", "Elapsed(now.steady_s, False)", "Elapsed(now.steady_s, True)"),
    ],
    "A replan counts no visit to a device that it has moved away": [
        ("flight.tracking.visit_log", " and name not in self._moved_out_of_range:", ":"),
    ],
    "A resumed mission is handed back": [
        ("flight.control.states", "S.RETURNING, *NOT_OURS),", "S.RETURNING, S.CHECKING),"),
    ],
    "A mission is guarded without its plan": [
        (
            "flight.sync.recovery",
            "None) if self._telemetry.armed else None",
            "None) if 0 else None",
        ),
    ],
    "A battery without a level is reported": [
        ("flight.sync.battery_guard", "if gauge.tells_the_level or", "if True or"),
        ("flight.sync.battery_guard", "if self._budget.gauge.left_s() == math.inf:", "if False:"),
    ],
    "Any battery id counts": [
        ("flight.battery_gauge", '== "BATTERY_STATUS":', '== "BATTERY_STATUS" and message.id < 2:'),
        ("flight.sync.battery_guard", "if gauge.tells_the_level or", "if True or"),
    ],
    "The worst battery counts": [
        (
            "flight.battery_gauge",
            "return min(times_s, default=math.inf)",
            "return max(times_s, default=math.inf)",
        ),
    ],
    "A changed fence does not stop the shortening": [
        (
            "flight.sync.upload_schedule",
            "elif flown and self._guard.needs_shortening",
            "elif False",
        ),
        ("flight.sync.mission_sync", "self._guard.turn_home_if_due(now_s)", "pass"),
    ],
    "The way home is counted": [
        ("flight.mission.way_home", "    time_s = path_s(", "    return 0.0\n    time_s = path_s("),
    ],
    "A start on the reserve is refused": [
        ("flight.preflight.checks", 'Finding(FAIL, "battery"', 'Finding(WARN, "battery"'),
    ],
    "A shortened mission stands after a restart": [
        ("px4.recognition", "if laps == 1:", "if flight.endurance_s and laps == 1:"),
        ("flight.sync.battery_guard", "gauge.is_measuring or is_unheard", "False"),
    ],
    "Laps are shortened once the drain is known": [
        ("flight.battery", "self.estimate_s(plan, estimate)", "self.allowance_s(plan)"),
    ],
    "A held vehicle is called home": [
        ("flight.sync.battery_guard", "if plan and armed and not is_flying", "if False"),
    ],
    "The planner keeps a height across a restart": [
        (
            "planning.replanning.live_settings",
            "if self._start_up.get(name) == change.start_up:",
            "if False:",
        ),
    ],
    "The bridge keeps its height when the planner restarts": [
        ("flight.gate.plan_change", "if not plan.start_up_heights or", "if True or"),
    ],
    "A fleet's drone keeps its layer": [
        (
            "flight.gate.plan_change",
            "if plan.start_up_heights and is_in_either",
            "if False and is_in_either",
        ),
    ],
    "It climbs first": [
        (
            "flight.mission.builder",
            "is_off = must_change_height(fix, self._plan)",
            "is_off = False",
        ),
    ],
    "It climbs first late in the takeoff": [
        (
            "flight.mission.builder",
            "if telemetry.armed and not must_change_height(telemetry.fix, self._plan):",
            "if telemetry.armed:",
        ),
    ],
    "auto_start lapses": [
        ("flight.control.auto_start", "if 0 < self._timeout_s <", "if 0 > self._timeout_s >"),
    ],
    "auto_start does not fly a vehicle that has landed": [
        ("flight.control.auto_start", "elif supervisor.may_have_flown and", "elif False and"),
    ],
    "Two vehicles with one id are refused": [
        ("flight.client", "if self._twins.conflict:", "if False:"),
    ],
    "A refused start restores the mode": [
        ("flight.control.supervisor", "self._restorer.on_start_sent()", "pass"),
    ],
    "A pause waits for a fresh heartbeat": [
        (
            "flight.control.operator_request",
            "return self._heartbeat.has_come(heartbeat_s) and heartbeat_s > fresh_s",
            "return True",
        ),
    ],
    "A return does not cancel a failsafe": [
        (
            "flight.control.refusals",
            "kind in (RequestKind.PAUSE, RequestKind.RETURN_HOME)",
            "kind is RequestKind.PAUSE",
        ),
        ("flight.control.takeover_watch", " and goal in (FlightMode.MISSION, None)", ""),
    ],
    "A home that was left behind is refused": [
        ("flight.preflight.checks", "_FROM_HOME_M = (5.0, 10.0)", "_FROM_HOME_M = (5.0, 1e9)"),
    ],
    "A wrong height on the ground is refused": [
        ("flight.preflight.checks", "_HEIGHT_M = (2.0, 5.0)", "_HEIGHT_M = (2.0, 1e9)"),
    ],
    "A rally point that takes the return is refused": [
        (
            "px4.preflight",
            'return FAIL, f"the mission would land',
            'return WARN, f"the mission would land',
        ),
    ],
    "A return along the mission is refused": [
        (
            "px4.preflight",
            "return FAIL, \"so the mission's closing",
            "return WARN, \"so the mission's closing",
        ),
    ],
    "Polygons come first in the fence": [
        (
            "flight.limits.fitted_fence",
            "key=lambda zone: bool(zone.radius_m)",
            "key=lambda zone: 0",
        ),
    ],
    "The fence is written only while home is clear": [
        ("flight.limits.fence_writer", "if home and (zone :=", "if False and (zone :="),
        ("flight.limits.fence_writer", "if self._written and home", "if False and home"),
    ],
    "A mission that cannot be shortened is left alone": [
        (
            "flight.sync.upload_schedule",
            "if flown.has_more_left_than(mission):",
            "if True:",
        ),
    ],
    "The way ahead is checked when control comes back": [
        ("flight.watch.flight_watch", "self._missions.held.faults_ahead(progress):", "[]:"),
    ],
    "Heights are put right when home is moved": [
        ("mavlink.telemetry", "self.datum_m = altitude_m", "pass"),
    ],
    "A return goes round the zones and over the ground": [
        ("flight.control.return_choice", "bool(self._sync.straight_return_faults())", "False"),
    ],
    "A start as the vehicle disarms does not arm it unchecked": [
        (
            "flight.control.operator_request",
            "autopilot.start_command if self._arms",
            "autopilot.start_command if self.needs_mission",
        ),
    ],
    "A plan that is edited by hand passes the gate": [
        (
            "flight.sync.checked_missions",
            "if faults := self.route_faults(plan, flown):",
            "if faults := []:",
        ),
        (
            "flight.sync.checked_missions",
            "faults = gate.mission_faults(mission, situation)",
            "faults = []",
        ),
        (
            "flight.sync.held_mission_checks",
            "return gate.mission_faults(",
            "return [] and (",
        ),
    ],
    "A start resumes over terrain": [
        (
            "flight.sync.held_mission_checks",
            "key, not self.faults_ahead(progress)",
            "key, mission.plan.is_level and not self.faults_ahead(progress)",
        ),
    ],
    "A start begins again for a new zone": [
        ("flight.control.supervisor", "self._start_over_for_a_new_zone(now_s)", "pass"),
    ],
    "A new zone counts although its plan is not uploaded": [
        ("flight.sync.upload_schedule", "self._plans.note_a_missed_upload()", "pass"),
    ],
    "A failsafe's return clears the ground": [
        ("flight.gate.gate", "yield from return_faults(", "return_faults("),
        (
            "flight.sync.checked_missions",
            "if faults := self.route_faults(plan, flown):",
            "if faults := []:",
        ),
    ],
    "A missed waypoint is noticed": [
        ("flight.watch.flight_watch", "if trouble := leg.trouble(fix):", "if trouble := None:"),
    ],
    "The closing return does not climb": [
        ("flight.mission.way_home", "return top_m - height_m if top_m >", "return 0.0 if top_m >"),
    ],
    "A miss counts as a try": [
        (
            "flight.tracking.visit_log",
            "payload.on_miss(miss)",
            "self.tries.missed = miss.stop_id; payload.on_miss(miss)",
        ),
        (
            "flight.tracking.tries",
            "return min(self._latest.get(",
            "return (-1, 0) if stop.id == vars(self).get('missed') else min(self._latest.get(",
        ),
    ],
    "The next flight begins with what was given up": [
        ("flight.mission.turns", "or not tries.is_left_over(first):", "or True:"),
    ],
    "A sortie that the battery cuts short has had its turn": [
        ("flight.tracking.tries", "if first and (self._had", "if False and (self._had"),
    ],
    "The turn survives a restart": [
        ("flight.tracking.tries", "first = next_index(mission, seq, stops)", "first = 0"),
    ],
    "A device that keeps moving is given up": [
        ("flight.sync.replan_pace", "return self._turns >= _FREE_TURNS and", "return False and"),
    ],
    "A slow transfer gets a longer wait": [
        ("flight.sync.upload_schedule", "return contacts.transfer_left_s", "return 0.0"),
    ],
    "The time remaining counts once it has settled": [
        ("flight.battery_gauge", "return self._has_settled", "return True"),
    ],
    "A new battery is not judged by the old one": [
        ("flight.battery_gauge", "_SAME_BATTERY_PCT = 8.0", "_SAME_BATTERY_PCT = 1e9"),
    ],
    "A start whose mode shows late is no takeover": [
        (
            "flight.control.takeover_watch",
            "if self._was_armed or not (self.may_arm and",
            "if True or not (self.may_arm and",
        ),
    ],
    "A mission over terrain is known after its devices have moved": [
        (
            "flight.gate.plan_change",
            "old_m, new_m = _altitude_m(flown, plan),",
            "old_m, new_m = flown.flight.altitude_m,",
        ),
    ],
}
