"""An age falls only at a delivery, whatever restarts and whatever the clocks do."""

import math
import time

import pytest

from aoi_planner.history import computer_clocks
from aoi_planner.history.age_summary import summary_of
from aoi_planner.history.computer_clocks import elapsed, read_clocks
from aoi_planner.history.device_terms import device_terms
from aoi_planner.history.rows import VisitRow
from aoi_planner.model.ages import Visit
from aoi_planner.model.overdue import Freshness, overdue_without_a_limit_s
from support.logbook import MONDAY_S
from support.scripted import Patrol
from support.sites import at, plan_for

AFTER_A_LAP = {"a": 80, "b": 60, "c": 40}


def later(seconds):
    return {name: age_s + seconds for name, age_s in AFTER_A_LAP.items()}


def summary(patrol):
    return summary_of(patrol.desk.log.ages())


@pytest.fixture
def patrol():
    flown = Patrol()
    flown.laps(2)
    return flown


def test_a_device_that_was_never_served_ages_from_when_it_became_known():
    patrol = Patrol()
    patrol.wait(1000)
    patrol.site.devices["new"] = at(-100, 0)
    patrol.follow()
    patrol.wait(2000)
    patrol.bridge.visit("a")
    assert patrol.ages_s == {"a": 3000, "b": 3000, "c": 3000, "new": 2000}
    assert summary(patrol).max_age_s == 3000
    patrol.bridge.visit("server")
    assert patrol.ages_s == {"a": 0, "b": 3000, "c": 3000, "new": 2000}


def test_a_pause_warns_before_the_limit_and_is_an_error_beyond_it(patrol):
    assert summary(patrol)[:2] == ("ok", [])
    patrol.bridge.enter("paused")
    patrol.wait(170)
    assert summary(patrol)[:2] == ("warning", ["about to be overdue (paused): a"])
    patrol.wait(1000)
    assert summary(patrol)[:2] == ("error", ["overdue (paused): a, b, c"])


@pytest.mark.parametrize(("state", "level"), [("flying", "ok"), ("paused", "warning")])
def test_a_plan_that_goes_close_to_a_limit_warns_only_if_the_drone_is_held_up(patrol, state, level):
    patrol.follow(a={"predicted_s": 295.0})
    patrol.bridge.enter(state)
    patrol.wait(165)
    assert summary(patrol).level == level


def test_a_server_that_never_answers_makes_everything_overdue(patrol):
    patrol.laps(30, silent=["server"])
    assert patrol.ages_s == later(3000)
    assert summary(patrol)[:2] == ("error", ["overdue (no answer from the server): a, b, c"])


def test_a_dead_device_is_named_also_after_a_restart_and_hides_no_other(patrol):
    patrol.laps(10, silent=["b"])
    patrol.desk.stop()
    patrol.start()
    assert (patrol.ages_s["b"], patrol.misses.failing) == (1060, {"b": 10})
    assert summary(patrol) == ("warning", ["no answer from b"], 180)
    patrol.wait(400)
    assert summary(patrol)[:2] == ("error", ["overdue: a, c", "no answer from b"])


def test_a_device_that_is_left_out_goes_on_ageing_with_its_reason(patrol):
    patrol.plan, patrol.left_out = plan_for({"a": (0, 200), "b": (150, 200)}), {"c": "in a zone"}
    patrol.names.remove("c")
    patrol.follow()
    patrol.laps(5)
    assert (patrol.ages_s["c"], patrol.desk.age("c").log.terms.left_out) == (540, "in a zone")
    assert summary(patrol) == ("error", ["overdue (left out): c"], 540)


def test_removing_a_device_and_adding_it_again_does_not_make_it_fresh(patrol):
    place = patrol.site.devices.pop("c")
    patrol.follow()
    patrol.wait(500)
    assert "c" not in patrol.ages_s
    patrol.desk.stop()
    patrol.site.devices["c"] = place
    patrol.start()
    assert patrol.ages_s == later(500)


def test_a_tiny_mai_raises_no_alarm():
    near = {"a": (30, 0), "b": (0, 30), "c": (-30, 0)}
    plan = plan_for(near, range_m=100, server_range_m=50)
    assert plan.mai_s < 10 and overdue_without_a_limit_s(plan) == 60
    assert overdue_without_a_limit_s(far := plan_for()) == 1.25 * far.mai_s


