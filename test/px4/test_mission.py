import math
from dataclasses import replace

import pytest

from aoi_planner.mavlink.dialect import mav, source
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.join import Join
from aoi_planner.model.mission_size import mission_items
from aoi_planner.model.stop import via
from aoi_planner.px4.events import rejection
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import checksum, first_difference
from support.recordings import ID_FIELDS, mission_id_of, recorded
from support.sites import SERVER, at, plan_for


def test_a_mission_is_takeoff_speed_the_cycle_a_finite_jump_and_return_home():
    plan = plan_for({"a": (0, 200)}, speed_mps=8, altitude_m=40, hold_s=2)
    takeoff, speed, device, server, jump, home = Px4Mission(plan, 5, at(3, 3)).items
    assert (takeoff.frame, takeoff.command, takeoff.z) == (6, 22, 40)
    assert speed == Item(2, 178, 1, 1, 8, -1)
    assert device[:6] == (6, 16, 1, 2, 2, 0)
    assert math.isnan(device.param4)
    assert (device.x, device.y, device.z) == (473995409, 85455940, 40)
    assert (server.x, server.y) == (473977420, 85455940)
    assert jump == Item(2, 177, 1, 2, 4)
    assert home == Item(2, 20)


def test_a_mission_can_be_made_to_differ_from_the_one_held():
    mission = Px4Mission(plan_for(), 5, SERVER)
    assert mission.distinct_from(None, 123) is mission
    assert mission.distinct_from(None, mission.id).id != mission.id


def test_our_checksum_is_real_px4s_mission_id_and_its_read_back_compares_equal():
    sent, read, ids = {}, {}, set()
    for message in recorded("upload_readback_v115.tlog"):
        from_px4 = source(message).component == 1
        if message.get_type() == "MISSION_ITEM_INT":
            (read if from_px4 else sent)[message.seq] = Item.of(message)
        elif from_px4 and sent and message.get_type() in ID_FIELDS:
            ids.add((message.get_type(), mission_id_of(message)))
    sent, read = ([items[seq] for seq in range(7)] for items in (sent, read))
    assert checksum(sent) == 0xAEA1D363
    assert {(kind, 0xAEA1D363) for kind in ID_FIELDS} <= ids
    sent[4] = sent[4]._replace(param3=0.0)  # A pass radius, which PX4 drops and we never send.
    assert first_difference(sent, read) is None


def test_a_read_back_that_differs_is_named():
    items = list(Px4Mission(plan_for(), 5, SERVER).items)
    assert "7 items, not 8" in first_difference(items, items[:-1])
    moved = [*items[:3], items[3]._replace(x=1), *items[4:]]
    assert "item 3 has x 1" in first_difference(items, moved)


@pytest.mark.parametrize("name", ["infeasible_in_flight_v115", "infeasible_ground_main"])
def test_real_px4s_reason_for_a_rejection_is_read(name):
    events = [message for message in recorded(f"{name}.tlog") if message.get_type() == "EVENT"]
    first = next(filter(None, map(rejection, events)))
    assert first.reason == "PX4 rejected the mission: the takeoff is not the first item"
    assert first.names_the_cause


def test_a_plain_mission_needs_no_more_items_than_planning_has_kept_free():
    plan = plan_for()
    assert len(Px4Mission(plan, 5, SERVER).items) == mission_items(plan.routes[0])


def test_a_stop_with_a_height_of_its_own_is_flown_at_that_height():
    plan = plan_for({"a": (0, 200)}, altitude_m=40)
    server, device = plan.routes[0].stops
    route = replace(plan.routes[0], stops=(server, replace(device, altitude_m=55.0)))
    items = Px4Mission(replace(plan, routes=(route,)), 5, SERVER).items
    assert [item.z for item in items if item.z] == [40, 55, 40]


def test_a_mission_differs_from_the_one_held_by_2_cm_even_if_no_id_is_reported():
    mission = Px4Mission(plan_for(), 5, SERVER)
    assert mission.distinct_from(replace(mission, laps=4), None) is mission
    other = mission.distinct_from(mission, None)
    assert other.id != mission.id
    assert other.takeoff.distance_m(SERVER) == pytest.approx(0.02, abs=1e-3)
    assert other.items[1:] == mission.items[1:]


def test_detours_are_flown_once_and_a_lead_in_jumps_back_into_the_cycle():
    way_in, way_home, lead_in = ((via(at(east_m, 50)),) for east_m in (10, 20, 30))
    plan = plan_for({"a": (0, 200)})
    items = Px4Mission(plan, 5, SERVER, Join(1, lead_in), None, way_in, way_home).items
    places = {seq: SERVER.east_north_m(items[seq].position) for seq in (2, 3, 4, 6, 8)}
    assert {seq: tuple(map(round, place)) for seq, place in places.items()} == {
        2: (10, 50),
        3: (0, 200),
        4: (0, 0),
        6: (20, 50),
        8: (30, 50),
    }
    assert items[5] == Item(mav.MAV_FRAME_MISSION, mav.MAV_CMD_DO_JUMP, param1=3, param2=4)
    assert items[9] == Item(mav.MAV_FRAME_MISSION, mav.MAV_CMD_DO_JUMP, param1=4, param2=1)
    home = Item(mav.MAV_FRAME_MISSION, mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    assert (items[7], *items[10:]) == (home, home)


def test_a_join_without_a_lead_in_needs_no_items():
    mission = Px4Mission(plan_for(), 5, SERVER)
    assert replace(mission, join=Join(2)).id == mission.id
