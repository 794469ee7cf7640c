import random

import pytest

from aoi_planner.flight.mission.forecast import Forecast
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.join import Join
from support.drawn import ages_after, drawn, replay, stops_of, visits_to
from support.sites import SERVER, at, box

PLAN = drawn("abc")


def near(times_s):
    return pytest.approx(times_s, abs=0.01)


def after_two_laps():
    return ages_after(visits_to(stops_of(PLAN, "abc|abc|")))


def test_going_on_as_planned_gives_the_mai_and_waits_of_one_cycle():
    forecast = Forecast(PLAN, SERVER, after_two_laps(), 280.0)
    assert forecast.peaks_s()[0] == near(140 + 110)
    assert forecast.waits_s()[0] == near(140)


def test_a_device_before_the_join_waits_for_the_next_lap():
    forecast = Forecast(PLAN, SERVER, after_two_laps(), 280.0)
    # Device a was emptied 110 s ago. It is reached after 150 s through b, or 110 s through c.
    assert forecast.waits_s() == near([140, 260, 220, 140])
    assert forecast.peaks_s() == near([250, 370, 330, 250])


def test_the_data_on_board_ages_until_the_first_visit_to_the_server():
    ages = ages_after([("a", 990.0), ("b", 995.0), ("c", 1000.0)])
    forecast = Forecast(PLAN, at(400, 0), ages, 1000.0)
    assert forecast.peaks_s() == near([1160, 1100, 1040, 1040])


def test_a_new_device_waits_from_now_even_through_a_lead_in():
    forecast = Forecast(drawn("ab"), SERVER, AgeMeter(), 500.0).after(stops_of(PLAN, "a"))
    assert forecast.waits_s()[1] == near(40 + 50 + 30)
    assert forecast.waits_s()[2] == near(30 + 30 + 30 + 40)


def test_the_data_of_a_retired_device_does_not_count():
    ages = ages_after([("a", 900.0), ("server", 950.0), ("c", 1000.0)])
    assert Forecast(drawn("a"), SERVER, ages, 1000.0).peaks_s()[0] == near(100 + 60)


def test_the_way_to_the_join_goes_round_the_zones():
    plan = drawn("a", zones=[box(-210, 100, -190, 500)], margin_m=0, acceptance_radius_m=0.5)
    wait_s = Forecast(plan, at(-400, 300), AgeMeter(), 0.0).waits_s()[0]
    assert wait_s == pytest.approx((2 * (190**2 + 200**2) ** 0.5 + 20) / 10, abs=0.5)


def test_a_lead_in_changes_neither_the_measured_ages_nor_the_first_forecast():
    ages = after_two_laps()
    forecast = Forecast(PLAN, SERVER, ages, 280.0)
    forecast.after(stops_of(PLAN, "cba|"))
    assert ages.devices == after_two_laps().devices
    assert forecast.waits_s() == near([140, 260, 220, 140])


@pytest.mark.parametrize("order", ["abcd", "db|ca", "c|ad|b"])
@pytest.mark.parametrize("lead_in", ["", "b", "|", "ca|", "a|d|", "dcba|c"])
def test_each_forecast_is_what_a_replay_of_the_visits_gives(order, lead_in):
    noise = random.Random(order + lead_in)
    places = {name: (noise.uniform(-500, 500), noise.uniform(-500, 500)) for name in "abcd"}
    plan = drawn(order, places, hold_s=4.0)
    past = visits_to(stops_of(plan, ("badc|" * 3)[: noise.randrange(1, 15)]))
    here, now_s, lead_in = at(120, -70), past[-1][1] + 20, stops_of(plan, lead_in)
    forecast = Forecast(plan, here, ages_after(past, "abcd"), now_s).after(lead_in)
    joins = [Join(index, lead_in) for index in range(len(order) + 1)]
    peaks_s, waits_s = zip(*(replay(plan, past, here, now_s, join) for join in joins), strict=True)
    assert forecast.peaks_s() == near(peaks_s)
    assert forecast.waits_s() == near(waits_s)
