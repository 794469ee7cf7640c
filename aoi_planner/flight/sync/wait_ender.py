"""Sends the vehicle on from a waypoint as soon as its exchanges have been answered.

That is done by making the next item current. The vehicle then heads straight for that item, so it
must really be at the waypoint and at its height: otherwise it could cut a corner, or travel before
it has climbed. If the message is lost, the wait ends by itself.
"""

import math

from aoi_planner.flight.tracking.contact_log import ContactLog
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.telemetry import Fix

_HEIGHT_M = 1.0  # The vehicle is at a waypoint's height within this distance.
_AGAIN_S = 2.5  # A vehicle that had got the message would have left after this time.
_ENDING_S = 1.0  # So near the end of a wait, a message might arrive after the vehicle has gone on.


class WaitEnder:
    """Looks at each new position of a vehicle that is flying our mission."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._waiting: tuple[Progress, int] | None = None
        self._arrived_s = self._sent_s = -math.inf

    def on_fix(self, fix: Fix, progress: Progress, contacts: ContactLog, may_send: bool) -> None:
        """End the wait if the vehicle is at its target, and nothing more is expected there."""
        mission, seq = progress.mission, progress.seq
        stop = mission.stops.get(seq)
        if not (stop and stop.kind != "via" and seq == progress.target_seq and progress.under_way):
            self._waiting = None
            return
        height_m = mission.plan.altitude_of(mission.route, stop)
        is_near = fix.position.distance_m(stop.position) <= mission.plan.flight.acceptance_radius_m
        if not (is_near and abs(fix.height_m - height_m) <= _HEIGHT_M):
            return
        if self._waiting != (progress, seq):
            self._waiting, self._arrived_s, self._sent_s = (progress, seq), fix.time_s, -math.inf
        is_in_time = (
            self._sent_s + _AGAIN_S < fix.time_s < self._arrived_s + stop.hold_s - _ENDING_S
        )
        if may_send and is_in_time and not contacts.awaits_an_answer(stop):
            self._sent_s, onward = fix.time_s, mission.seq_after_a_wait(seq)
            self._channel.send(
                mav.MAVLink_mission_set_current_message(*self._channel.target, onward)
            )
