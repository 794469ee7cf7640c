"""How often PX4 misses a waypoint without a hold of its own, and what each cure for that costs.

It flies seeded courses on PX4 SITL with SIH, with PX4's default parameters. The peers of our
mission are the same items without any hold, at our acceptance radius and at a wider one. A waypoint
is missed if it is still the target when the vehicle has been over 5 m past it for 10 s. The vehicle
is then sent on to the next one, and the legs around it are left out of the other figures.

In rough air the simulator's wind and the vehicle's weight change every few seconds. SIH has no
vertical gusts, so the weight stands for them. PX4 1.15 has no wind either.
"""

import cmath
import math
import random
import time
from contextlib import closing
from itertools import pairwise

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import MISSION, Outcome, Upload
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, straight_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import via
from aoi_planner.px4.mission import Px4Mission
from common import header, row
from px4_sitl import COMPANION_LINK, HOME, px4_arguments, running_px4

LOW_M = 30.0
PAST_M, PAST_S = 5.0, 10.0
LATE_S = 2.5
GUST_MPS, WEIGHT_SHARE = 6.0, 0.45
# Each cure changes the hold (param1) or the radius (param2) of our waypoints.
CURES = {
    "ours": {},
    "none": {"param1": 0.0},
    "radius": {"param1": 0.0, "param2": 6.0},
}


def climbs(count, draw):
    """Climbs of 60 to 150 m at slopes of 0.3 to 0.7, each with a level top and a descent."""
    place, heading = 0j, 1j
    for _ in range(count):
        rise_m = draw.uniform(60, 150)
        slope_m = rise_m / draw.uniform(0.3, 0.7)
        for length_m, height_m in ((slope_m, rise_m), (60, rise_m + 3), (slope_m, 0)):
            place += length_m * heading
            yield place, LOW_M + height_m
        heading *= cmath.rect(1, draw.uniform(2, 4))


def short_legs(count, draw):
    """Level legs of 23 to 35 m, as in a survey: half go straight on, and the others turn."""
    place, heading = 0j, 1j
    for _ in range(count):
        place += draw.uniform(23, 35) * heading
        yield place, LOW_M
        heading *= cmath.rect(1, draw.choice([0, draw.uniform(-2, 2)]))


def detours(count, draw):
    """Level legs of 20 to 300 m that bend by 10 to 60 degrees, as they do round zones."""
    place, heading = 0j, 1j
    for _ in range(count):
        place += draw.choice([draw.uniform(20, 60), draw.uniform(60, 300)]) * heading
        yield place, LOW_M
        heading *= cmath.rect(1, math.radians(draw.uniform(10, 60)))


def odd_legs(count, draw):
    """Legs of up to 60 m in any direction, many of them tiny, steep or vertical."""
    place, height_m = 0j, LOW_M
    for _ in range(count):
        length_m = draw.choice([0, draw.uniform(0, 6), draw.uniform(6, 60)])
        place += cmath.rect(length_m, draw.uniform(0, math.tau))
        height_m = max(
            LOW_M, height_m + draw.choice([0, draw.uniform(-2, 2), draw.uniform(-20, 20)])
        )
        yield place, height_m


# Each course has its legs, their usual number and its speed.
COURSES = {
    "climbs": (climbs, 40, 10.0),
    "short": (short_legs, 200, 12.0),
    "detours": (detours, 60, 10.0),
    "odd": (odd_legs, 200, 10.0),
}


def offset_from(here, start, end):
    """The way from the leg to `here`. Unless the leg is steep, that is from straight beside it."""
    leg = end - start
    axes = 2 if np.hypot(*leg[:2]) > abs(leg[2]) else 3
    share = (here - start)[:axes] @ leg[:axes] / (leg[:axes] @ leg[:axes] + 1e-9)
    return here - start - min(1.0, max(0.0, share)) * leg


