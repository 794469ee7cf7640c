"""Equipment beside the autopilot does not block the connection, whatever its heartbeat claims."""

from itertools import permutations

import pytest

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.discovery import Discovery
from support.reports import heard

GENERIC, PX4, QUADROTOR = mav.MAV_AUTOPILOT_GENERIC, mav.MAV_AUTOPILOT_PX4, mav.MAV_TYPE_QUADROTOR
OURS = (1, 1, QUADROTOR, PX4)
CAMERA = (1, 100, mav.MAV_TYPE_CAMERA, GENERIC)


def discover(senders, target_system=0):
    """Returns the chosen senders and the explanation, after three heartbeats of each sender."""
    discovery, chosen = Discovery(target_system, {PX4: "PX4"}), set()
    for now_s in range(3):
        for system, component, kind, autopilot in senders:
            message = mav.MAVLink_heartbeat_message(kind, autopilot, 0, 0, 0, 3)
            chosen.add(discovery.hear(heard(message, Address(system, component)), now_s))
    return chosen - {None}, discovery.explain()


@pytest.mark.parametrize("target_system", [0, 1])
@pytest.mark.parametrize(
    "other",
    [
        pytest.param(CAMERA, id="camera"),
        pytest.param((1, 154, mav.MAV_TYPE_GIMBAL, GENERIC), id="gimbal"),
        pytest.param((7, 1, mav.MAV_TYPE_GIMBAL, GENERIC), id="gimbal with a system id of its own"),
        pytest.param((1, 191, QUADROTOR, PX4), id="companion that copies the vehicle's heartbeat"),
        pytest.param((255, 0, mav.MAV_TYPE_GENERIC, GENERIC), id="script that sends zeros"),
        pytest.param(
            (2, 1, mav.MAV_TYPE_ANTENNA_TRACKER, mav.MAV_AUTOPILOT_ARDUPILOTMEGA), id="tracker"
        ),
    ],
)
def test_px4_is_found_beside_other_equipment(other, target_system):
    for senders in permutations([OURS, other]):
        assert discover(senders, target_system)[0] == {Address(1, 1)}


def test_a_camera_alone_is_named_as_what_it_is():
    assert discover([CAMERA]) == (set(), "no autopilot; heard 1/100 (MAV_TYPE_CAMERA)")


@pytest.mark.parametrize("component", [2, 200])
def test_an_autopilot_with_an_unusual_component_id_is_found(component):
    assert discover([(1, component, QUADROTOR, PX4), CAMERA])[0] == {Address(1, component)}


@pytest.mark.parametrize(
    ("other", "remedy"),
    [
        ((2, 1, QUADROTOR, GENERIC), "name the target system"),
        ((2, 200, QUADROTOR, PX4), "name the target system"),
        ((1, 2, QUADROTOR, PX4), "give each its own system id"),
    ],
)
def test_we_never_guess_between_two_autopilots(other, remedy):
    chosen, explanation = discover([OURS, other, CAMERA])
    assert not chosen
    assert explanation.endswith(f"(1/1, {other[0]}/{other[1]}); {remedy}")