@pytest.mark.parametrize("is_killed", [False, True])
def test_visits_while_the_planner_is_down_count_once(patrol, is_killed):
    patrol.bridge.visit("a")  # A planner that is killed has heard this, and not stored it.
    patrol.desk.stop(is_killed)
    patrol.laps(150)
    patrol.start()
    assert patrol.ages_s == AFTER_A_LAP
    assert sum(isinstance(row, VisitRow) for row in patrol.desk.rows) == 4 * 152 + 1
    patrol.wait(1)
    assert [held.last - held.first + 1 for held in patrol.bridge.outbox.held] == [0]


@pytest.mark.parametrize("offset_s", [5000 - 7200, 5000 + 7200])
def test_a_bridge_may_restart_with_any_time_of_day_while_the_planner_is_down(patrol, offset_s):
    patrol.desk.stop()
    patrol.laps(60)
    patrol.bridge.restart(offset_s)
    patrol.wait(700)
    patrol.bridge.visit("a", "server")
    patrol.start()
    assert patrol.ages_s == later(700) | {"a": 0}
    assert patrol.desk.age("b").log.age.visits == 62


@pytest.mark.parametrize("step_s", [-7200, 7200])
@pytest.mark.parametrize("is_down", [False, True])
def test_a_step_of_the_time_of_day_changes_no_age(patrol, step_s, is_down):
    if is_down:
        patrol.desk.stop()
    patrol.computer.error_s += step_s
    patrol.wait(50)
    if is_down:
        patrol.start()
    assert patrol.ages_s == later(50)
    assert patrol.desk.log.utc_s == pytest.approx(MONDAY_S + 250 + max(0, step_s), abs=3)
    patrol.laps(1500)  # Dates never go back, and are slewed instead.
    assert patrol.desk.log.utc_s == MONDAY_S + patrol.now_s + step_s


def test_a_hardware_clock_carries_the_ages_over_a_reboot(patrol):
    patrol.reboot(7200)
    assert patrol.ages_s == later(7230)


def test_without_one_they_are_unknown_until_each_is_delivered(patrol):
    patrol.computer.has_a_hardware_clock = False
    patrol.reboot(7200, stands_still=True)
    assert set(patrol.ages_s.values()) == {None}
    assert summary(patrol) == (
        "warning",
        ["age unknown until the next delivery: a, b, c"],
        math.inf,
    )
    patrol.desk.stop()
    patrol.start()
    patrol.wait(1)
    patrol.bridge.visit("a")
    assert patrol.desk.age("a").freshness is Freshness.UNKNOWN
    patrol.wait(5)
    patrol.bridge.visit("server")
    assert patrol.ages_s == {"a": 5, "b": None, "c": None}
    assert patrol.desk.age("a").log.age.peak_s is None
    patrol.wait(300)
    assert patrol.desk.age("b").freshness is Freshness.OVERDUE


def test_a_hardware_clock_without_its_battery_is_not_believed(patrol):
    patrol.desk.stop()
    patrol.now_s += 60  # The computer is shut down later, and saves that time for its next start.
    patrol.computer.hardware_error_s = -MONDAY_S
    patrol.reboot(7200, stands_still=True)
    assert set(patrol.ages_s.values()) == {None}


def test_nor_is_one_that_a_step_has_left_behind_or_that_is_corrected_later(patrol):
    other = Patrol()
    patrol.computer.error_s = 3600
    patrol.wait(1)
    for each, error_s in ((patrol, 0), (other, -3600)):
        each.desk.stop()
        each.now_s, each.computer.error_s = each.now_s + 7200, error_s
        each.computer.hardware_error_s = error_s
        each.computer.boot()
        each.bridge.restart(0)
        each.start()
    assert other.ages_s == dict.fromkeys("abc", 3600)
    other.desk.stop()
    other.start()
    other.computer.error_s = 0
    assert {*patrol.ages_s.values(), *other.ages_s.values()} == {None}


@pytest.mark.parametrize("was_synchronised", [True, False])
def test_a_clock_that_is_synchronised_before_and_later_gives_the_ages_back(
    patrol, was_synchronised
):
    patrol.computer.has_a_hardware_clock, patrol.computer.is_synchronised = False, was_synchronised
    patrol.reboot(7200, stands_still=True)
    patrol.wait(5)
    patrol.bridge.visit("a", "server")
    patrol.computer.synchronise()
    patrol.wait(10)
    expected = later(7245) if was_synchronised else dict.fromkeys("abc")
    assert patrol.ages_s == expected | {"a": 10}


