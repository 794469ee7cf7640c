"""Holds, batteries and fleets, against brute force."""

import itertools
import math
import random
from dataclasses import replace

import pytest

from aoi_planner import Site, plan_patrol
from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.zones import Fence
from aoi_planner.planning.fleet.separation import separation_warnings
from support.sites import SERVER, at, box, circle, plan_for

PLAIN = {"algorithm": "auto", "flight_model": "constant-speed", "speed_mps": 10}
CLIMB_S, DESCENT_S, SLOWEST_DESCENT_S = 24, 38, 48


def scattered(seed, count, size_m=1000):
    noise = random.Random(seed)
    return {
        f"d{k}": (noise.uniform(-size_m, size_m), noise.uniform(-size_m, size_m))
        for k in range(count)
    }


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def brute_force(site, holds_s, endurance_s=math.inf, landing_s=0.0, pad=(0, 0)):
    """Every split into loops, every order in each, and every split of the loops into flights."""

    def ways(group):
        for order in itertools.permutations(group):
            places, names = [pad, *(site[name] for name in order), pad], [*order, "server"]
            legs_s = [
                math.dist(a, b) / 10 + holds_s.get(name, 1)
                for a, b, name in zip(places, places[1:], names, strict=False)
            ]
            yield sum(legs_s), sum(legs_s[1:])

    best_s = math.inf
    for groups in partitions(list(site)):
        for loops in itertools.product(*map(ways, groups)):
            flying_s = sum(loop_s for loop_s, _ in loops) + max(carry_s for _, carry_s in loops)
            for flights in partitions([loop_s for loop_s, _ in loops]) if flying_s < best_s else ():
                if max(map(sum, flights)) + CLIMB_S + SLOWEST_DESCENT_S <= endurance_s:
                    best_s = min(best_s, flying_s + landing_s * len(flights))
    return best_s


@pytest.mark.parametrize("seed", range(8))
def test_each_stop_may_have_its_own_hold(seed):
    site, noise = scattered(seed, 5, 300), random.Random(seed)
    holds_s = {name: noise.choice((0, 5, 60)) for name in [*site, "server"]}
    plan = plan_for(site, holds_s=holds_s, **PLAIN)
    assert {stop.id: stop.hold_s for stop in plan.routes[0].stops} == holds_s
    assert plan.lower_bound_s - 1e-6 <= plan.mai_s == pytest.approx(brute_force(site, holds_s))
    assert plan.lower_bound_s <= plan.mai_s


@pytest.mark.parametrize("endurance_s", [374, 464, 634, 3000])
@pytest.mark.parametrize("seed", range(5))
def test_with_a_battery_the_plan_is_the_best_that_fits(seed, endurance_s):
    site = scattered(seed, 6)
    plan = plan_for(site, holds_s={"d0": 12}, endurance_s=endurance_s, swap_time_s=45, **PLAIN)
    route = plan.routes[0]
    assert max(plan.airborne_s(route, plan.cycles_per_battery(route))) <= endurance_s
    best_s = brute_force(site, {"d0": 12}, endurance_s, DESCENT_S + 45 + CLIMB_S)
    assert plan.lower_bound_s <= plan.mai_s == pytest.approx(best_s)
    assert parse_plan(dump_plan(plan)) == plan


def test_a_device_too_far_for_a_battery_is_named_with_the_endurance_that_it_needs():
    site = {"near": (0, 200), "far": (0, 3000)}
    with pytest.raises(InputError, match=r"'far' is too far .* an endurance of 67[45] s"):
        plan_for(site, endurance_s=600, **PLAIN)
    assert len(plan_for(site, endurance_s=675, **PLAIN).devices) == 2


def runs_of(order, count):
    """Every way to cut the order into so many runs, of which some may be empty."""
    for cuts in itertools.combinations_with_replacement(range(len(order) + 1), count - 1):
        yield [order[a:b] for a, b in itertools.pairwise([0, *cuts, len(order)])]


def best_split_s(site, order, endurance_s, pad=(0, 0), altitude_m=30):
    """The MAI of the best cuts of the order into flights of one loop each."""
    vertical_s, best_s = 22 + altitude_m / 1.5 + altitude_m, math.inf if order else 0.0
    for runs in runs_of(order, len(order)) if order else ():
        paths = [[pad, *(site[name] for name in run), pad] for run in runs if run]
        loops = [[math.dist(a, b) / 10 + 1 for a, b in itertools.pairwise(path)] for path in paths]
        if max(map(sum, loops)) + vertical_s <= endurance_s:
            cycle_s = sum(map(sum, loops)) + len(loops) * (vertical_s - 10 + 60)
            best_s = min(best_s, cycle_s + max(sum(legs[1:]) for legs in loops))
    return best_s


