"""A restart of the planner undoes no setting, and moves no drone of a fleet that may be aloft."""

import json
from dataclasses import replace

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.state_file import load_state, save_state
from aoi_planner.model.site import Site
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.planning.replanning.live_settings import Change
from aoi_planner.planning.replanning.replanner import Replanner
from support.sites import SERVER, at, circle

DEVICES = {"n": at(0, 500), "se": at(400, -300), "sw": at(-400, -300)}


@pytest.fixture
def start(tmp_path):
    """Returns a function that starts a planner from the state file of the one before."""
    path, started = tmp_path / "state.json", []

    def restart(vehicles="a", site=None, **start_up):
        if started:
            save_state(path, started[-1].state)
        known, set_aside = load_state(path, SERVER)
        assert set_aside is None
        started.append(Replanner(site or Site(SERVER, DEVICES), start_up, list(vehicles), known))
        return started[-1]

    return restart


def plan_of(planner, **options):
    planned = planner.job(**options)(None)
    assert planner.accept(planned)
    return planned.plan


def slots_of(planner, **options):
    plan = plan_of(planner, **options)
    routes = (*plan.routes, *plan.spare_routes)
    return {route.vehicle: (route.altitude_m, route.stops[0].position) for route in routes}


def report(planner, **states):
    for name, state in states.items():
        planner.keeper.on_state(name, VehicleState(state))


@pytest.fixture
def flying(start):
    """The slots of a, b and c, which are in the air."""
    planner = start("abc")
    slots = slots_of(planner)
    report(planner, a="flying", b="paused", c="flying")
    return slots


def test_changed_settings_survive_restarts(start):
    start(altitude_m=40).settings.set({"altitude_m": 70, "algorithm": "tsp", "debounce_s": 3})
    for _ in range(2):
        planner = start(altitude_m=40.0)
        plan = plan_of(planner)
        assert (plan.flight.altitude_m, plan.algorithm) == (70, "tsp")
        assert planner.settings.replanning.debounce_s == 3


def test_a_new_start_up_value_wins_and_ends_only_that_change(start):
    start().settings.set({"altitude_m": 70, "speed_mps": 5})
    flight = plan_of(start(altitude_m=50)).flight
    assert (flight.altitude_m, flight.speed_mps) == (50, 5)
    assert plan_of(start()).flight.altitude_m == 30


def test_a_saved_change_that_this_release_cannot_take_is_passed_over(start):
    saved = {"altitude_m": Change(30, -1), "later": Change(1, 2), "seed": Change(0, 7)}
    known = replace(start().state, changed_settings=saved)
    assert Replanner(Site(SERVER, DEVICES), {}, known=known).settings.changes == {
        "seed": Change(0, 7)
    }


@pytest.mark.parametrize("asked", [{"altitude_m": 30}, {"layer_m": 12}, {"pad_spacing_m": 25}])
def test_heights_are_start_up_heights_until_one_is_set_in_this_run(start, asked):
    planner = start()
    planner.settings.set({"speed_mps": 8})
    assert plan_of(planner).start_up_heights
    under_way = planner.job()
    planner.settings.set(asked)
    assert under_way(None).plan.start_up_heights
    assert not plan_of(planner).start_up_heights
    assert plan_of(start()).start_up_heights


@pytest.mark.parametrize(
    "changes",
    [
        {"vehicles": "cab"},
        {"altitude_m": 40},
        {"layer_m": 20, "pad_spacing_m": 40},
        {"site": Site(at(5, 0), DEVICES)},
        {"site": Site(SERVER, DEVICES, zones=(circle(48, 0, 5),))},
    ],
)
def test_slots_stay_across_restarts_until_every_drone_has_landed(start, flying, changes):
    for _ in range(2):
        planner = start(**{"vehicles": "abc", **changes})
        assert slots_of(planner, afresh=True) == flying
    report(planner, a="ready", c="idle", b="disconnected")
    planner.keeper.give_up_waiting()
    assert (planner.job_is_due, slots_of(planner)) == (False, flying)

    report(planner, b="ready")
    assert planner.job_is_due
    settings = {name: it for name, it in changes.items() if name not in ("vehicles", "site")}
    site, vehicles = changes.get("site", Site(SERVER, DEVICES)), changes.get("vehicles", "abc")
    assert slots_of(planner) == slots_of(Replanner(site, settings, list(vehicles))) != flying
    assert not planner.slots_are_held


