import math

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from aoi_planner.core.errors import InputError
from aoi_planner.nodes.fixes import position_of
from support.ros_user import fix
from support.sites import at


def with_covariance(kind, east, north, up=0.0):
    message = fix("a", 0, 200)
    message.position_covariance_type = kind
    message.position_covariance = [east, 0.0, 0.0, 0.0, north, 0.0, 0.0, 0.0, up]
    return message


@pytest.mark.parametrize(
    "covariance", [(1, 25e6, 25e6), (2, 1.0, 2600.0), (3, math.inf, 1.0), (2, math.nan, 25e6)]
)
def test_a_poor_fix_is_refused_unless_there_is_no_limit(covariance):
    with pytest.raises(InputError, match="covariance gives an error of"):
        position_of(with_covariance(*covariance), 50)
    assert position_of(with_covariance(*covariance), 0) == at(0, 200)


@pytest.mark.parametrize(
    "covariance",
    [
        (0, 0.0, 0.0),
        (0, 25e6, 25e6),
        (1, math.nan, math.nan),
        (1, -1.0, 0.0),
        (2, 9.0, 2500.0, 1e9),
    ],
)
def test_a_good_or_unknown_covariance_is_accepted(covariance):
    assert position_of(with_covariance(*covariance), 50) == at(0, 200)
