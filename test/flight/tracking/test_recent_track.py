import pytest

from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.mavlink.telemetry import Fix
from support.sites import SERVER, at


def track_of(*points):
    """Each point is a time, and metres east and north of the server."""
    track = RecentTrack()
    for time_s, *offset in points:
        track.add(Fix(time_s, at(*offset), 30.0, None))
    return track


def near_server_s(*points, radius_m=2.0, since_s=0.0):
    return track_of(*points).last_near_s(SERVER, radius_m, since_s)


def test_an_empty_track_has_been_nowhere():
    assert RecentTrack().latest is None
    assert near_server_s() is None


@pytest.mark.parametrize("step_s", [0.01, 1.0])
def test_the_latest_position_is_kept_at_any_rate(step_s):
    track = track_of(*((k * step_s, k, 0) for k in range(5)))
    assert track.latest == Fix(4 * step_s, at(4, 0), 30.0, None)


def test_fast_positions_do_not_push_the_last_minute_out():
    away_at_50_hz = [(k / 50, k / 5, 0) for k in range(3200)]
    assert near_server_s(*away_at_50_hz) == pytest.approx(0.4, abs=0.2)


def test_slow_positions_are_all_kept():
    assert near_server_s((0, 0, 20), (1, 0, 10), (2, 0, 0), (3, 10, 0), (4, 20, 0)) == 2


@pytest.mark.parametrize(
    ("radius_m", "away_m", "is_near"),
    [(2, 0, True), (2, 3.9, True), (2, 4.1, False), (20, 21.9, True), (20, 22.1, False)],
)
def test_a_position_is_near_within_the_radius_and_two_metres(radius_m, away_m, is_near):
    assert near_server_s((7, away_m, 0), radius_m=radius_m) == (7 if is_near else None)


def test_the_last_of_several_passes_counts():
    assert near_server_s((0, 0, 0), (10, 100, 0), (20, 0, 0), (21, 1, 0), (30, 100, 0)) == 21


@pytest.mark.parametrize(("since_s", "near_s"), [(4, 5), (5, 5), (6, None)])
def test_a_pass_before_the_given_time_does_not_count(since_s, near_s):
    assert near_server_s((5, 0, 0), (7, 20, 0), since_s=since_s) == near_s


@pytest.mark.parametrize(("aside_m", "near_s"), [(0, 11), (6, 11), (7, None)])
def test_a_place_between_two_positions_is_passed_if_it_is_hardly_a_detour(aside_m, near_s):
    """From 10 m before to 10 m after, the detour is 3.3 m at 6 m aside, and 4.4 m at 7 m."""
    assert near_server_s((10, -30, aside_m), (11, -10, aside_m), (12, 10, aside_m)) == near_s


def test_a_pass_at_top_speed_is_found():
    assert near_server_s((10, -10, 0), (13, 135, 0)) == 10


def test_the_path_across_a_gap_is_unknown():
    assert near_server_s((10, -10, 0), (13.5, 10, 0)) is None


def test_a_place_that_is_still_ahead_has_not_been_passed():
    assert near_server_s((0, -30, 0), (1, -20, 0), (2, -10, 0)) is None