@pytest.mark.parametrize("algorithm", ["enforced", "greedy", "srtt", "tsp", "exact"])
@pytest.mark.parametrize(("seed", "endurance_s"), [(0, 400), (1, 480), (2, 600), (3, 2000)])
def test_the_papers_algorithms_keep_their_order_and_get_its_best_split(
    algorithm, seed, endurance_s
):
    site, options = scattered(seed, 7), PLAIN | {"algorithm": algorithm}
    order = [stop.id for stop in plan_for(site, **options).devices]
    plan = plan_for(site, endurance_s=endurance_s, **options)
    assert [stop.id for stop in plan.devices] == order
    assert plan.mai_s == pytest.approx(best_split_s(site, order, endurance_s))
    assert plan.lower_bound_s <= plan.mai_s


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_order_gets_its_best_split_among_drones(seed):
    site, options = scattered(seed, 6, 2000), PLAIN | {"algorithm": "enforced"}
    order = [stop.id for stop in plan_for(site, **options).devices]
    plan = plan_for(site, vehicles=2, pad_spacing_m=5, endurance_s=800, **options)
    best_s = min(
        max(best_split_s(site, low, 800), best_split_s(site, high, 800, (5, 0), 40))
        for runs in runs_of(order, 2)
        for low, high in (runs, runs[::-1])
    )
    runs = [[stop.id for stop in route.devices] for route in plan.routes]
    assert order in (runs[0] + runs[1], runs[1] + runs[0])
    assert plan.mai_s == pytest.approx(best_s, abs=0.5)  # The way round the second pad is longer.


@pytest.mark.parametrize("algorithm", ["auto", "hybrid"])
def test_too_few_loops_for_the_batteries_are_refused_with_the_number_needed(algorithm):
    site, options = scattered(0, 6), {"endurance_s": 400, "algorithm": algorithm}
    with pytest.raises(InputError, match=r"the batteries need max_loops=(\d)") as refusal:
        plan_for(site, max_loops=1, **options)
    needed = int(str(refusal.value).split("=")[1][0])
    assert plan_for(site, max_loops=needed, **options).routes[0].loops <= needed


