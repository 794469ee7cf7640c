import pytest

from aoi_planner.flight.limits.vehicle_limits import Limit, ReturnRule, VehicleLimits
from support.sites import SQUARE, in_order

PLAN = in_order(SQUARE, speed_mps=10, altitude_m=30)


@pytest.mark.parametrize(
    ("distance_m", "changes", "height_m"),
    [(8, {}, 8), (11, {}, 330), (15, {"near_m": 30}, 15), (0, {"cone_deg": 0}, 330)],
)
def test_a_return_climbs_fully_unless_it_is_near_home(distance_m, changes, height_m):
    assert ReturnRule(height_m=330, **changes).height_from_m(distance_m) == pytest.approx(height_m)


def test_a_slower_vehicle_is_warned_of_with_what_it_costs():
    assert list(VehicleLimits(top_speed_mps=Limit(8, "SPEED")).warnings(PLAN)) == [
        "the MAI assumes 10 m/s, but the vehicle flies at most 8 m/s (SPEED): "
        "ages will be up to 25% higher"
    ]


@pytest.mark.parametrize("top_speed_mps", [9.9999, 10, 12])
def test_a_vehicle_that_is_fast_enough_but_for_rounding_gives_no_warning(top_speed_mps):
    assert list(VehicleLimits(top_speed_mps=Limit(top_speed_mps, "SPEED")).warnings(PLAN)) == []


def test_a_battery_failsafe_that_is_off_is_warned_of():
    assert list(VehicleLimits(battery_failsafe_off="ACTION is 0").warnings(PLAN)) == [
        "the vehicle only warns of a low battery, and flies on (ACTION is 0)"
    ]