def test_a_drone_that_was_on_the_ground_may_have_started_while_no_planner_ran(start):
    planner = start("ab")
    before = slots_of(planner)
    report(planner, a="ready", b="ready")
    planner = start("ba")
    planner.keeper.give_up_waiting()
    assert slots_of(planner) == before
    assert "land a, b before" in planner.objection({"altitude_m": 50})
    assert planner.objection({"altitude_m": 30, "speed_mps": 5}) is None


def test_a_new_drone_flies_above_the_others_and_a_removed_ones_slot_stays_clear(start, flying):
    planner = start("dca")
    slots = slots_of(planner)
    height_m, pad = slots.pop("d")
    assert slots == {"a": flying["a"], "c": flying["c"]}
    assert height_m == 60
    assert min(pad.distance_m(other) for _, other in flying.values()) > 24.9
    lowest = plan_of(planner).of_vehicle("a").routes[0]
    assert {zone.name for zone in lowest.keep_out} == set("bcd")


@pytest.mark.parametrize(("last_state", "waited_for"), [("ready", []), ("paused", ["c"])])
def test_a_removed_drone_that_stays_silent_is_waited_for_if_it_was_aloft(
    start, last_state, waited_for
):
    planner = start("abc")
    plan_of(planner)
    report(planner, c=last_state)
    report(planner, c="disconnected")
    planner = start("ab")
    report(planner, a="ready", b="ready")
    assert planner.keeper.maybe_aloft == ["c"]
    planner.keeper.give_up_waiting()
    assert planner.keeper.maybe_aloft == waited_for


def test_new_slots_are_not_published_if_a_drone_takes_off_during_the_search(start, flying):
    planner = start("cba")
    report(planner, a="ready", b="ready", c="ready")
    planned = planner.job()(None)
    report(planner, b="starting")
    assert not planner.accept(planned)
    assert slots_of(planner) == flying


def test_a_drone_that_is_out_keeps_its_layer_free(start, flying):
    assert slots_of(start("cba"), absent=["a"]) == {"b": flying["b"], "c": flying["c"]}


def test_a_parked_drone_is_told_its_new_slot_before_it_is_left_out_again(start):
    planner = start("abc")
    plan_of(planner)
    report(planner, a="ready", b="ready", c="ready")
    planner.settings.set({"altitude_m": 40})
    assert slots_of(planner, absent=["b"])["b"][0] == 50
    assert planner.job_is_due
    assert set(slots_of(planner, absent=["b"])) == {"a", "c"}
    assert not planner.job_is_due


def test_the_pad_of_a_spare_drone_stays_clear_while_it_is_on_its_way_home(start):
    planner = start("ab", Site(SERVER, {"n": at(0, 500)}))
    assert plan_of(planner).spare == ("b",)
    report(planner, b="returning")
    assert [zone.name for zone in plan_of(planner, afresh=True).routes[0].keep_out] == ["b"]


def test_no_plan_is_made_from_a_kept_pad_that_a_new_zone_covers(start, flying):
    planner = start("abc", Site(SERVER, DEVICES, zones=(circle(25, 0, 5),)))
    with pytest.raises(InputError, match="the pad of b is in the no-fly zone"):
        plan_of(planner)


def test_a_single_drone_is_not_bound_by_the_slots_of_an_earlier_fleet(start, flying):
    planner = start("c", altitude_m=45)
    assert planner.objection({"altitude_m": 50}) is None
    assert slots_of(planner) == {"c": (45, SERVER)}
    assert slots_of(start("cba")) == flying


@pytest.mark.parametrize(("old", "new"), [('"layer_m": 10.0', '"layer_m": 0'), ('"b"', '"b b"')])
def test_a_state_file_with_impossible_slots_is_set_aside(start, flying, tmp_path, old, new):
    start("abc")
    path = tmp_path / "state.json"
    assert json.loads(path.read_text())["version"] == 1
    path.write_text(path.read_text().replace(old, new))
    assert "set aside" in load_state(path, SERVER)[1]
