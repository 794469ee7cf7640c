"""What is read from the reports of batteries. `test_battery.py` has the estimates."""

import math

import pytest

from aoi_planner.flight.battery_gauge import BatteryGauge
from support.reports import battery_status, heartbeat, position, telemetry_of


def gauge_of(*messages):
    telemetry = telemetry_of(heartbeat(), position(0))
    gauge = BatteryGauge(telemetry, 15)
    for message in messages:
        telemetry.receive(message, 0.0)
        gauge.receive(message)
    return gauge


def test_a_report_has_the_sum_of_the_cells_and_the_current():
    worst = gauge_of(battery_status(80, cells_mv=[4000] * 4, current_ca=1250)).worst
    assert (worst.level_pct, worst.voltage_v, worst.current_a) == pytest.approx((80, 16, 12.5))


def test_what_a_battery_does_not_tell_is_not_a_number():
    worst = gauge_of(battery_status(-1)).worst
    assert all(map(math.isnan, (worst.level_pct, worst.voltage_v, worst.current_a)))


def test_a_battery_with_a_level_counts_before_one_without():
    assert gauge_of(battery_status(-1), battery_status(90, battery=5)).worst.id == 5


def test_the_drain_is_still_awaited_after_a_cut_of_the_link():
    assert gauge_of(battery_status(60), position(30)).is_measuring


@pytest.mark.parametrize(("later_s", "worst"), [(14, 124), (16, 125)])
def test_a_battery_that_has_been_taken_out_stops_counting(later_s, worst):
    swap = battery_status(10, battery=124), position(later_s), battery_status(100, battery=125)
    assert gauge_of(*swap).worst.id == worst
