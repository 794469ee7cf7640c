import pytest

from aoi_planner.flight.mission.turning import can_turn, path_before_turning
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import via
from support.sites import SERVER, at, box, clearance_m

# Braking takes 10² / (2 * 2.5) = 20 m, and 10 m more pass while the deceleration builds up.
FLIGHT = FlightSettings(speed_mps=10, acceleration_mps2=2.5, jerk_mps3=5)
NORTH = [at(0, 0), at(0, 100)]


def stops(*places):
    return [via(at(*place)) for place in places]


def clear_of(*zones):
    return lambda start, end: clearance_m(zones, start, end) > 0


@pytest.mark.parametrize(
    ("delay_s", "path"),
    [
        pytest.param(0, [(0, 30)], id="braking alone"),
        pytest.param(4, [(0, 70)], id="the delay at full speed"),
        pytest.param(6, [(0, 90)], id="short of a stop"),
        pytest.param(6.5, [(0, 100)], id="a stop that is nearly reached"),
        pytest.param(12, [(0, 100), (50, 100)], id="round a corner"),
        pytest.param(99, [(0, 100), (200, 100)], id="no further than the stops"),
    ],
)
def test_the_vehicle_keeps_to_its_old_path_for_the_delay_and_a_braking_distance(delay_s, path):
    way = path_before_turning(SERVER, stops((0, 100), (200, 100)), FLIGHT, delay_s)
    assert [SERVER.east_north_m(place) for place in way] == [
        pytest.approx(place, abs=0.01) for place in [(0, 0), *path]
    ]


def test_a_turn_is_allowed_if_the_target_is_in_sight_from_the_whole_path():
    assert can_turn(NORTH, stops((300, 50)), clear_of(box(-50, 0, -20, 100)))


@pytest.mark.parametrize("south_m", [-5, 15, 45, 70, 95])
def test_a_small_zone_that_hides_the_target_from_any_part_of_the_path_forbids_the_turn(south_m):
    assert not can_turn(NORTH, stops((3000, 50)), clear_of(box(10, south_m, 20, south_m + 10)))


def test_every_leg_of_the_path_is_checked():
    way, is_clear = [*NORTH, at(0, 200)], clear_of(box(10, 150, 20, 170))
    assert can_turn(NORTH, stops((3000, 50)), is_clear)
    assert not can_turn(way, stops((3000, 50)), is_clear)


def test_both_ends_of_a_short_path_are_checked():
    assert not can_turn([at(0, 0), at(0, 5)], stops((3000, 0)), clear_of(box(10, 3, 20, 9)))


def test_only_the_next_stop_must_be_in_sight():
    assert can_turn(NORTH, stops((-300, 50), (300, 50)), clear_of(box(10, 0, 20, 100)))


@pytest.mark.parametrize(("south_m", "allowed"), [(0, True), (70, False)])
def test_once_the_path_passes_a_stop_the_one_after_it_must_be_in_sight(south_m, allowed):
    is_clear = clear_of(box(10, south_m, 20, south_m + 20))
    assert can_turn(NORTH, stops((0, 50), (0, 51), (3000, 50)), is_clear) == allowed


def test_a_path_that_passes_all_the_stops_needs_no_turn():
    assert can_turn(NORTH, stops((0, 50)), clear_of(box(10, 0, 20, 100)))