def test_so_does_a_bridge_that_has_run_on_through_the_reboot(patrol):
    patrol.desk.stop()
    patrol.laps(3, silent=["c"])
    patrol.computer.boot()
    patrol.computer.error_s = -MONDAY_S
    patrol.start()
    assert patrol.ages_s == AFTER_A_LAP | {"c": 340}
    assert patrol.desk.log.utc_s > MONDAY_S


def test_a_planner_that_has_its_devices_but_no_history_does_not_know_their_ages(patrol):
    patrol.desk = type(patrol.desk)(lambda: patrol.now_s)
    patrol.start(known_before=["a", "b"])
    assert patrol.ages_s == {"a": None, "b": None, "c": 0}


def test_a_sped_up_simulation_keeps_its_time_through_restarts_of_both_nodes(patrol):
    bridge = patrol.bridge
    bridge.speed_on(1000)
    patrol.wait(20)
    patrol.desk.stop()
    bridge.speed_on(500)
    bridge.restart(0)
    patrol.wait(10)
    patrol.start()
    assert patrol.ages_s == later(1530)
    assert patrol.desk.log.utc_s == pytest.approx(MONDAY_S + 1730)
    patrol.laps(330)  # At the pace of real time, the history is dated by the time of day again.
    assert patrol.desk.log.utc_s == pytest.approx(MONDAY_S + patrol.now_s)


def test_another_aircraft_that_has_been_on_for_longer_adds_no_time(patrol):
    patrol.bridge.restart(0)
    patrol.bridge.uptime_offset_s += 9000
    patrol.wait(10)
    assert patrol.ages_s == later(10)


@pytest.mark.parametrize("runs_on", [0, 1])
def test_a_device_that_changes_to_a_drone_with_another_pace_gets_no_fresher(runs_on):
    patrol = Patrol(vehicles=("uav1", "uav2"))
    patrol.laps(1)
    patrol.bridges[runs_on].speed_on(900)
    patrol.wait(1)
    patrol.follow(a={"vehicle": "uav2"})
    assert patrol.ages_s["a"] == 981


def test_the_stamps_of_a_bridge_without_events_may_go_back_too():
    patrol = Patrol(vehicles=("uav1", "uav2"))
    patrol.bridges.pop().is_running = False
    patrol.follow(a={"vehicle": "uav2"})
    log = patrol.desk.log
    for stamp_s, name in ((9000, "a"), (9010, "server")):
        log.on_stamped("uav2", Visit(stamp_s, name))
    for waited_s, stamp_s in ((100, 1900), (7200, 1915)):
        patrol.wait(waited_s)
        log.on_stamp("uav2", stamp_s)
    assert patrol.ages_s["a"] == 7310


def test_this_computer_s_clocks_are_read():
    then, now = read_clocks(), read_clocks()
    assert elapsed(then, now) == (now.steady_s - then.steady_s, True)
    assert not elapsed(then._replace(boot="earlier"), now).is_known
    assert not elapsed(then._replace(steady_s=now.steady_s + 1), now).is_known
    assert elapsed(then._replace(simulated_s=5.0), now._replace(simulated_s=905.0)) == (900, True)


def test_a_patrol_that_gets_no_plan_is_not_fresh_for_ever():
    patrol = Patrol(limit="")
    patrol.desk = type(patrol.desk)(lambda: patrol.now_s)
    patrol.desk.start().follow(device_terms(patrol.site, "", None, {}, "planning has failed"), None)
    patrol.wait(100)
    assert summary(patrol) == ("error", ["overdue (left out): a, b, c"], 100)


def test_a_backlog_from_after_an_unknown_outage_keeps_its_times(patrol):
    patrol.computer.has_a_hardware_clock = False
    patrol.reboot(7200, stands_still=True)
    patrol.laps(1)
    patrol.desk.stop()
    patrol.laps(3)
    patrol.bridge.restart(0)
    patrol.start()
    assert patrol.ages_s == AFTER_A_LAP


def test_the_hardware_clock_is_followed_only_while_it_agrees(tmp_path, monkeypatch):
    monkeypatch.setattr(computer_clocks, "_HARDWARE_CLOCK", hardware := tmp_path / "since_epoch")
    for shown_s, agrees in ((time.time(), True), (12, False)):
        hardware.write_text(f"{shown_s:.0f}\n")
        computer_clocks._agrees_with_the_hardware.cache_clear()
        assert read_clocks().follows_a_hardware_clock is agrees
