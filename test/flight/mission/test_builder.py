from itertools import pairwise

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.flight.battery import BatteryBudget
from aoi_planner.flight.limits.vehicle_limits import ReturnRule
from aoi_planner.flight.mission.builder import MissionBuilder
from aoi_planner.flight.mission.sortie import Turn
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.join import Join
from aoi_planner.px4.mission import Px4Mission
from support.drawn import ages_after, drawn, spelt, stops_of, visits_to
from support.reports import heartbeat, home_position, position, telemetry_of
from support.sites import SERVER, at, box, circle, clearance_m

PLAN = drawn("abc")
LOOPS = drawn("a|bc|d")
LIMITED = drawn("abc", endurance_s=1000)  # Its leeway is 10 s.
WALL = box(-100, -120, 100, -100, "wall")
WALLED = drawn("abc", zones=[WALL])


def standing(place=(0, 0), home=None, height_m=0.0):
    return telemetry_of(heartbeat(), home_position(*(home or place)), position(0, *place, height_m))


def aloft(place=(0, 100), flown_s=0.0, home=(0, 0), height_m=30.0, mode="Mission"):
    return telemetry_of(
        heartbeat(),
        home_position(*home),
        position(0, *home),
        heartbeat(mode, armed=True),
        position(flown_s, *place, height_m),
    )


def with_time_for(allowance_s, **state):
    """Returns a vehicle that has this much of 1,000 s left before its descent of 48 s."""
    return aloft(flown_s=1000 - 48 - allowance_s, **state)


def flying_to(target, plan=PLAN, laps=5, **fields):
    """Returns a mission, and the item of its first stop with this letter."""
    mission = Px4Mission(plan, laps, SERVER, **fields)
    seqs = mission.seqs_from(mission.first_seq)
    return mission, next(seq for seq in seqs if spelt([mission.stops[seq]]) == target)


def builder(plan, telemetry, held=None, low=False, owed=None, returns=None, **settings):
    battery = BatteryBudget(telemetry, 15.0)
    if low:  # It is the time that the battery report leaves before the descent of 48 s.
        battery.gauge.left_s = lambda estimate: low + 48
    battery.low = bool(low)
    progress = held and Progress(*held, telemetry, RecentTrack(), lambda *visit: None, 13.0)
    if owed is not None:
        progress.laps.limit(owed)
    settings, returns = VehicleSettings(**settings), returns or ReturnRule()
    return MissionBuilder(plan, Px4Mission, settings, telemetry, battery, progress, returns)


def build(plan, telemetry, held=None, ages=None, item_s=0.0, left_over="", **options):
    turn = Turn(plan.route.sorties[0], stops_of(plan, left_over))
    return builder(plan, telemetry, held, **options).patrol(ages or AgeMeter(), turn, item_s)


def first_lap(mission):
    return mission.join_from(mission.first_seq).first_lap(mission.cycle)


def is_at(place, east_m, north_m):
    return place.distance_m(at(east_m, north_m)) < 0.1


def least_clearance_m(zones, start, stops, *end):
    path = [at(*start), *(stop.position for stop in stops), *end]
    return min(clearance_m(zones, *leg) for leg in pairwise(path))


# A new flight


def test_a_new_flight_takes_off_where_the_vehicle_stands_and_ends_at_home():
    mission = build(PLAN, standing((10, -20)), laps=7)
    assert is_at(mission.takeoff, 10, -20)
    assert mission == Px4Mission(PLAN, 7, mission.takeoff)
    assert mission.items[-1].command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH


@pytest.mark.parametrize("armed", [False, True])
def test_a_vehicle_without_a_position_or_a_home_is_taken_to_be_on_its_pad(armed):
    assert build(PLAN, telemetry_of(heartbeat(armed=armed))) == Px4Mission(PLAN, 100, SERVER)


def test_a_spare_vehicle_gets_no_mission():
    with pytest.raises(InputError, match="this drone is spare"):
        build(drawn(""), standing())


