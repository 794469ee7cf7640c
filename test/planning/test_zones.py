"""Plans round zones, checked by geometry of the test's own."""

import math
import random

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import LineString, Point, Polygon

from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.visibility_graph import Airspace
from support.sites import SERVER, at, box, circle, clearance_m, plan_for

PAPER = {"flight_model": "constant-speed", "hold_s": 0, "acceptance_radius_m": 0.5}


def random_zones(noise, count):
    zones = [box(-650, -650, 650, 650, "edge", inclusion=True)] * noise.randrange(2)
    while len(zones) < count:
        x, y, size = noise.uniform(-500, 500), noise.uniform(-500, 500), noise.uniform(20, 130)
        turns = sorted(noise.uniform(0, math.tau) for _ in range(noise.randrange(3, 9)))
        reach = [noise.uniform(0.3, 1) * size for _ in turns]
        star = tuple(
            at(x + r * math.cos(t), y + r * math.sin(t)) for r, t in zip(reach, turns, strict=True)
        )
        if math.hypot(x, y) > size + 40:
            zones.append(noise.choice([circle(x, y, size), Zone("star", star)]))
    return zones


@given(st.integers(0, 10**6), st.integers(1, 14), st.sampled_from([0, 3, 10, 25]))
def test_every_leg_keeps_its_margin_and_every_device_is_served_or_named(seed, count, margin_m):
    noise = random.Random(seed)
    site = {f"d{k}": (noise.uniform(-680, 680), noise.uniform(-680, 680)) for k in range(7)}
    zones = random_zones(noise, count)
    plan = plan_for(site | {"near": (3, 3)}, zones=zones, margin_m=margin_m, skip_unreachable=True)
    route = plan.routes[0]
    assert {stop.id for stop in plan.devices} ^ plan.unserved.keys() == {*site, "near"}
    for stop, after in zip(route.stops, route.flown, strict=True):
        assert clearance_m(zones, stop.position, after.position) > 0.9 * margin_m
    for name, reason in plan.unserved.items():
        near = clearance_m(zones, at(*site[name]), at(*site[name])) < margin_m + 1e-6
        assert near != reason.startswith("cut off")
    assert parse_plan(dump_plan(plan)) == plan


@pytest.mark.parametrize("seed", range(10))
def test_a_way_is_as_short_as_on_the_whole_visibility_graph(seed):
    noise = random.Random(seed)
    corners = [(noise.uniform(-400, 300), noise.uniform(-400, 300)) for _ in range(8)]
    boxes = [(x, y, x + noise.uniform(30, 200), y + noise.uniform(30, 200)) for x, y in corners]
    ends = [(-500, noise.uniform(-300, 300)), (600, noise.uniform(-300, 300))]
    shapes = [Polygon.from_bounds(*bounds) for bounds in boxes]
    points = ends + [
        xy for shape in shapes for xy in shape.buffer(0.1, join_style=2).exterior.coords
    ]
    graph = networkx.Graph()
    for a in points:
        for b in points:
            if a < b and not any(LineString([a, b]).intersects(shape) for shape in shapes):
                graph.add_edge(a, b, weight=math.dist(a, b))
    flight = FlightSettings(1, margin_m=0, acceptance_radius_m=0.5, flight_model="constant-speed")
    space = Airspace(SERVER, flight, [box(*bounds) for bounds in boxes], [])
    ours_m = space.times_s([at(*end) for end in ends])[0, 1]
    assert ours_m == pytest.approx(networkx.dijkstra_path_length(graph, *ends), rel=0.004)


def test_the_order_is_chosen_for_the_detours():
    site = {"a": (-20, 200), "b": (20, 400), "c": (-20, 600), "d": (20, 800)}
    free, walled = (plan_for(site, zones=z, **PAPER) for z in ([], [box(-5, 60, 5, 2000)]))
    orders = ["".join(stop.id for stop in plan.devices) for plan in (free, walled)]
    assert orders[0] == "dcba"
    assert orders[1] in ("dbca", "dbac")  # One side of the wall, then the other.
    assert "via" in [stop.kind for stop in walled.routes[0].stops]
    assert walled.mai_s > free.mai_s + 100
    assert walled.proven_optimal


