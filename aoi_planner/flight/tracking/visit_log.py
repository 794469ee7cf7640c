"""Keeps the visits of one vehicle across its missions, as the ages of its devices.

The mission builder needs those ages to choose where to join a new cycle. A try that has failed
counts as a visit there, so that a dead device draws the vehicle no more than a healthy one. After
a restart of the bridge the earlier visits are unknown, and are estimated from the timetable.
"""

import math
from collections.abc import Callable
from functools import partial

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.stand_in import StandInPlan
from aoi_planner.flight.payload import NO_PAYLOAD, Payload
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.tracking.contact_log import ContactLog
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import GAP_S
from aoi_planner.flight.tracking.tries import Tries
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.ages import AgeMeter, Visit
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop

_AT_THE_SERVER_M = 30.0  # A landing within this distance of the server delivers the data.
_MOVED_M = 10.0  # A device that is this far beyond its range has moved away from its waypoint.


class VisitLog:
    """Records each visit and passes it on. All times are on the vehicle's clock."""

    def __init__(
        self,
        telemetry: Telemetry,
        on_visit: Callable[[Visit], None],
        settings: VehicleSettings | None = None,
        payload: Payload = NO_PAYLOAD,
    ) -> None:
        self.last_stop: Stop | None = None
        self.contacts: ContactLog | None = None
        """It is None until the vehicle holds a mission of ours."""
        self.tries = Tries()
        self.devices_reached = 0
        """How often the vehicle has finished its hold at a device."""
        self.newest: Plan | None = None
        """The newest plan, which may know that a device has moved although the mission does not."""
        self.moved_away: set[str] = set()
        """The devices that were no longer there when the vehicle last came for them."""
        self._moved_out_of_range: set[str] = set()
        """The devices that were in range until a new plan moved them. Leaving those is no visit."""
        self._plan: Plan | None = None
        self._settings = settings or VehicleSettings()
        self._payload = Payload(payload.on_begin, partial(self._on_miss, payload))
        self._has_taken_off = False
        self._track_s = -math.inf  # The time of the latest position that the contacts have.
        self._telemetry = telemetry
        self._on_visit = on_visit
        self._knows_the_names = True
        self._ages = AgeMeter()

    def ages_for(self, plan: Plan) -> AgeMeter:
        """Return a copy of the ages for this plan, with the present contacts as visits."""
        ages = self._ages_of(plan)
        for name in self.contacts.being_visited if self.contacts else ():
            ages.visit(name, self._telemetry.time_s)
        return ages

    def tries_for(self, plan: Plan) -> Tries:
        """Return the tries, in which this plan's new devices have begun to wait."""
        self.tries.track(plan, self._telemetry.time_s)
        return self.tries

    def _ages_of(self, plan: Plan) -> AgeMeter:
        """Return a copy of the ages, for the devices of this plan.

        A device that this vehicle takes over from another has waited as long as the plan says.
        """
        ages, now_s = self._ages.copy(), self._telemetry.time_s
        new = [stop.id for stop in plan.devices if stop.id not in ages.devices]
        ages.track((stop.id for stop in plan.devices), now_s)
        for name in new:
            ages.set_known_since(name, now_s - plan.waited_s.get(name, 0.0))
        return ages

    def follow(self, plan: Plan) -> None:
        """Keep the ages of this plan's devices from now on.

        A patrol without battery swaps begins afresh on the ground. One with swaps goes on.
        """
        if not self._telemetry.armed and not plan.flight.endurance_s:
            self._ages, self.last_stop, self.contacts = AgeMeter(), None, None
        self._plan, self._ages = plan, self._ages_of(plan)
        self.tries.track(plan, self._telemetry.time_s)
        self.moved_away &= self._ages.devices.keys()
        self._knows_the_names = not isinstance(plan, StandInPlan)
        if self.contacts is None:
            is_aloft = self._has_taken_off = self._telemetry.armed
            self.contacts = ContactLog(plan, self._settings, self._count, self._payload, is_aloft)
        self.contacts.follow(plan, self._knows_the_names)
        self._moved_out_of_range = {
            name for name in self.contacts.being_visited if self._is_far_from(name)
        }

    def _is_far_from(self, name: str) -> bool:
        """Return whether the vehicle is well out of a device's range, where its plan has that."""
        device, fix = self._plan and self._plan.route.radios.get(name), self._telemetry.fix
        if not (device and fix):
            return False
        return device.position.distance_m(fix.position) > (device.range_m or 0.0) + _MOVED_M

    def on_fix(self, fix: Fix) -> None:
        """Follow the track from the first takeoff on."""
        self._has_taken_off |= self._telemetry.armed
        if self.contacts and self._has_taken_off:
            self.contacts.on_position(fix.position, fix.time_s)
            self._track_s, self._moved_out_of_range = fix.time_s, set()

    def forget_ages(self) -> None:
        self._ages = AgeMeter()

    def record(self, stop: Stop, time_s: float) -> None:
        """Note that the vehicle has finished its hold at this stop."""
        self.last_stop = stop
        self.devices_reached += stop.kind == "device"
        if self.contacts:
            self.contacts.on_waypoint(stop, time_s, self._is_in_a_gap(time_s))

    def _is_in_a_gap(self, time_s: float) -> bool:
        """Return whether this time lies in a gap of the track that is just being closed."""
        has_a_track = self._track_s > -math.inf
        has_a_gap = has_a_track and self._telemetry.time_s > self._track_s + GAP_S
        return has_a_gap and time_s > self._track_s

    def _count(self, name: str, time_s: float) -> None:
        self._ages.visit(name, time_s)
        if self._has_moved_away(name):
            self.moved_away.add(name)
        elif self._knows_the_names and name not in self._moved_out_of_range:
            self.moved_away.discard(name)
            is_estimated = self._is_in_a_gap(time_s) and not self._settings.is_confirmed
            self._on_visit(Visit(time_s, name, is_estimated=is_estimated))

    def _on_miss(self, payload: Payload, miss: Visit) -> None:
        if miss.stop_id in self._ages.devices:
            self._ages.visit(miss.stop_id, miss.time_s)
        payload.on_miss(miss)

    def _has_moved_away(self, name: str) -> bool:
        """Return whether the newest plan has the device elsewhere, out of the vehicle's reach.

        A confirmed exchange proves the opposite.
        """
        held, newest, fix = self._plan, self.newest, self._telemetry.fix
        if not (held and newest and fix) or newest is held or self._settings.is_confirmed:
            return False
        before, now = (plan.route.radios.get(name) for plan in (held, newest))
        if before is None or now is None or name == SERVER_ID or before.position == now.position:
            return False
        # A device with a range is served from beside it, so the vehicle was never at its old place.
        passed = (self.last_stop or fix).position if before.range_m else before.position
        nearest_m = now.position.distances_m([fix.position, passed]).min()
        return bool(nearest_m > (now.range_m or 0.0) + _MOVED_M)

    def record_landing(self, mission: Mission) -> None:
        """Note the devices that the flight has left over, and count a landing at the server.

        That landing is a delivery, whoever has brought the vehicle there.
        """
        self.tries.on_landing(mission, self._telemetry.time_s)
        fix, server = self._telemetry.fix, mission.cycle[-1]
        if fix and self.last_stop and self._ages.oldest_carried_s < math.inf:
            if fix.position.distance_m(server.position) < _AT_THE_SERVER_M:
                self.record(server, self._telemetry.time_s)

    def assume_two_laps(self, progress: Progress, here: Position) -> None:
        """Assume that the vehicle has come here by flying the last two laps on time."""
        mission, time_s, visits = progress.mission, self._telemetry.time_s, []
        for stop in reversed(progress.ahead[-len(mission.cycle) :] * 2):
            time_s -= mission.plan.leg_s(here, stop)
            here = stop.position
            delivery = [stop] if stop.kind == "server" else []
            visits += [
                (served.id, time_s + stop.hold_s) for served in (*stop.served[::-1], *delivery)
            ]
        self._ages = AgeMeter()
        self._ages.track((stop.id for stop in mission.plan.devices), time_s)
        for visit in reversed(visits):
            self._ages.visit(*visit)