def test_a_vehicle_that_has_drifted_into_a_zone_is_led_out_of_it():
    mission = build(WALLED, aloft((0, -102)))
    way_out = mission.lead_in[0].position
    assert clearance_m([WALL], way_out, way_out) >= 10


def test_the_way_in_and_the_way_home_go_round_the_zones():
    mission = build(WALLED, standing((0, -200), home=(0, 0)))  # Arming will move its home.
    assert least_clearance_m([WALL], (0, -200), first_lap(mission)) >= 10
    assert least_clearance_m([WALL], (0, 0), mission.way_home, at(0, -200)) >= 10


def test_the_way_home_of_a_vehicle_in_flight_leads_to_where_it_took_off():
    mission = build(WALLED, aloft(home=(0, -200)), flying_to("a"))
    assert least_clearance_m([WALL], (0, 0), mission.way_home, at(0, -200)) >= 10


@pytest.mark.parametrize(
    "telemetry", [aloft(height_m=0), aloft(height_m=20), standing(height_m=30)]
)
@pytest.mark.parametrize("held", [None, (Px4Mission(PLAN, 5, SERVER), 0)])
def test_a_vehicle_that_has_not_climbed_begins_with_the_takeoff(telemetry, held):
    assert build(PLAN, telemetry, held).first_seq == 0


def test_a_vehicle_at_its_height_skips_the_takeoff_and_goes_round_the_zones():
    mission = build(WALLED, aloft((0, -200)))
    assert (mission.join.index, mission.way_in) == (0, ())
    assert least_clearance_m([WALL], (0, -200), first_lap(mission)) >= 10


def test_a_vehicle_that_has_landed_in_the_middle_of_a_mission_begins_anew():
    mission = build(PLAN, standing(), flying_to("c"))
    assert (mission.first_seq, mission.laps) == (0, 100)


@pytest.mark.parametrize(("south_m", "laps"), [(0, 3), (3, 3), (40, 2), (700, 2), (740, 1)])
def test_the_way_from_the_takeoff_and_back_to_it_costs_laps(south_m, laps):
    plan = drawn("abc", endurance_s=72 + 3 * 140 + 0.5)  # Its leeway is 5 s.
    assert build(plan, standing((0, -south_m))).laps == laps


@pytest.mark.parametrize(
    ("plan", "left_over", "way_in", "cycle", "laps"),
    [
        pytest.param(LOOPS, "c|d|", "c|d|", "a|bc|d|", 100, id="before all the laps"),
        pytest.param(LIMITED, "c|", "c|", "abc|", 6, id="before the laps that fit"),
        pytest.param(drawn("abc", endurance_s=215), "c|", "", "c|a|", 1, id="and round again"),
        pytest.param(drawn("ab/c", endurance_s=300), "b|", "", "b|", 1, id="one of two sorties"),
    ],
)
def test_a_new_flight_begins_with_what_was_left_over(plan, left_over, way_in, cycle, laps):
    mission = build(plan, standing(), left_over=left_over)
    assert (spelt(mission.way_in), spelt(mission.cycle), mission.laps) == (way_in, cycle, laps)


@pytest.mark.parametrize(
    ("home_m", "radius_m", "return_m", "holds_s"),
    [(15, 2, 330, [0]), (15, 2, 30, []), (5, 2, 330, []), (0, 15, 330, [1.3])],
)
def test_a_waypoint_over_home_keeps_the_closing_return_from_climbing(
    home_m, radius_m, return_m, holds_s
):
    plan, returns = drawn("abc", acceptance_radius_m=radius_m), ReturnRule(height_m=return_m)
    mission = build(plan, standing((home_m, 0)), returns=returns)
    assert [stop.hold_s for stop in mission.way_home] == holds_s
    assert all(is_at(stop.position, home_m, 0) for stop in mission.way_home)


