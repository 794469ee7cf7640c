"""Which mission the vehicle holds: one of ours, or someone else's."""

import math
from collections.abc import Callable

from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.mission import FIRST_STOP_SEQ, TAKEOFF_SEQ, Mission
from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.reports import Visit
from aoi_planner.mavlink.steering import Steering
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.mavlink.track import Track
from aoi_planner.mavlink.visits import REPEATS_S
from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.plan import Plan, Stop

_VERDICT_S = 1.0  # PX4 checks a mission after acknowledging it, and objects within 0.1 s.
_LAG_S = 2.5  # For this long after a swap, a report may still be about the mission before.
_OVERDRAWN_LAPS = 0.75
_AT_THE_SERVER_M = 30.0


class Aboard:
    def __init__(
        self, channel: Channel, vehicle: Telemetry, on_visit: Callable[[Visit], None]
    ) -> None:
        self.progress: Progress | None = None
        """None unless the mission is ours."""
        self.id: int | None = None
        """The vehicle's id for it: None before its first report, 0 if it gives none."""
        self.seq = self.total = 0
        self.since_s = 0.0
        self.rejected = False
        """Whether PX4 has stored our mission, but will not fly it."""
        self.flawed = False
        """Whether it has to be written again, though its plan is the right one."""
        self.ages = AgeMeter()
        """Of this flight."""
        self._channel = channel
        self._vehicle = vehicle
        self._on_visit = on_visit
        self._track = Track()
        self._steering: Steering | None = None
        self._earlier_id: int | None = None
        self._last_visit: Stop | None = None
        self._doubt_until_s = 0.0  # Until then, a report may be of a visit that is long counted.

    def awaits_verdict(self, now_s: float) -> bool:
        return self.progress is not None and now_s - self.since_s < _VERDICT_S

    def written(
        self, mission: Mission, mission_id: int, seqs: tuple[int, int], now_s: float
    ) -> None:
        """`seqs` are the item that the vehicle is flying to, and the one that it should."""
        earlier, (seq, right) = self.progress, seqs
        progress = self._follow(mission, right)
        self._earlier_id, self.id, self.since_s = self.id, mission_id, now_s
        if earlier and earlier.unseen_since:  # It has flown the new one ever since the link went.
            progress.unseen_since = earlier.unseen_since
        elif self._vehicle.armed and earlier and earlier.under_way:
            self._doubt_until_s = now_s + _LAG_S
            if not mission.plan.flight.endurance_s:  # Else it is the battery that counts the laps.
                progress.spare_laps = earlier.laps_owed - progress.laps_owed
            # PX4 forgets a jump that it took during the upload, and would fly a lap too many.
            self.flawed = progress.spare_laps < -_OVERDRAWN_LAPS and mission.laps > 1
            progress.visits.follows(self._last_visit)
        if seq != right:
            self._steering = Steering(self._channel, seq, right, now_s)

    def recognised(self, mission: Mission, now_s: float) -> None:
        """The visits before are unknown, and are taken to be those of the timetable."""
        progress = self._follow(mission, self.seq)
        self._doubt_until_s = now_s + REPEATS_S
        if not self._vehicle.armed or mission.part:
            self._assume_turns(mission, flown=self._vehicle.armed or self.seq != TAKEOFF_SEQ)
        elif self._vehicle.fix and progress.under_way:
            here, time_s, visits = self._vehicle.fix.position, self._vehicle.time_s, []
            for stop in reversed(progress.ahead[-len(mission.cycle) :] * 2):
                time_s -= mission.plan.leg_s(here, stop)
                here = stop.position
                visits.append((stop.id, time_s))
            self.ages = AgeMeter()
            self.ages.track((stop.id for stop in mission.plan.devices), time_s)
            for visit in reversed(visits):
                self.ages.visit(*visit)
            progress.visits.follows(progress.ahead[-1])

    def ages_for(self, plan: Plan) -> AgeMeter:
        """With what the planner knows of the devices that this drone is to take over."""
        ages, now_s = self.ages.copy(), self._vehicle.time_s
        new = [stop.id for stop in plan.devices if stop.id not in ages.devices]
        ages.track((stop.id for stop in plan.devices), now_s)
        for name in new:
            ages.devices[name].known_s = now_s - plan.waited_s.get(name, 0.0)
        return ages

    def on_landed(self) -> None:
        """A landing at the server delivers, whoever has brought the vehicle there."""
        fix, last = self._vehicle.fix, self._last_visit
        if self.progress and fix and last and self.ages.oldest_aboard_s < math.inf:
            server = self.progress.mission.cycle[-1]
            if fix.position.distance_m(server.position) < _AT_THE_SERVER_M:
                self._visited(server, self._vehicle.time_s)

    def forget(self, mission_id: int) -> None:
        self.progress, self._steering, self._earlier_id, self.id = None, None, None, mission_id
        self.rejected = self.flawed = False

    def is_same(self, mission_id: int, now_s: float) -> bool:
        """Whether a report with this id is about the mission that we know of, or the one before."""
        lagging = mission_id == self._earlier_id and now_s - self.since_s < _LAG_S
        return self.id in (None, mission_id) or lagging

    def on_current(self, mission_id: int, seq: int, total: int, ours: bool, now_s: float) -> None:
        """`ours` says whether the control is."""
        if self.id not in (None, mission_id):
            return
        self.id, self.seq, self.total = mission_id, seq, total
        if self._steering and ours and self._steering.is_pending(seq, now_s):
            return
        self._steering = None
        if self.progress and self.progress.finished and seq < FIRST_STOP_SEQ:
            self.ages = AgeMeter()  # Armed again, PX4 begins a finished mission anew.
            self._follow(self.progress.mission, seq)
        if self.progress:
            stuck = self.progress.on_a_jump and self.progress.seq == seq
            self.progress.on_current(seq)
            if stuck and ours and self._vehicle.armed:
                onward = self.progress.mission.stop_seq_from(seq)
                if seq == self.progress.mission.jump_seq and self.progress.laps_left == 1:
                    onward = seq + 1
                self._steering = Steering(self._channel, seq, onward, now_s)

    def on_reached(self, seq: int, swapping: bool, now_s: float) -> None:
        if self.progress and self._vehicle.armed:
            self.progress.on_reached(seq, doubtful=swapping or now_s < self._doubt_until_s)

    def on_fix(self, fix: Fix, flying: bool) -> None:
        if self.progress:
            self.progress.on_fix(fix, flying)
        self._track.add(fix)

    def _assume_turns(self, mission: Mission, flown: bool) -> None:
        """The sorties take turns, so the one aboard tells which is due."""
        sorties, own = mission.plan.routes[0].sorties, {stop.id for stop in mission.route.devices}
        shares = [sum(stop.id in own for stop in sortie.devices) for sortie in sorties]
        due = shares.index(max(shares)) + flown
        for turn, sortie in enumerate(sorties):
            for stop in sortie.devices:
                waited_s = len(sorties) - (turn - due) % len(sorties)
                self.ages.devices[stop.id].known_s = self._vehicle.time_s - waited_s

    def _follow(self, mission: Mission, seq: int) -> Progress:
        self.progress = Progress(mission, seq, self._vehicle, self._track, self._visited)
        self._steering = None
        self.rejected = self.flawed = False
        if not self._vehicle.armed and not mission.plan.flight.endurance_s:
            self.ages, self._last_visit = AgeMeter(), None
        self.ages = self.ages_for(mission.plan)
        return self.progress

    def _visited(self, stop: Stop, time_s: float) -> None:
        self._last_visit = stop
        for member in stop.members if stop.kind != "via" else ():
            self.ages.visit(member.id, time_s)
            self._on_visit(Visit(member.id, time_s))
