"""Sites with ranges, and a measure of their MAI that shares nothing with the planner."""

import random
from itertools import pairwise

import numpy as np
from pyproj import Geod

from aoi_planner import Site
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.px4.mission import LEAST_HOLD_S, Px4Mission
from support.sites import SERVER, at

GEOD = Geod(ellps="WGS84")
WAYPOINT = 16


def scattered(count, seed=0, extent_m=600):
    noise = random.Random(seed)
    return {f"d{k}": tuple(noise.uniform(-extent_m, extent_m) for _ in "xy") for k in range(count)}


def ranged_site(offsets, **more):
    return Site(SERVER, {name: at(*offset) for name, offset in offsets.items()}, **more)


def ranged_plan(offsets, earlier=None, site=None, **settings):
    settings = PlanSettings(**{"range_m": 80, **settings})
    return make_plan(ranged_site(offsets, **(site or {})), settings, earlier=earlier)


def exported_track(plan, route, step_s=0.05):
    """One cycle of the exported missions at constant speed, as rows of longitude and latitude."""
    rows, own = [], plan.of_vehicle(route.vehicle)
    for sortie in route.sorties:
        mission = Px4Mission.from_the_pad(own, sortie, 1)
        items = mission.items[mission.cycle_seq : mission.jump_seq]
        assert all(item.command == WAYPOINT for item in items)
        for a, b in pairwise([items[-1], *items]):
            ends = a.position.lon, a.position.lat, b.position.lon, b.position.lat
            count = round(GEOD.inv(*ends)[2] / plan.flight.speed_mps / step_s)
            rows += np.linspace(ends[:2], ends[2:], count, endpoint=False).tolist()
            hold_s = b.param1 if b.param1 > LEAST_HOLD_S else 0  # That is part of the braking.
            rows += [ends[2:]] * max(1, round(hold_s / step_s))
        rows += [rows[-1]] * round(route.stops[0].landing_s / step_s)
    return np.array(rows)


def linked(track, place, range_m, hold_s, step_s=0.05):
    """Whether the vehicle has been in range for the hold, at each row of the track."""
    there = np.full(len(track), place.lon), np.full(len(track), place.lat)
    outside = GEOD.inv(*track.T, *there)[2] > range_m
    rows = np.arange(len(track))
    since = rows - np.maximum.accumulate(np.where(outside, rows, -1))
    return ~outside & (since * step_s >= hold_s - 2 * step_s)


def packet_mai_s(plan, site, range_m, hold_s=1.0, server_range_m=0.0, step_s=0.05):
    """The age of the oldest packet on delivery, if data moves whenever a link is up."""
    worst_s = 0.0
    for route in plan.routes:
        track = np.tile(exported_track(plan, route, step_s), (4, 1))
        at_server = np.flatnonzero(
            linked(track, route.pad, max(0.1, server_range_m), hold_s, step_s)
        )
        made = np.arange(len(track) // 4, len(track) // 2)
        for stop in route.devices:
            own = max(0.1, site.ranges_m.get(stop.id, range_m)), site.holds_s.get(stop.id, hold_s)
            heard = np.flatnonzero(linked(track, site.devices[stop.id], *own, step_s))
            assert len(heard), f"{stop.id} is never heard"
            delivered = at_server[np.searchsorted(at_server, heard[np.searchsorted(heard, made)])]
            worst_s = max(worst_s, (delivered - made).max() * step_s)
    return worst_s
