"""Each heartbeat is one event of the control table, and names who would have taken over."""

import pytest

from aoi_planner.flight.control.heartbeats import heartbeat_event
from aoi_planner.flight.control.states import ControlEvent as E
from aoi_planner.flight.control.states import ControlState
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.px4.mission import Px4Mission
from support.reports import MODES, heartbeat, telemetry_of
from support.sites import SERVER, plan_for

MISSION = Px4Mission(plan_for(), 1, SERVER)
UNDER_WAY, OVER, NOT_OURS = MISSION.first_stop_seq, MISSION.return_seq, None


def judged(beat, seq, is_read=True):
    telemetry = telemetry_of(beat)
    progress = seq and Progress(MISSION, seq, telemetry, RecentTrack(), lambda *_: None, 13.0)
    return heartbeat_event(telemetry, progress, is_read, ControlState.FLYING)


@pytest.mark.parametrize(
    ("mode", "seq", "event"),
    [
        ("Mission", UNDER_WAY, E.OUR_MISSION),
        ("Mission", OVER, E.OUR_MISSION),
        ("Mission", NOT_OURS, E.FOREIGN_MISSION),
        ("Return", UNDER_WAY, E.RETURN),
        ("Return", NOT_OURS, E.RETURN),
        ("Return", OVER, E.RETURN_AFTER_MISSION),
        ("Hold", UNDER_WAY, E.HOLD),
        ("Hold", OVER, E.HOLD),
        ("Land", UNDER_WAY, E.LAND),
        ("Position", UNDER_WAY, E.OTHER_MODE),
    ],
)
def test_an_armed_vehicle_is_judged_by_its_mode_and_its_mission(mode, seq, event):
    assert judged(heartbeat(mode, armed=True), seq)[0] is event


def test_a_mission_is_not_called_foreign_before_it_has_been_read():
    assert judged(heartbeat("Mission", armed=True), NOT_OURS, is_read=False)[0] is E.UNREAD_MISSION


@pytest.mark.parametrize(
    ("seq", "event"),
    [(UNDER_WAY, E.DISARMED), (NOT_OURS, E.DISARMED), (OVER, E.DISARMED_AFTER_MISSION)],
)
def test_the_mode_of_a_disarmed_vehicle_does_not_matter(seq, event):
    assert {judged(heartbeat(mode), seq)[0] for mode in MODES} == {event}


@pytest.mark.parametrize(("armed", "event"), [(True, E.FAILSAFE), (False, E.DISARMED_IN_FAILSAFE)])
@pytest.mark.parametrize("seq", [UNDER_WAY, OVER, NOT_OURS])
def test_a_failsafe_goes_before_the_mode_and_the_end_of_the_mission(armed, event, seq):
    assert {judged(heartbeat(mode, armed, failsafe=True), seq)[0] for mode in MODES} == {event}


@pytest.mark.parametrize(
    ("beat", "reason"),
    [
        (heartbeat("Position"), "someone else disarmed the vehicle"),
        (heartbeat("Position", armed=True), "someone else has the vehicle in Position mode"),
        (heartbeat("Land", armed=True, failsafe=True), "a failsafe has the vehicle in Land mode"),
        (heartbeat("Mission", armed=True), "the vehicle is flying a mission that is not ours"),
    ],
)
def test_the_operator_is_told_who_has_the_vehicle(beat, reason):
    assert judged(beat, NOT_OURS)[1] == reason
