"""What tells the drones of a fleet apart: their diagnostics, TF frames and markers."""

import time

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from visualization_msgs.msg import MarkerArray

from aoi_planner.nodes.stamps import seconds, vehicle_frame
from support.ros_user import LATCHED
from support.sites import at, write_site

PADS = {"red": (0, 0), "green": (25, 0)}


@pytest.fixture
def fleet(processes, user, tmp_path):
    """Returns the TF frame that each drone should have."""
    site = write_site(tmp_path / "site.csv")
    processes.node("aoi_planner_node", user.namespace, devices_file=site, vehicles="[red,green]")
    for name, pad in PADS.items():
        connection = processes.sim(home=at(*pad))
        processes.node("aoi_mavlink_bridge", f"{user.namespace}/{name}", connection=connection)
    return {name: f"{user.namespace[1:]}/{name}/vehicle" for name in PADS}


def test_each_drone_has_its_own_diagnostics_and_a_marker_in_its_frame(fleet, user):
    markers = user.listen(MarkerArray, "vehicle/markers", LATCHED)
    for name in PADS:
        status = user.await_diagnostic(f"/{name}: link", "udpin")
        assert status.name == f"aoi_mavlink_bridge: {user.namespace[1:]}/{name}: link"
    shown = user.until(lambda: markers, "the markers")[-1].markers
    assert {marker.text: marker.header.frame_id for marker in shown if marker.text} == fleet
    assert all(marker.frame_locked for marker in shown)


def test_tf_has_each_drone_on_its_pad_at_the_present_time(request, user):
    tf2_msgs = pytest.importorskip("tf2_msgs.msg", reason="the rclpy wheels have no tf2_msgs")
    fleet, messages = request.getfixturevalue("fleet"), user.listen(tf2_msgs.TFMessage, "/tf")
    began_s = time.time()

    def latest():
        return {it.child_frame_id: it for message in messages for it in message.transforms}

    user.until(lambda: latest().keys() >= set(fleet.values()), "both drones in TF")
    user.spin_for(1)  # By now the vehicles' own clocks are far ahead.
    for name, frame in fleet.items():
        stamped = latest()[frame]
        place = stamped.transform.translation
        assert stamped.header.frame_id == "map"
        assert (place.x, place.y, place.z) == pytest.approx((*PADS[name], 0), abs=0.1)
        assert began_s < seconds(stamped.header.stamp) <= time.time()


def test_a_drone_without_a_namespace_has_the_frame_vehicle():
    assert vehicle_frame("/") == vehicle_frame("") == "vehicle"
