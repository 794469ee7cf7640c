"""The requests that are refused as unsafe, and their nearest neighbours that are not."""

import pytest

from aoi_planner.flight.control.refusals import refusal
from aoi_planner.flight.status import RequestKind as Kind
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.px4.mission import Px4Mission
from support.reports import MODES, heartbeat, telemetry_of
from support.sites import SERVER, plan_for

MISSION = Px4Mission(plan_for(), 1, SERVER)
UNDER_WAY, OVER, NOT_OURS = MISSION.first_stop_seq, MISSION.return_seq, None


def refused(beat, seq=UNDER_WAY):
    """Returns the reason for each kind of request that is refused."""
    telemetry = telemetry_of(beat)
    progress = seq and Progress(MISSION, seq, telemetry, RecentTrack(), lambda *_: None, 13.0)
    return {kind: reason for kind in Kind if (reason := refusal(kind, telemetry, progress))}


def test_nothing_is_unsafe_to_ask_of_a_vehicle_that_has_landed():
    assert refused(heartbeat("Land", failsafe=True), OVER) == {}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seq", [UNDER_WAY, NOT_OURS])
def test_the_operator_may_overrule_a_pilot_in_any_mode(mode, seq):
    assert refused(heartbeat(mode, armed=True), seq) == {}


def test_after_the_last_lap_only_a_start_in_the_air_is_refused():
    assert refused(heartbeat("Hold", armed=True), OVER) == {
        Kind.START: "all laps are flown: return home, and start again from the ground"
    }


@pytest.mark.parametrize("mode", MODES)
def test_a_pause_never_cancels_a_failsafe(mode):
    reason = refused(heartbeat(mode, armed=True, failsafe=True))[Kind.PAUSE]
    assert reason == f"a failsafe has the vehicle in {mode} mode, and pause would cancel it"


def test_a_return_does_not_cancel_a_failsafe_landing():
    reason = refused(heartbeat("Land", armed=True, failsafe=True))[Kind.RETURN_HOME]
    assert reason == "a failsafe has the vehicle in Land mode, and return_home would cancel it"


@pytest.mark.parametrize("mode", ["Hold", "Land"])
def test_a_start_is_how_the_operator_takes_the_vehicle_back_from_a_failsafe(mode):
    assert Kind.START not in refused(heartbeat(mode, armed=True, failsafe=True))