@pytest.mark.parametrize(("home", "kind"), [((0, 20), "server"), ((0, -300), "via")])
def test_a_mission_that_only_leads_home_passes_the_server_if_that_is_near(home, kind):
    mission = builder(WALLED, aloft((200, 300), home=home), flying_to("b")).only_home(0.0)
    assert (mission.cycle[-1].kind, spelt(mission.skipped), mission.laps) == (kind, "bc|", 1)
    assert least_clearance_m([WALL], (200, 300), first_lap(mission), at(*home)) >= 10


# A join in flight


@pytest.mark.parametrize(("target", "index"), [("a", 0), ("b", 1), ("c", 2), ("|", 3)])
@pytest.mark.parametrize("laps", [1, 5])
def test_the_same_plan_keeps_the_target_and_the_laps(target, index, laps):
    mission = build(PLAN, aloft(), flying_to(target, laps=laps))
    assert is_at(mission.takeoff, 0, 100)
    assert mission == Px4Mission(PLAN, laps, mission.takeoff, Join(index))


def test_the_same_plan_keeps_the_rest_of_its_lead_in():
    join = Join(3, stops_of(PLAN, "cb"))
    assert build(PLAN, aloft(), flying_to("c", join=join)).join == join


def test_a_rotated_cycle_of_the_same_plan_keeps_its_target():
    held = flying_to("d", LOOPS, part=drawn("d|a|bc").routes[0])
    mission = build(LOOPS, aloft((0, -100)), held)
    assert (spelt(first_lap(mission)), mission.cut_short) == ("d|", False)


def test_a_join_has_no_more_laps_than_the_setting():
    assert build(PLAN, aloft(), flying_to("a"), laps=3).laps == 3


@pytest.mark.parametrize("plan", [PLAN, drawn("acb")])
@pytest.mark.parametrize("owed", [0, -1])
def test_a_vehicle_whose_laps_are_used_up_flies_to_the_server(plan, owed):
    mission = build(plan, aloft(), flying_to("a"), owed=owed)
    assert (spelt(first_lap(mission)), mission.laps) == ("|", 1)


@pytest.mark.parametrize(
    ("laps", "max_items", "lap"), [(5, 12, "bc|"), (5, 10, "cba|"), (1, 500, "cba|")]
)
def test_a_lead_in_for_fresher_data_needs_room_and_a_further_lap(laps, max_items, lap):
    ages, held = ages_after(visits_to(stops_of(PLAN, "abc|abc|a"))), flying_to("b", laps=laps)
    mission = build(drawn("cba"), aloft((200, 300), 330), held, ages, max_items=max_items)
    assert (spelt(first_lap(mission)), mission.laps) == (lap, laps)


@pytest.mark.parametrize(
    ("held", "visits", "max_items", "lap"),
    [
        pytest.param(flying_to("b"), [], 12, "b|", id="not the last lap"),
        pytest.param(flying_to("b", laps=1), [], 12, "bc|", id="by a lead-in"),
        pytest.param(flying_to("b", laps=1), [], 11, "cb|", id="by an earlier join"),
        pytest.param(flying_to("b", laps=1), [("c", 0.0)], 12, "b|", id="just visited"),
        pytest.param(
            flying_to("b", laps=1, join=Join(3, stops_of(PLAN, "bc"))),
            [],
            12,
            "bc|",
            id="due in the old lead-in",
        ),
    ],
)
def test_a_new_order_in_the_last_lap_leaves_no_device_out(held, visits, max_items, lap):
    mission = build(drawn("acb"), aloft((200, 300)), held, ages_after(visits), max_items=max_items)
    assert spelt(first_lap(mission)) == lap


def test_the_way_to_the_join_goes_round_the_zones():
    mission = build(WALLED, aloft((0, -200), mode="Hold"), flying_to("a"))
    assert least_clearance_m([WALL], (0, -200), first_lap(mission)) >= 10


# The battery in flight


@pytest.mark.parametrize(
    ("allowance_s", "laps"), [(900, 5), (411, 3), (409, 2), (271, 2), (269, 1), (131, 1)]
)
def test_a_join_has_as_many_whole_laps_as_the_battery_allows(allowance_s, laps):
    mission = build(LIMITED, with_time_for(allowance_s), flying_to("a"))
    assert (mission.laps, mission.cut_short) == (laps, False)


