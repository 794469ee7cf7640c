import pytest

from aoi_planner.flight.autopilot import Rejection
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.px4.events import rejection
from support.reports import heard

OUTSIDE_THE_FENCE, INVALID, HOLDING = 19608877, 21631531, 20167372


def event(event_id, log_levels=mav.MAV_SEVERITY_ERROR):
    return heard(extensions.MAVLink_event_message(0, 0, event_id, 12_500, 1, log_levels, [0] * 40))


@pytest.mark.parametrize(
    ("event_id", "cause", "names_the_cause", "is_holding"),
    [
        (OUTSIDE_THE_FENCE, "a waypoint is outside the geofence", True, False),
        (INVALID, "PX4 finds it invalid", False, False),
        (HOLDING, "PX4 finds it invalid", False, True),
    ],
)
def test_a_rejection_tells_when_and_why_and_whether_px4_holds(
    event_id, cause, names_the_cause, is_holding
):
    reason = f"PX4 rejected the mission: {cause}"
    assert rejection(event(event_id)) == Rejection(reason, 12.5, names_the_cause, is_holding)


def test_an_error_about_something_else_is_no_rejection():
    assert rejection(event(12345)) is None


def test_a_mere_warning_is_no_rejection():
    assert rejection(event(OUTSIDE_THE_FENCE, mav.MAV_SEVERITY_WARNING)) is None


def test_the_level_for_px4s_own_log_does_not_count():
    assert rejection(event(INVALID, mav.MAV_SEVERITY_INFO << 4 | mav.MAV_SEVERITY_CRITICAL))