@pytest.mark.parametrize("vehicles", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_fleets_plan_is_the_best_split(seed, vehicles):
    site = scattered(seed, 6, 3000)
    plan = plan_for(site, vehicles=vehicles, pad_spacing_m=5, **PLAIN)
    best_s = min(
        max(brute_force({name: site[name] for name in group}, {}) for group in groups)
        for groups in partitions(list(site))
        if len(groups) <= vehicles
    )
    assert sorted(stop.id for stop in plan.devices) == sorted(site)
    assert plan.lower_bound_s <= plan.mai_s == pytest.approx(best_s, abs=3)  # The pads are 5 m off.


def test_more_drones_never_give_a_worse_plan_and_spare_ones_stay_on_the_ground():
    site = scattered(3, 7, 300) | {"far": (0, 900)}
    plans = [plan_for(site, vehicles=count, algorithm="auto") for count in range(1, 6)]
    assert all(a.mai_s >= b.mai_s for a, b in itertools.pairwise(plans))
    assert plans[-1].mai_s < 0.7 * plans[0].mai_s
    assert "uav5" in plans[-1].spare
    assert not plans[-1].of_vehicle("uav5").devices


def test_a_fresh_plan_keeps_off_the_pad_of_a_drone_that_still_has_to_land():
    site = {"east": (500, 0)}  # Straight behind the second pad.
    straight, clear = (
        plan_for(site, vehicles=2, algorithm="auto", aloft=aloft) for aloft in ((), ["uav2"])
    )
    assert [(plan.routes[0].vehicle, plan.spare) for plan in (straight, clear)] == [
        ("uav1", ("uav2",))
    ] * 2
    pad = Fence([circle(25, 0, 7, "pad")], SERVER)
    crossings = [
        any(pad.broken_by(a.position, b.position) for a, b in zip(r.stops, r.flown, strict=True))
        for r in (straight.routes[0], clear.routes[0])
    ]
    assert crossings == [True, False]


def test_a_target_mai_may_be_met_by_the_papers_algorithms():
    plan = plan_for(scattered(0, 8), algorithm="hybrid", target_mai_s=700, vehicles=5)
    fewer = plan_for(scattered(0, 8), algorithm="hybrid", vehicles=len(plan.routes) - 1)
    assert plan.mai_s <= 700 < fewer.mai_s


def test_each_drone_has_its_own_layer_and_pad_and_keeps_every_limit():
    site, zones = scattered(1, 30), [box(100, 100, 300, 160), box(-400, -300, -330, 200)]
    limits = {"endurance_s": 520, "max_items": 11, "skip_unreachable": True}
    plan = plan_for(site, zones=zones, vehicles=3, algorithm="auto", **limits)
    assert [route.altitude_m for route in plan.routes] == [30, 40, 50]
    pads = [route.stops[0].position for route in plan.routes]
    assert pads[0] == SERVER
    assert min(a.distance_m(b) for a, b in itertools.combinations(pads, 2)) > 24.9
    for route in plan.routes:
        assert max(plan.airborne_s(route)) <= 520
        assert max(len(sortie.stops) for sortie in route.sorties) <= 7


def test_no_route_crosses_a_higher_drones_pad_without_a_warning():
    site = {"on": (25, 0), "west": (-300, 0), "east": (300, 0), "north": (0, 300)}
    plan = plan_for(site, vehicles=2, algorithm="auto")
    assert (owners(plan)["on"], plan.warnings) == ("uav2", ())
    on = [stop for stop in plan.devices if stop.id == "on"]
    over = replace(plan.routes[0], stops=(*plan.routes[0].stops, *on))
    (warning,) = separation_warnings(replace(plan, routes=(over, plan.routes[1])))
    assert warning.startswith("uav1 flies over the pad of uav2")


def test_a_drone_without_room_for_its_pad_stays_on_the_ground_and_a_high_layer_is_named():
    site, corridor = {"a": (300, 0), "b": (-300, 0)}, box(-400, -20, 400, 20, inclusion=True)
    plan = plan_for(site, zones=[corridor], vehicles=2, algorithm="auto")
    assert plan.spare == ("uav2",)
    assert plan.warnings == ("the zones leave no room for a pad of uav2",)
    assert "at 130 m" in plan_for(site, vehicles=2, layer_m=100, algorithm="auto").warnings[0]


def test_a_device_that_only_the_lost_lowest_drone_could_reach_is_named():
    site, fleet = {"far": (0, 1000), "near": (100, 0)}, {"a": 500, "b": 500}
    options = {"endurance_s": 280, "skip_unreachable": True, **PLAIN}
    first = plan_for(site, fleet=fleet, **options)
    second = plan_for(site, first, fleet=fleet | {"a": None}, **options)
    assert (first.unserved, list(second.unserved)) == ({}, ["far"])


def test_one_drone_makes_fewer_drop_offs_to_fit_its_items():
    site = scattered(5, 12)
    assert plan_for(site, algorithm="auto").routes[0].loops > 1
    assert plan_for(site, algorithm="auto", max_items=17).routes[0].loops == 1


def test_each_drone_is_held_to_its_own_items():
    site = scattered(2, 24)
    plan = plan_for(site, fleet={"small": 9, "large": 500}, algorithm="auto")
    assert len(plan.routes[0].stops) <= 5
    with pytest.raises(InputError, match="hold missions for 10 of the 24 stops"):
        plan_for(site, vehicles=2, max_items=10, algorithm="auto")


def test_a_target_gets_the_fewest_drones_or_the_reason_why_none_will_do():
    site = scattered(5, 12)
    ages_s = [plan_for(site, vehicles=count, algorithm="auto").mai_s for count in (2, 3)]
    site, target_s = Site(SERVER, {name: at(*xy) for name, xy in site.items()}), sum(ages_s) / 2
    for time_limit_s in (None, 1):
        assert len(plan_patrol(site, target_mai_s=target_s, time_limit_s=time_limit_s).routes) == 3
    with pytest.raises(InputError, match=r"no number of drones .* 'd\d+' gets [\d.]+ s old"):
        plan_patrol(site, target_mai_s=100)
    for most in (1, 2):
        with pytest.raises(InputError, match=f"with up to {most} drones?: the best is"):
            plan_patrol(site, target_mai_s=target_s, vehicles=most)


def owners(plan):
    return {stop.id: route.vehicle for route in plan.routes for stop in route.devices}


def test_a_small_move_changes_one_drones_route_and_a_lost_drones_devices_go_to_the_others():
    site, fleet = scattered(7, 30), dict.fromkeys(("a", "b", "c"), 500)
    first = plan_for(site, fleet=fleet, algorithm="auto")
    site["d3"] = (site["d3"][0] + 30, site["d3"][1])
    moved = plan_for(site, fleet=fleet, earlier=first, algorithm="auto")
    changed = [name for name in fleet if moved.of_vehicle(name).id != first.of_vehicle(name).id]
    assert (owners(moved), changed) == (owners(first), [owners(first)["d3"]])

    short = plan_for(site, fleet=fleet | {"b": None}, earlier=moved, algorithm="auto")
    assert [(route.vehicle, route.altitude_m) for route in short.routes] == [("a", 30), ("c", 50)]
    assert (
        sum(owners(moved)[name] not in ("b", owner) for name, owner in owners(short).items()) <= 6
    )
    back = plan_for(site, fleet=fleet, earlier=short, algorithm="auto")
    assert owners(short).keys() == owners(back).keys() == site.keys()
    assert back.mai_s < 1.05 * first.mai_s
