from dataclasses import replace

import pytest

from aoi_planner.flight.limits.vehicle_limits import Limit, ReturnRule, VehicleLimits
from aoi_planner.px4.parameters import LIMIT_PARAMETERS, limits_of


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("MPC_XY_VEL_MAX", "top_speed_mps"),
        ("GF_MAX_HOR_DIST", "max_distance_m"),
        ("GF_MAX_VER_DIST", "max_height_m"),
    ],
)
def test_a_parameter_sets_its_limit_unless_it_is_zero_or_less(name, field):
    assert name in LIMIT_PARAMETERS
    assert limits_of({name: 12.0}) == replace(limits_of({}), **{field: Limit(12.0, name)})
    assert limits_of({name: 0.0}) == limits_of({name: -1.0}) == limits_of({})


def test_a_parameter_that_is_not_known_sets_no_limit():
    assert limits_of({}) == VehicleLimits(returns=ReturnRule(parameter="RTL_RETURN_ALT"))


def test_a_battery_failsafe_that_only_warns_is_named():
    assert limits_of({"COM_LOW_BAT_ACT": 0.0}).battery_failsafe_off == "COM_LOW_BAT_ACT is 0"


@pytest.mark.parametrize("action", [3.0, pytest.param(4.2e-45, id="the bytes of the integer 3")])
def test_any_other_battery_action_is_a_failsafe(action):
    assert not limits_of({"COM_LOW_BAT_ACT": action}).battery_failsafe_off
