"""Keeps each device's last try, by which the next flight is chosen.

A device has had a try when the vehicle has passed its stop, whether or not any data has moved. The
device for which a flight has set out has had one too, if the battery or a failsafe has kept the
vehicle from getting there. So no device's trouble makes the others wait. All other devices that a
flight has not reached are left over, and keep their turn.

Nothing of this is stored. Tries come in the order of the cycle, so after a restart the mission that
the vehicle holds shows whose turn it is.
"""

import math
from collections.abc import Iterable
from itertools import count, pairwise, takewhile

import numpy as np

from aoi_planner.core.polylines import nearest_on_legs
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop


class Tries:
    """Holds the last try of each device. All times are on the vehicle's clock."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, int]] = {}  # A time, and a number that breaks a tie.
        self._numbers = count(1)
        self._left_over: set[str] = set()
        self._followed: Progress | None = None
        self._due: list[Stop] = []  # The rest of the lap, as of the last call of `follow`.
        self._due_from = 0
        self._set_out_for: list[Stop] | None = None  # It is None on the ground.
        self._had_a_failsafe = False

    def latest(self, stop: Stop) -> tuple[float, int]:
        """Return a key that is lowest for the stop of the device whose last try is longest ago."""
        return min(self._latest.get(member.id, (math.inf, 0)) for member in stop.members)

    def is_left_over(self, stop: Stop) -> bool:
        """Return whether a flight has ended before it got to one of this stop's devices."""
        return any(member.id in self._left_over for member in stop.members)

    def track(self, plan: Plan, now_s: float) -> None:
        """Let each new device wait from now on, or for as long as it has waited for another."""
        for stop in plan.devices:
            self._latest.setdefault(stop.id, (now_s - plan.waited_s.get(stop.id, 0.0), 0))

    def follow(
        self, progress: Progress, is_armed: bool, has_a_failsafe: bool, now_s: float
    ) -> None:
        """Count a try for each stop that the vehicle has passed since the last call."""
        self._had_a_failsafe |= is_armed and has_a_failsafe
        if is_armed and self._set_out_for is None:
            self._set_out_for = [stop for stop in progress.ahead if stop.kind == "device"][:1]
        place = -1 if progress.finished else progress.target_seq
        if progress is self._followed:
            if place == self._due_from:
                return
            seqs = takewhile(place.__ne__, progress.mission.seqs_from(max(0, self._due_from)))
            passed = (
                self._due if progress.finished else map(progress.mission.stops.__getitem__, seqs)
            )
            self._count(passed, now_s)
        self._followed, self._due_from = progress, place
        self._due = [] if progress.finished else progress.rest_of_lap

    def leave_the_rest_over(self) -> None:
        """Note that the vehicle will not get to the rest of its lap."""
        self._left_over |= {member.id for stop in self._due for member in stop.served}
        self._due = []

    def on_landing(self, mission: Mission, now_s: float) -> None:
        """Note what the flight of this mission has left over."""
        skipped = (
            member.id for stop in (*self._due, *(mission.skipped or ())) for member in stop.served
        )
        self._left_over |= {*mission.given_up, *skipped}
        first = self._set_out_for or []
        if first and (self._had_a_failsafe or first[0].id in mission.given_up):
            self._count(first, now_s)
        self._set_out_for, self._had_a_failsafe = None, False

    def assume(self, mission: Mission, seq: int, now_s: float) -> None:
        """Make up the tries that have led to this item of a mission from before a restart.

        A mission does not show what it has given up, so each device counts as left over until the
        vehicle has passed its stop.
        """
        stops = mission.plan.route.device_stops
        first = _next_index(mission, seq, stops)
        self._count((*stops[first:], *stops[:first]), now_s)
        self._left_over = {member.id for stop in stops for member in stop.members}

    def _count(self, stops: Iterable[Stop], now_s: float) -> None:
        for member in (member for stop in stops for member in stop.served):
            self._latest[member.id] = now_s, next(self._numbers)
            self._left_over.discard(member.id)
            if self._set_out_for:
                self._set_out_for = []


def _next_index(mission: Mission, seq: int, stops: list[Stop]) -> int:
    """Return the index in `stops` of the device that comes next, for a vehicle at this item."""
    indices = {stop.id: index for index, stop in enumerate(stops)}

    def devices_from(first_seq: int) -> list[int]:
        lap = mission.lap_from(first_seq)
        return [indices[stop.id] for stop in lap if stop.kind == "device" and stop.id in indices]

    is_over = seq > mission.last_stop_seq and seq not in mission.stops
    is_over |= mission.cut_short and seq < mission.first_stop_seq  # A reboot has reset the index.
    if not is_over and (ahead := devices_from(seq)):
        return ahead[0]
    if flown := devices_from(mission.first_seq):
        return (flown[-1] + 1) % len(stops)
    return _index_after_turning_back(mission, stops) if stops else 0


def _index_after_turning_back(mission: Mission, stops: list[Stop]) -> int:
    """Return the same for a mission without devices, by the leg on which it was written.

    On the way from the server, the flight had set out for that leg's device, which has had its try.
    """
    route, here, origin = mission.plan.route, mission.takeoff, np.zeros((1, 2))
    waypoints = (*route.stops, route.stops[0])
    gaps_m = nearest_on_legs(origin, here.offsets_m([stop.position for stop in waypoints]))[0][0]
    named = [index for index, stop in enumerate(waypoints) if stop.kind != "via"]
    choices, passed = [], 0
    for first, last in pairwise(named):
        passed += waypoints[first].kind == "device"
        has_set_out = waypoints[first].kind == "server" and waypoints[last].kind == "device"
        choices.append((gaps_m[first:last].min(), passed + has_set_out))
    for index, stop in enumerate(stops):
        straight = here.offsets_m([route.stops[0].position, stop.position])
        choices.append((nearest_on_legs(origin, straight)[0].min() + 1.0, index + 1))
    return min(choices)[1] % len(stops)
