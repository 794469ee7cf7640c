import math

import pytest

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.px4.mission_store import Px4MissionStore
from support.reports import AUTOPILOT, heard
from support.sites import SERVER

STORE = Px4MissionStore()
WAYPOINT = Item(mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, 16, param4=math.nan, z=30.1).at(SERVER)
RETURN = Item(mav.MAV_FRAME_MISSION, mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)


def test_the_rounding_of_the_wire_changes_neither_an_item_nor_the_id():
    read = Item.of(heard(WAYPOINT.message(AUTOPILOT, 0, False)))
    assert read.z != WAYPOINT.z
    assert STORE.first_difference([WAYPOINT], [read]) is None
    assert STORE.id_of([read]) == STORE.id_of([WAYPOINT])


def test_a_yaw_that_px4_has_rewritten_is_no_difference():
    assert STORE.first_difference([WAYPOINT], [WAYPOINT._replace(param4=90.0)]) is None


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        (mav.MAV_FRAME_GLOBAL, mav.MAV_FRAME_GLOBAL_INT),
        (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT),
    ],
)
def test_a_frame_is_read_back_as_its_integer_twin(sent, read):
    assert STORE.first_difference([Item(sent, 16)], [Item(read, 16)]) is None


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("frame", mav.MAV_FRAME_GLOBAL_INT),
        ("command", mav.MAV_CMD_NAV_LAND),
        ("autocontinue", 0),
        ("param1", 1.0),
        ("x", WAYPOINT.x + 1),
        ("y", WAYPOINT.y - 1),
        ("z", 30.09),
        ("z", math.nan),
    ],
)
def test_any_other_change_is_named_and_changes_the_id(field, value):
    sent, read = [RETURN, WAYPOINT], [RETURN, WAYPOINT._replace(**{field: value})]
    expected = f"item 1 has {field} {value}, not {getattr(WAYPOINT, field)}"
    assert STORE.first_difference(sent, read) == expected
    assert STORE.id_of(sent) != STORE.id_of(read)
