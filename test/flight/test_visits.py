"""Each visit counts once, whatever becomes of PX4's reports."""

import random

import pytest

from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from support.bench import Bench, over_the_wire
from support.sites import SQUARE, in_order

LAP = ["a", "b", "c", "server"]


def flown(laps=3, site=SQUARE, hold_s=1, **link):
    bench = Bench(laps=laps, link_timeout_s=30).fly(in_order(site, hold_s=hold_s))
    vars(bench).update(link)
    bench.until(lambda: not bench.vehicle.commander.armed)
    return bench


@pytest.mark.parametrize("hold_s", [0, 3])
def test_without_any_report_the_index_and_the_track_tell_the_visits_and_their_times(hold_s):
    heard = flown(hold_s=hold_s)
    deaf = flown(hold_s=hold_s, drop=lambda message: message.get_type() == "MISSION_ITEM_REACHED")
    assert deaf.visited == heard.visited == LAP * 3
    times_s = [[visit.time_s for visit in bench.visits] for bench in (deaf, heard)]
    assert times_s[0] == pytest.approx(times_s[1], abs=2.5)


@pytest.mark.parametrize("seed", range(6))
def test_loss_duplication_and_reordering_change_nothing(seed):
    noise = random.Random(seed)
    site = {**SQUARE, "d": (150, -15), "e": (150, -15.3)}
    bench = flown(
        site=site,
        drop=lambda message: noise.random() < 0.3,
        delays=lambda message: [noise.uniform(0, 0.6) for _ in range(noise.choice((1, 1, 2)))],
    )
    assert bench.visited == [*site, "server"] * 3


def test_waypoints_at_one_place_are_all_visited_though_only_the_last_is_reported():
    def is_the_first_report(message):
        return message.get_type() == "MISSION_ITEM_REACHED" and message.seq == 2

    site = {"a": (0, 200), "twin": (0, 200.1)}
    bench = flown(site=site, hold_s=0, laps=2, drop=is_the_first_report)
    assert bench.visited == ["a", "twin", "server"] * 2


def test_a_skipped_waypoint_is_not_a_visit():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.place.real > 40)
    bench.station(mav.MAVLink_mission_set_current_message(1, 1, 4))
    bench.until(lambda: len(bench.visits) == 5)
    assert bench.visited == ["a", "c", "server", "a", "b"]


def test_a_late_report_about_the_mission_before_is_not_a_visit():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.place.real > 40)
    bench.load(in_order({"b": SQUARE["b"], "c": SQUARE["c"]}))
    late = over_the_wire(mav.MAVLink_mission_item_reached_message(2), bench.vehicle.address)
    bench.client.receive(late, bench.now_s)
    assert bench.visited == ["a"]


@pytest.mark.parametrize("cut_s", [4, 25, 70, 130, 230])
def test_the_visits_of_a_link_cut_are_told_from_the_timetable(cut_s):
    heard = flown(laps=5)
    bench = Bench(laps=5).fly(in_order(SQUARE))
    bench.until(lambda: bench.place.real > 140)
    bench.drop = lambda message: True
    bench.run(cut_s)
    bench.drop = lambda message: False
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == LAP * 5
    times_s = [[visit.time_s for visit in run.visits] for run in (bench, heard)]
    assert times_s[0] == pytest.approx(times_s[1], abs=5)


def test_waypoints_that_were_skipped_during_a_link_cut_are_not_visits():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.place.real > 20)
    bench.drop = lambda message: True
    bench.station(mav.MAVLink_mission_set_current_message(1, 1, 5))
    bench.run(10)
    bench.drop = lambda message: False
    bench.until(lambda: len(bench.visits) == 2)
    assert bench.visited == ["a", "server"]


def test_reports_count_once_also_while_the_index_stands_still():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.place.imag > 20)
    for _ in range(10):
        report = over_the_wire(mav.MAVLink_mission_item_reached_message(2), bench.vehicle.address)
        bench.client.receive(report, bench.now_s)
        bench.run(1)
    assert bench.visited == ["a"]
