import pytest

from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.planning.fleet.availability import FleetAvailability
from aoi_planner.planning.fleet.clock import FleetClock

TIMEOUT_S, TURNAROUND_S = 10, 200


def absences(states, heard=lambda time_s: True, spare=(), own=None):
    """When drone b is first out, and why. Drone a flies, and `states` gives b's by time."""
    watch, found = FleetAvailability("ab", 0), []
    watch.on_state("a", VehicleState("flying"))
    for time_s in range(400):
        watch.on_heard("a", time_s)
        if heard(time_s):
            watch.on_heard("b", time_s)
        if time_s in states:
            watch.on_state("b", VehicleState(states[time_s]))
        if own and time_s in own:
            watch.on_state("a", VehicleState(own[time_s]))
        absent = watch.absent(time_s, TIMEOUT_S, TURNAROUND_S, spare)
        assert "a" not in absent
        if absent.get("b") != (found[-1][1] if found else None):
            found.append((time_s, absent.get("b")))
    return found


def test_a_silent_drone_is_out_after_the_set_time_and_back_when_heard():
    found = absences({0: "flying"}, lambda time_s: not 20 < time_s < 90)
    assert found == [(31, "silent"), (90, None)]


def test_a_drone_that_was_taken_over_is_out_until_it_flies_again():
    found = absences({0: "flying", 21: "yielded", 100: "flying"})
    assert found == [(31, "taken over"), (100, None)]


@pytest.mark.parametrize(("start_s", "out"), [(200, []), (300, [231, 300])])
def test_a_battery_swap_is_no_absence_unless_it_takes_too_long(start_s, out):
    found = absences({0: "flying", 21: "returning", 60: "ready", start_s: "flying"})
    assert [time_s for time_s, _ in found] == out


def test_a_drone_that_is_never_started_is_out_and_a_spare_one_is_not():
    assert absences({0: "ready"}) == [(71, "ready, and not flying")]
    assert absences({0: "idle"}, spare="b") == []


def test_a_drone_that_refuses_its_plan_is_out():
    assert absences({0: "idle"}) == [(71, "idle, and not flying")]


def test_a_parked_drone_stays_out_while_the_other_swaps_its_battery():
    found = absences({0: "ready"}, own={100: "returning", 140: "ready", 200: "flying"})
    assert found == [(71, "ready, and not flying")]


def test_nobody_is_out_while_the_whole_fleet_waits_for_its_start():
    watch = FleetAvailability("ab", 0)
    for name in "ab":
        watch.on_state(name, VehicleState("ready"))
        watch.on_heard(name, 1000)
    assert watch.absent(1000, TIMEOUT_S, TURNAROUND_S) == {}


def test_clocks_that_were_set_apart_read_alike_also_after_a_restart():
    clock = FleetClock()
    assert clock.read("a", 500, 0) == 500
    assert clock.read("b", 9000, 1) == 501
    assert clock.read("b", 9001, 2) == clock.read("a", 502, 2) == 502
    assert clock.read("a", 530, 30) == clock.read("b", 3, 30) == 530
