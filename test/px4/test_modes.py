import pytest

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.px4.autopilot import Px4


@pytest.mark.parametrize(
    ("main", "sub", "mode", "name"),
    [
        (1, 0, FlightMode.OTHER, "Manual"),
        (3, 0, FlightMode.OTHER, "Position"),
        (4, 2, FlightMode.OTHER, "Takeoff"),
        (4, 3, FlightMode.HOLD, "Hold"),
        (4, 4, FlightMode.MISSION, "Mission"),
        (4, 5, FlightMode.RETURN, "Return"),
        (4, 6, FlightMode.LAND, "Land"),
    ],
)
def test_a_mode_is_told_by_its_main_mode_and_its_sub_mode(main, sub, mode, name):
    assert Px4().decode_mode(sub << 24 | main << 16) == (mode, name)


def test_an_unknown_mode_is_not_ours_and_is_named_by_its_number():
    assert Px4().decode_mode(0x08040000) == (FlightMode.OTHER, "0x08040000")


@pytest.mark.parametrize(
    ("mode", "command", "parameters"),
    [
        (FlightMode.MISSION, mav.MAV_CMD_DO_SET_MODE, (1, 4, 4)),
        (FlightMode.HOLD, mav.MAV_CMD_DO_SET_MODE, (1, 4, 3)),
        (FlightMode.RETURN, mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, ()),
    ],
)
def test_each_mode_that_we_ask_for_has_its_command(mode, command, parameters):
    assert Px4().command_for(mode) == (command, parameters)
