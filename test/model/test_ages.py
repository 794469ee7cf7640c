from itertools import count

from aoi_planner.model.age_progress import AgeProgress
from aoi_planner.model.ages import AgeMeter
from support.sites import plan_for


def meter_after(*visits):
    meter = AgeMeter()
    meter.track(["a", "b"])
    for name, time_s in visits:
        meter.visit(name, time_s)
    return meter


FIRST_LAP = [("a", 10), ("b", 30), ("server", 60)]
SECOND_LAP = [("a", 70), ("b", 90), ("server", 120)]


def test_the_first_delivery_measures_nothing():
    assert meter_after(*FIRST_LAP).max_age_s(60) is None


def test_the_peak_is_a_cycle_plus_the_way_to_the_server():
    meter = meter_after(*FIRST_LAP, *SECOND_LAP)
    assert [age.peak_s for age in meter.devices.values()] == [110, 90]
    assert meter.max_age_s(150) == 110


def test_ages_go_on_growing_when_the_drone_stops():
    assert meter_after(*FIRST_LAP, *SECOND_LAP).max_age_s(1070) == 1000


def test_a_drop_off_delivers_only_what_is_aboard():
    cycle = [("a", 10), ("server", 20), ("b", 50), ("server", 80)]
    meter = meter_after(*cycle, *((name, time_s + 80) for name, time_s in cycle))
    assert [age.peak_s for age in meter.devices.values()] == [90, 110]


def test_a_second_visit_before_a_delivery_does_not_hide_the_older_data():
    meter = meter_after(*FIRST_LAP, ("a", 70), ("a", 100), ("server", 130))
    assert meter.devices["a"].peak_s == 120


def test_a_replan_keeps_the_ages_of_the_devices_that_stay():
    meter = meter_after(*FIRST_LAP, *SECOND_LAP)
    meter.track(["b", "c"])
    assert meter.max_age_s(120) == 90


def test_no_age_is_measured_across_a_change_of_clock():
    assert meter_after(*FIRST_LAP, *SECOND_LAP, *FIRST_LAP).max_age_s(60) is None


def fleet_after(*visits, out=()):
    meter = meter_after()
    meter.out = out
    for vehicle, name, time_s in visits:
        meter.visit(name, time_s, vehicle)
    return meter


PICKED_UP = [("one", "a", 10), ("one", "server", 20), ("one", "a", 50)]
TAKEN_OVER = [("two", "a", 90), ("two", "server", 100)]


def test_a_device_that_changes_drone_keeps_its_age_and_its_data_on_board_counts():
    age = fleet_after(*PICKED_UP, *TAKEN_OVER).devices["a"]
    assert (age.peak_s, age.waiting_s(100)) == (50, 90)
    assert fleet_after(*PICKED_UP, *TAKEN_OVER, ("one", "server", 130)).max_age_s(130) == 120


def test_data_on_a_drone_that_is_out_counts_until_overtaken_and_again_when_it_arrives():
    assert fleet_after(*PICKED_UP, out=["one"]).devices["a"].waiting_s(80) == 70
    meter = fleet_after(*PICKED_UP, *TAKEN_OVER, out=["one"])
    assert (meter.max_age_s(100), meter.devices["a"].stranded[0].carrier) == (50, "one")
    meter.visit("server", 500, "one")
    assert (meter.devices["a"].peak_s, meter.devices["a"].stranded) == (490, ())


def test_the_mai_of_a_new_plan_is_reported_only_after_three_whole_cycles_of_it():
    plan, meter, clock = plan_for(algorithm="tsp"), AgeMeter(), count(0, 10)

    def fly(*names):
        for name in names:
            meter.visit(name, next(clock))

    meter.track("abc")
    fly(*["a", "b", "c", "server"] * 2, "a", "b")
    progress = AgeProgress(plan, meter)
    fly("c", "server", "a", "b", "c", "server")
    assert progress.describe(meter.max_age_s(150)).endswith("4 of 9 visits so far")
    fly("a", "b", "c", "server", "a", "b", "c")
    assert not progress.is_complete
    fly("server")
    assert (
        progress.describe(meter.max_age_s(230))
        == f"MAI: measured 70.0 s, predicted {plan.mai_s:.1f} s"
    )