@pytest.mark.parametrize(("allowance_s", "laps"), [(421, 2), (419, 1)])
def test_the_battery_must_also_last_from_the_server_to_home(allowance_s, laps):
    assert build(LIMITED, with_time_for(allowance_s, home=(0, -1500)), flying_to("a")).laps == laps


@pytest.mark.parametrize(("spare_s", "laps"), [(1, 2), (-1, 1)])
def test_the_battery_must_also_last_the_detours_to_the_join_and_to_home(spare_s, laps):
    plan = drawn("abc", zones=[WALL], endurance_s=1000, margin_m=0, acceptance_radius_m=0.5)
    # Round the wall, it is 57.5 s to a instead of 52 s, and 30.5 s to home instead of 22 s.
    allowance_s = (57.5 + 110) + 140 + 30.5 + spare_s
    telemetry = with_time_for(allowance_s, place=(0, -220), home=(0, -220), mode="Hold")
    assert build(plan, telemetry, flying_to("a", plan)).laps == laps


def test_a_home_on_the_pad_costs_no_flight_time():
    assert build(LIMITED, with_time_for(270.1, home=(3, 0)), flying_to("a")).laps == 2


@pytest.mark.parametrize(
    ("allowance_s", "lap", "given_up"),
    [
        pytest.param(129, "abc|", "", id="just over"),
        pytest.param(121, "abc|", "", id="within the leeway"),
        (119, "ab|", "c"),
        (109, "a|", "bc"),
        (5, "|", "abc"),
    ],
)
def test_without_time_for_the_lap_the_flight_ends_and_names_the_rest(allowance_s, lap, given_up):
    mission = build(LIMITED, with_time_for(allowance_s), flying_to("a"))
    assert (spelt(first_lap(mission)), mission.given_up) == (lap, tuple(given_up))
    assert (mission.laps, mission.cut_short) == (1, True)
    assert mission.items[-1].command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH


def test_the_detour_round_a_zone_that_was_lifted_costs_no_stop():
    old = drawn("abc", zones=[box(150, 100, 250, 600)])
    assert build(LIMITED, with_time_for(125), flying_to("a", old)).given_up == ()


@pytest.mark.parametrize(
    ("plan", "lap"),
    [
        pytest.param(drawn("c/ba", endurance_s=1000), "bc|", id="several sorties"),
        pytest.param(drawn(""), "|", id="no devices"),
    ],
)
def test_a_plan_that_cannot_be_joined_ends_the_flight_with_the_present_lap(plan, lap):
    mission = build(plan, aloft(), flying_to("b"))
    assert (spelt(first_lap(mission)), mission.laps, mission.cut_short) == (lap, 1, True)


def test_a_flight_that_was_cut_short_stays_so_and_remembers_what_it_left_out():
    left_out = {"given_up": ("c", "d")}
    held = flying_to("a", laps=1, join=Join(0), part=drawn("ab").routes[0], **left_out)
    mission = build(drawn("abcd", endurance_s=1000), with_time_for(60), held)
    assert (spelt(first_lap(mission)), mission.laps) == ("a|", 1)
    assert mission.given_up == ("b", "c", "d")


def test_a_single_sortie_is_finished_with_all_its_loops_whatever_the_new_plan():
    held = flying_to("a", LOOPS, 1, part=LOOPS.routes[0])
    mission = build(drawn("dcba"), aloft(), held)
    assert (spelt(first_lap(mission)), mission.laps, mission.given_up) == ("a|bc|d|", 1, ())


@pytest.mark.parametrize(
    ("target", "left_s", "lap", "deferred"),
    [
        ("a", 100, "a|", "bcd"),
        ("|", 100, "|", "bcd"),
        ("b", 130, "bc|", "d"),
        ("d", 100, "d|", ""),
        ("a", 190, "a|bc|", "d"),
    ],
)
def test_a_low_battery_ends_the_flight_with_the_loops_that_fit(target, left_s, lap, deferred):
    mission = build(LOOPS, aloft(), flying_to(target, LOOPS), low=left_s)
    assert (spelt(first_lap(mission)), mission.laps) == (lap, 1)
    assert mission.given_up == tuple(deferred)


