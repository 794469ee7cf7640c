"""Follows the flown track through the ranges of a plan, and passes the contacts to a rule.

Between two positions the track is taken as straight. Across a gap in the positions, it leads over
the waypoints whose visits have been estimated. If there are none, and the vehicle has not plainly
flown straight on, nothing is counted for the gap.
"""

import math

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.payload import Payload
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.tracking.recent_track import GAP_S
from aoi_planner.model.ages import Visit
from aoi_planner.model.exchanges.assumed import AssumedExchanges
from aoi_planner.model.exchanges.confirmed import ConfirmedExchanges
from aoi_planner.model.exchanges.rule import ExchangeRule, Report
from aoi_planner.model.plan import Plan
from aoi_planner.model.range_watch import RangeWatch
from aoi_planner.model.stop import Stop

_SLACK_M = 1.0  # A waypoint may lie at the very edge of a range, and positions are only samples.
_STRAIGHT_ON = 0.6  # A gap that covers ground at this share of the speed has been flown straight.


class ContactLog:
    """Holds the contacts of one flight. All times are on the vehicle's clock."""

    def __init__(
        self,
        plan: Plan,
        settings: VehicleSettings,
        on_visit: Report,
        payload: Payload,
        is_aloft: bool,
    ) -> None:
        self._confirmed = ConfirmedExchanges(
            on_visit,
            is_aloft,
            lambda name, time_s: payload.on_begin(Visit(time_s, name)),
            lambda name, time_s: payload.on_miss(Visit(time_s, name)),
        )
        self._confirmed.timeout_s, self._is_confirmed = settings.wait_s, settings.is_confirmed
        self._confirmed.limit_s = settings.exchange_limit_s
        self._assumed = AssumedExchanges(on_visit, is_aloft)
        self._rule: ExchangeRule = self._confirmed if self._is_confirmed else self._assumed
        self._watch = RangeWatch(plan.server)
        self._time_s = -math.inf
        self._place: Position | None = None
        self.follow(plan, knows_the_names=False)

    @property
    def being_visited(self) -> list[str]:
        """The devices whose assumed visit will count when the vehicle leaves their range."""
        return self._assumed.in_range

    def follow(self, plan: Plan, knows_the_names: bool) -> None:
        """Watch the ranges of this plan from now on."""
        self._plan, self._rule.devices = plan, plan.route.radios
        overhead_m = plan.flight.acceptance_radius_m + _SLACK_M
        circles = {}
        for name, device in self._rule.devices.items() if knows_the_names else ():
            if self._is_confirmed:
                circles[name] = device.position, max(device.range_m or 0.0, overhead_m)
            elif device.range_m:
                circles[name] = device.position, device.range_m + _SLACK_M
        self._watch.watch(circles)
        self._has_circles = bool(circles)

    def on_position(self, position: Position, time_s: float) -> None:
        """Take the next position of the vehicle."""
        if self._place and (gap_s := time_s - self._time_s) > GAP_S:
            flown_m = self._place.distance_m(position)
            if self._is_confirmed or flown_m < _STRAIGHT_ON * self._plan.flight.speed_mps * gap_s:
                self._lose_track()
        if self._has_circles or self._place:
            self._step_to(position, time_s)
        if not self._has_circles:
            self._place = None

    def on_waypoint(self, stop: Stop, time_s: float, is_estimated: bool) -> None:
        """Note that the hold at a stop has ended, which may be estimated after a gap."""
        if is_estimated and self._place and not self._is_confirmed:
            self._step_to(stop.position, time_s - stop.hold_s)
            self._step_to(stop.position, time_s)
        # The report of a waypoint may come after later positions, and visits must stay in order.
        if self._place:
            time_s = self._time_s = max(self._time_s, time_s)
        self._rule.advance(time_s)
        self._rule.pass_waypoint(stop, time_s)

    def on_answer(self, name: str, is_done: bool) -> None:
        """Take the payload's word on an exchange. It counts at the time of the latest position."""
        self._confirmed.answer(name, is_done, self._time_s)

    def on_progress(self, name: str) -> None:
        """Take the payload's word that an exchange is still moving data."""
        self._confirmed.note_progress(name, self._time_s)

    @property
    def transfer_left_s(self) -> float:
        """For how long more the exchanges that are moving data may go on, or 0 without any."""
        return self._confirmed.transfer_left_s(self._time_s)

    def awaits_an_answer(self, stop: Stop) -> bool:
        """Return whether the vehicle has a reason to stay at this waypoint."""
        is_watching = self._is_confirmed and self._has_circles and self._place
        silent = self._plan.silent
        return not is_watching or self._confirmed.awaits_an_answer(stop, silent, self._time_s)

    def _lose_track(self) -> None:
        for crossing in self._watch.lose_track():
            self._rule.leave(crossing.name, self._time_s)
        self._place = None

    def _step_to(self, position: Position, time_s: float) -> None:
        time_s = max(time_s, self._time_s)
        began_s = self._time_s if self._place else time_s
        for share, is_leaving, name in self._watch.step_to(position):
            crossed_s = began_s + share * (time_s - began_s)
            self._rule.advance(crossed_s)
            (self._rule.leave if is_leaving else self._rule.enter)(name, crossed_s)
        self._rule.advance(time_s)
        self._place, self._time_s = position, time_s
