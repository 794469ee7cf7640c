from dataclasses import replace

import pytest

from aoi_planner.model.join import Join
from aoi_planner.model.stop import via
from aoi_planner.px4.mission import Px4Mission
from support.drawn import drawn, spelt, stops_of
from support.sites import SERVER, at

PLAN = drawn("abc")
CORNERS = (via(at(-50, 50)), via(at(-50, 100)))
# 0 takeoff, 1 speed, 2 to 5 cycle, 6 jump, 7 return.
PLAIN = Px4Mission(PLAN, 3, SERVER)
JOINED = replace(PLAIN, join=Join(2))
# 2 and 3 way in, 4 to 7 cycle, 8 jump, 9 way home, 10 return.
DETOURED = replace(PLAIN, way_in=CORNERS, way_home=CORNERS[:1])
# As the plain one, and then 8 to 10 lead-in, 11 jump to b, 12 return.
LED_IN = replace(PLAIN, join=Join(1, (*stops_of(PLAN, "ca"), CORNERS[0])))


@pytest.mark.parametrize(
    ("mission", "seqs", "lead_in_seqs"),
    [
        (PLAIN, (0, 2, 6, 7), []),
        (JOINED, (4, 2, 6, 7), []),
        (DETOURED, (0, 4, 8, 10), []),
        (LED_IN, (8, 2, 6, 7), [8, 9, 10]),
    ],
)
def test_the_parts_of_a_mission_are_numbered_in_order(mission, seqs, lead_in_seqs):
    assert (mission.first_seq, mission.cycle_seq, mission.jump_seq, mission.return_seq) == seqs
    assert list(mission.lead_in_seqs) == lead_in_seqs


@pytest.mark.parametrize(
    ("mission", "seqs", "order"),
    [(DETOURED, [2, 3, 4, 5, 6, 7], "..abc|"), (LED_IN, [2, 3, 4, 5, 8, 9, 10], "abc|ca.")],
)
def test_each_waypoint_but_those_of_the_way_home_stands_for_a_stop(mission, seqs, order):
    assert (list(mission.stops), spelt(mission.stops.values())) == (seqs, order)


@pytest.mark.parametrize(
    ("mission", "seq", "ahead"),
    [
        (PLAIN, 0, "abc|"),
        (PLAIN, 4, "c|ab"),
        (PLAIN, 6, "abc|"),
        (PLAIN, 8, "abc|"),
        (JOINED, 8, "abc|"),
        (DETOURED, 1, "..abc|"),
        (DETOURED, 3, ".abc|"),
        (DETOURED, 8, "abc|"),
        (LED_IN, 6, "abc|"),
        (LED_IN, 8, "ca.bc|a"),
        (LED_IN, 11, "bc|a"),
    ],
)
def test_ahead_of_an_item_lie_the_stops_before_the_cycle_and_then_one_lap(mission, seq, ahead):
    assert spelt(mission.ahead_of(seq)) == ahead


@pytest.mark.parametrize(
    ("mission", "seq", "index", "lead_in", "share"),
    [
        (PLAIN, 0, 0, "", 0),
        (PLAIN, 5, 3, "", 0.75),
        (DETOURED, 0, 0, "..", 0),
        (DETOURED, 6, 2, "", 0.5),
        (LED_IN, 8, 1, "ca.", -0.25),
        (LED_IN, 10, 1, ".", 0.25),
    ],
)
def test_an_item_tells_the_join_and_the_share_of_the_lap(mission, seq, index, lead_in, share):
    join = mission.join_from(seq)
    assert (join.index, spelt(join.lead_in), mission.lap_share_done(seq)) == (index, lead_in, share)


def test_only_a_part_that_is_joined_in_flight_is_cut_short():
    part = drawn("b").routes[0]
    assert replace(JOINED, part=part).cut_short
    assert not replace(PLAIN, part=part).cut_short
    assert not JOINED.cut_short


def test_a_lap_flies_the_part_if_there_is_one():
    mission = replace(PLAIN, part=drawn("b").routes[0])
    assert (spelt(mission.cycle), mission.cycle_s) == ("b|", pytest.approx(100))


def test_a_lap_of_no_length_counts_as_a_second():
    assert Px4Mission(drawn(""), 1, SERVER).cycle_s == 1


def test_the_speed_is_over_ground_and_leaves_the_throttle_alone():
    assert Px4Mission(drawn("a", speed_mps=7), 1, SERVER).speed_parameters == (1, 7, -1)


@pytest.mark.parametrize(
    ("endurance_s", "asked", "laps"), [(0, 9, 9), (500, 9, 3), (490, 9, 2), (500, 2, 2)]
)
def test_a_flight_from_the_pad_has_no_more_laps_than_a_battery_flies(endurance_s, asked, laps):
    plan = drawn("abc", endurance_s=endurance_s)  # The climb and the descent take 72 s.
    mission = Px4Mission.from_the_pad(plan, plan.routes[0], asked)
    assert mission == Px4Mission(plan, laps, SERVER)


def test_one_of_several_sorties_is_flown_once():
    plan = drawn("ab/c", endurance_s=500)
    mission = Px4Mission.from_the_pad(plan, plan.routes[0].sorties[1], 9)
    assert (spelt(mission.cycle), mission.laps) == ("c|", 1)
