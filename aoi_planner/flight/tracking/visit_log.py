"""Keeps the visits of one vehicle across its missions, as the ages of its devices.

The mission builder needs those ages to choose where to join a new cycle, and which sortie is due.
After a restart of the bridge the earlier visits are unknown, and are estimated from the timetable.
"""

import math
from collections.abc import Callable

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.stand_in import StandInPlan
from aoi_planner.flight.payload import NO_PAYLOAD, Payload
from aoi_planner.flight.tracking.contact_log import ContactLog
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import GAP_S
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.ages import AgeMeter, Visit
from aoi_planner.model.plan import Plan
from aoi_planner.model.settings import ExchangeSettings
from aoi_planner.model.stop import Stop

_AT_THE_SERVER_M = 30.0  # A landing within this distance of the server delivers the data.


class VisitLog:
    """Records each visit and passes it on. All times are on the vehicle's clock."""

    def __init__(
        self,
        telemetry: Telemetry,
        on_visit: Callable[[Visit], None],
        settings: ExchangeSettings | None = None,
        payload: Payload = NO_PAYLOAD,
    ) -> None:
        self.last_stop: Stop | None = None
        self.contacts: ContactLog | None = None
        """It is None until the vehicle holds a mission of ours."""
        self._settings, self._payload = settings or ExchangeSettings(), payload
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
        self._ages = self._ages_of(plan)
        self._knows_the_names = not isinstance(plan, StandInPlan)
        if self.contacts is None:
            is_aloft = self._has_taken_off = self._telemetry.armed
            self.contacts = ContactLog(plan, self._settings, self._count, self._payload, is_aloft)
        self.contacts.follow(plan, self._knows_the_names)

    def on_fix(self, fix: Fix) -> None:
        """Follow the track from the first takeoff on."""
        self._has_taken_off |= self._telemetry.armed
        if self.contacts and self._has_taken_off:
            self.contacts.on_position(fix.position, fix.time_s)
            self._track_s = fix.time_s

    def forget_ages(self) -> None:
        self._ages = AgeMeter()

    def record(self, stop: Stop, time_s: float) -> None:
        """Note that the vehicle has finished its hold at this stop."""
        self.last_stop = stop
        if self.contacts:
            is_estimated = self._telemetry.time_s > self._track_s + GAP_S and time_s > self._track_s
            self.contacts.on_waypoint(stop, time_s, is_estimated)

    def _count(self, name: str, time_s: float) -> None:
        self._ages.visit(name, time_s)
        if self._knows_the_names:
            self._on_visit(Visit(time_s, name))

    def record_landing(self, mission: Mission) -> None:
        """Note the devices that the flight has given up, and count a landing at the server.

        That landing is a delivery, whoever has brought the vehicle there.
        """
        for name in self._ages.devices.keys() & set(mission.given_up):
            self._ages.devices[name].given_up_s = self._telemetry.took_off_s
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

    def assume_sorties_in_turn(self, mission: Mission, has_flown: bool) -> None:
        """Make up waiting times by which this mission's sortie is due, or else the one after it."""
        sorties, own = mission.plan.route.sorties, {stop.id for stop in mission.route.devices}
        shares = [sum(stop.id in own for stop in sortie.devices) for sortie in sorties]
        due = shares.index(max(shares)) + (1 if has_flown else 0)
        for turn, sortie in enumerate(sorties):
            waited_s = len(sorties) - (turn - due) % len(sorties)
            for stop in sortie.devices:
                self._ages.set_known_since(stop.id, self._telemetry.time_s - waited_s)
