import pytest

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from support.reports import heard

ITEM = Item(6, 16, 0, 1.5, 2.5, 3.5, 4.5, 473977420, -85455940, 30.0)


def test_a_position_is_stored_to_the_nearest_ten_millionth_of_a_degree():
    moved = ITEM.at(Position(-33.86881236, 151.20929554))
    assert moved == ITEM._replace(x=-338688124, y=1512092955)


def test_the_position_of_an_item_is_in_degrees():
    assert ITEM.position == Position(47.397742, -8.545594)


def test_an_item_crosses_the_wire_unchanged():
    assert Item.of(heard(ITEM.message(Address(1, 1), 0, False))) == ITEM


@pytest.mark.parametrize("current", [False, True])
def test_a_message_carries_its_receiver_its_number_and_its_kind(current):
    message = heard(ITEM.message(Address(3, 4), 7, current, mav.MAV_MISSION_TYPE_FENCE))
    assert (message.target_system, message.target_component) == (3, 4)
    assert (message.seq, message.current) == (7, current)
    assert message.mission_type == mav.MAV_MISSION_TYPE_FENCE