def test_one_move_works_out_one_row_and_gives_the_same_matrix():
    zones, noise = random_zones(random.Random(1), 9), random.Random(2)
    places = [at(noise.uniform(-500, 500), noise.uniform(-500, 500)) for _ in range(12)]
    kept, fresh = (Airspace(SERVER, FlightSettings(), zones, []) for _ in range(2))
    kept.times_s(places)
    places[4], rows, times_from_s = at(7, 480), [], kept.times_from_s
    kept.times_from_s = lambda start, others: rows.append(start) or times_from_s(start, others)
    assert kept.times_s(places) == pytest.approx(fresh.times_s(places))
    assert rows == [places[4]]


def test_a_device_that_cannot_be_reached_is_named_with_the_reason():
    site = {
        "free": (0, -200),
        "in": (300, 0),
        "near": (300, 55),
        "walled": (0, 500),
        "out": (0, 950),
    }
    walls = [
        box(-80, 420, 80, 440),
        box(-80, 560, 80, 580),
        box(-80, 420, -60, 580),
        box(60, 420, 80, 580),
    ]
    zones = [circle(300, 0, 50, "mast"), *walls, circle(0, 0, 900, "field", inclusion=True)]
    assert plan_for(site, zones=zones, skip_unreachable=True).unserved == {
        "in": "in the no-fly zone 'mast': move it, or give it a range of 65 m",
        "near": "5.0 m from the edge of 'mast', within margin_m=10.0: move it, or give it a range "
        "of 12 m",
        "out": "outside the boundary 'field': move it, or give it a range of 65 m",
        "walled": "cut off from the server by the zones and their margin: move it, or open a way "
        "with a smaller `margin_m`",
    }
    assert list(plan_for(site, zones=zones, skip_unreachable=True, range_m=65).unserved) == [
        "walled"
    ]
    with pytest.raises(
        InputError, match=r"'in' is in the no-fly zone 'mast'.*skip_unreachable=True"
    ):
        plan_for(site, zones=zones)
    with pytest.raises(InputError, match="the server is in the no-fly zone"):
        plan_for(zones=[circle(0, 0, 50)])


def test_a_zone_with_thousands_of_corners_is_simplified_outwards():
    turns = [math.tau * k / 3000 for k in range(3000)]
    lake = Zone("lake", tuple(at(200 * math.cos(t), 400 + 200 * math.sin(t)) for t in turns))
    stops = plan_for({"far": (0, 800)}, zones=[lake]).routes[0].stops
    line = LineString([SERVER.east_north_m(stop.position) for stop in stops])
    assert 209 < line.distance(Point(0, 400)) < 220
    assert len(stops) < 20


@pytest.mark.parametrize("zone", [box(-50, 150, 50, 250), circle(0, 200, 50)])
def test_a_corner_may_be_cut_by_the_acceptance_radius_and_still_keeps_the_margin(zone):
    plan = plan_for({"a": (0, 400)}, zones=[zone], margin_m=10, acceptance_radius_m=15)
    corners = [stop.position for stop in plan.routes[0].stops if stop.kind == "via"]
    assert 25 <= min(clearance_m([zone], corner, corner) for corner in corners) < 40


@pytest.mark.parametrize(
    ("place", "zones"),
    [
        ((0, 116), [box(-200, 100, 200, 105), box(-200, 127, 200, 140)]),
        ((0, 0.5), [circle(0, 0, 11, inclusion=True)]),
    ],
)
def test_a_device_whose_only_way_out_of_the_margin_crosses_a_zone_is_refused(place, zones):
    with pytest.raises(InputError, match="'a' is cut off from the server"):
        plan_for({"a": place}, zones=zones)