class Flight:
    """One flight along the waypoints, which are pairs of east + north * 1j and a height."""

    def __init__(self, link, waypoints, is_rough, draw):
        self.link, self.is_rough, self.draw = link, is_rough, draw
        self.points = [np.array([place.real, place.imag, up_m]) for place, up_m in waypoints]
        self.channel = Channel(link.send, Address(1, 1), VehicleSettings())
        self.time_s = self.next_gust_s = self.reported_s = 0.0
        self.target = -1
        self.on_course = self.target, self.time_s
        self.reached_s, self.missed, self.offsets_m, self.new_offsets_m = {}, set(), [], []

    def fly(self, items):
        while not any(message.get_type() == "HOME_POSITION" for message in self.heard()):
            pass
        while self.upload(items) is not Outcome.DONE:
            time.sleep(1)
        interval = mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 1e5
        self.link.send(self.channel.command(*interval))
        is_armed = False
        while self.target < len(self.points):
            for message in self.heard():
                if message.get_type() == "HEARTBEAT" and not is_armed:
                    is_armed = message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED
                    if not is_armed:
                        self.link.send(self.channel.command(mav.MAV_CMD_MISSION_START, 0))
                self.receive(message)

    def heard(self):
        deadline_s = time.monotonic() + 60
        while not (messages := self.link.receive(1)):
            assert time.monotonic() < deadline_s, "PX4 is silent"
        return messages

    def upload(self, items):
        upload = Upload(self.channel, items, 0, time.monotonic(), MISSION)
        while upload.result is None:
            for message in self.link.receive(0.01):
                upload.receive(message, time.monotonic())
            upload.tick(time.monotonic())
        return upload.result.outcome

    def receive(self, message):
        if message.get_type() == "MISSION_ITEM_REACHED":
            self.reached_s.setdefault(message.seq - Px4Mission.first_stop_seq, self.time_s)
            self.target = max(self.target, message.seq - Px4Mission.first_stop_seq + 1)
        elif message.get_type() == "MISSION_CURRENT" and self.time_s:
            self.on_target(message.seq - Px4Mission.first_stop_seq)
        elif message.get_type() == "GLOBAL_POSITION_INT":
            self.time_s = message.time_boot_ms / 1e3
            if 0 < self.target < len(self.points):
                position = Position(message.lat / 1e7, message.lon / 1e7)
                self.watch(np.array([*HOME.east_north_m(position), message.relative_alt / 1e3]))
                self.stir_the_air()

    def on_target(self, index):
        """Take PX4's word on its target, and send the vehicle on if it has missed that."""
        if index == self.target == self.on_course[0] and self.time_s > self.on_course[1] + PAST_S:
            self.missed.add(index)
            index += 1
            seq = index + Px4Mission.first_stop_seq
            self.link.send(mav.MAVLink_mission_set_current_message(1, 1, seq))
        self.target = max(self.target, index)
        # On a busy machine these reports fall behind, and then the vehicle's leg is not known.
        if self.time_s < self.reported_s + LATE_S:
            self.offsets_m += self.new_offsets_m
        self.reported_s, self.new_offsets_m = self.time_s, []

    def watch(self, here):
        """Note whether the vehicle has passed its target, and how far it is from the course."""
        start, end = self.points[self.target - 1 : self.target + 1]
        is_past = (here - end) @ (end - start) > PAST_M * np.linalg.norm(end - start)
        if not is_past or self.on_course[0] != self.target:
            self.on_course = self.target, self.time_s
        # PX4 may report a waypoint late, so the vehicle may be on a later leg already.
        legs = pairwise(self.points[self.target - 1 : self.target + 3])
        offset = min((offset_from(here, *leg) for leg in legs), key=np.linalg.norm)
        self.new_offsets_m.append((self.target, np.hypot(*offset[:2]), -offset[2]))

    def stir_the_air(self):
        if self.is_rough and self.time_s > self.next_gust_s:
            self.next_gust_s = self.time_s + self.draw.uniform(2, 6)
            for name, value in (
                (b"SIH_WIND_N", self.draw.uniform(-GUST_MPS, GUST_MPS)),
                (b"SIH_WIND_E", self.draw.uniform(-GUST_MPS, GUST_MPS)),
                (b"SIH_MASS", 1 + self.draw.uniform(-WEIGHT_SHARE, WEIGHT_SHARE)),
            ):
                kind = mav.MAV_PARAM_TYPE_REAL32
                self.link.send(mav.MAVLink_param_set_message(1, 1, name, value, kind))


def measure(arguments, course, cure):
    legs, count, speed_mps = COURSES[course]
    draw = random.Random(arguments.seed)
    waypoints = [(0j, LOW_M), *legs(arguments.count or count, draw)]
    stops = [via(HOME.moved(place.real, place.imag), height_m) for place, height_m in waypoints]
    settings = FlightSettings(speed_mps=speed_mps)
    plan = Plan("", 0.0, 0.0, False, settings, (Route("", 0.0, (stops[0], *stops)),))
    items = [
        item._replace(**CURES[cure]) if item.command == mav.MAV_CMD_NAV_WAYPOINT else item
        for item in Px4Mission(plan, 1, HOME).items
    ]
    with running_px4(arguments), closing(Link(COMPANION_LINK, VehicleSettings().own)) as link:
        flight = Flight(link, waypoints, arguments.rough, draw)
        flight.fly(items)
    flown = [
        (a, b)
        for a, b in pairwise(sorted(index for index in flight.reached_s if index >= 0))
        if b < len(stops) and not flight.missed & set(range(a - 1, b + 2))
    ]
    ends = [end for a, b in flown for end in range(a + 1, b + 1)]
    flown_s = sum(flight.reached_s[b] - flight.reached_s[a] for a, b in flown)
    predicted_s = sum(straight_s(stops[end - 1], stops[end], settings) for end in ends)
    offsets_m = np.array(flight.offsets_m)
    _, beside_m, below_m = offsets_m[np.isin(offsets_m[:, 0], ends)].max(axis=0)
    figures = flown_s / len(ends), flown_s / predicted_s, beside_m, below_m
    row(course, cure, len(stops) - 1, len(flight.missed), *(f"{value:.2f}" for value in figures))


def main():
    parser = px4_arguments(__doc__, speedup=10)
    parser.add_argument("--courses", nargs="+", choices=COURSES, default=list(COURSES))
    parser.add_argument("--cures", nargs="+", choices=CURES, default=list(CURES))
    parser.add_argument("--count", type=int, help="how many climbs or legs a course has")
    parser.add_argument("--rough", action="store_true", help="fly in rough air")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    header(
        *("Course", "Cure", "Waypoints", "Missed", "Mean leg, s", "Over predicted"),
        *("Beside the leg, m", "Below it, m"),
    )
    for course in arguments.courses:
        for cure in arguments.cures:
            measure(arguments, course, cure)


if __name__ == "__main__":
    main()