def test_every_device_of_a_shared_stop_is_named_when_its_loop_is_deferred():
    plan = drawn("a|b", sharing={"b": "c"})
    assert build(plan, aloft(), flying_to("a", plan), low=100).given_up == ("b", "c")


# The flight during the upload


@pytest.mark.parametrize(
    ("mode", "upload_s", "takeoff"),
    [
        pytest.param("Mission", 39, (0, 100), id="a short upload"),
        pytest.param("Mission", 48, (280, 300), id="on the next leg"),
        pytest.param("Mission", 168, (80, 300), id="in the next lap"),
        pytest.param("Hold", 168, (0, 100), id="paused"),
    ],
)
def test_the_takeoff_item_is_near_the_vehicle_when_the_upload_ends(mode, upload_s, takeoff):
    mission = build(PLAN, aloft(mode=mode), flying_to("a"), item_s=upload_s / 8)
    assert is_at(mission.takeoff, *takeoff)


def test_a_route_of_no_length_keeps_the_takeoff_item_at_the_server():
    plan = drawn("a", {"a": (0, 0)})
    assert is_at(build(plan, aloft((0, 0)), flying_to("a", plan), item_s=7).takeoff, 0, 0)


# The vehicle flies north from (0, 100) when its device moves east. The new target is in sight from
# there, but hidden from a little further on.
NORTHWARDS = flying_to("a", drawn("a", {"a": (0, 1000)}))
MOVED = {"a": (400, 100)}
TOWER = circle(60, 150, 30)
BRAKING_M = 10**2 / (2 * 3) + 10 * 2 * 3 / 4


@pytest.mark.parametrize("item_s", [0, 1])
@pytest.mark.parametrize("obstacle", [{"zones": [TOWER]}, {"keep_out": [circle(60, 150, 42)]}])
def test_a_turn_that_could_swing_into_a_zone_waits_for_the_upload_and_braking(obstacle, item_s):
    mission = build(drawn("a", MOVED, **obstacle), aloft(), NORTHWARDS, item_s=item_s)
    delay_s = 1.5 * 6 * item_s + 1  # Six items that come slowly, and a second to react.
    assert is_at(mission.lead_in[0].position, 0, 100 + 10 * delay_s + BRAKING_M)
    assert least_clearance_m([TOWER], (0, 100), first_lap(mission)) >= 10
    assert (spelt(first_lap(mission)).lstrip("."), mission.laps) == ("a|", 5)


@pytest.mark.parametrize(
    ("zones", "mode"), [([], "Mission"), ([circle(-60, 150, 30)], "Mission"), ([TOWER], "Hold")]
)
def test_a_safe_turn_is_made_at_once(zones, mode):
    assert build(drawn("a", MOVED, zones), aloft(mode=mode), NORTHWARDS).join == Join(0)


@pytest.mark.parametrize(("allowance_s", "lap", "given_up"), [(98, ".a|", ""), (85, ".|", "a")])
def test_the_way_to_a_later_turn_counts_against_the_battery(allowance_s, lap, given_up):
    plan = drawn("a", MOVED, [TOWER], endurance_s=1000)  # The lap takes 96.5 s instead of 81 s.
    mission = build(plan, with_time_for(allowance_s), NORTHWARDS, item_s=1)
    assert spelt(first_lap(mission)).replace("..", ".") == lap
    assert (mission.given_up, mission.laps) == (tuple(given_up), 1)


@pytest.mark.parametrize(("max_items", "waypoints"), [(9, 1), (8, 0)])
def test_a_far_home_gets_a_waypoint_if_the_mission_has_room(max_items, waypoints):
    assert len(build(PLAN, standing((0, -400)), max_items=max_items).way_home) == waypoints
