import random

import pytest

from aoi_planner.flight.mission.best_join import same_target
from aoi_planner.planning.replanning.debounce import Debounce
from aoi_planner.planning.replanning.registry import Registry
from aoi_planner.planning.settings import ReplanSettings
from support.sites import SERVER, SQUARE, at, plan_for


def test_jitter_is_never_a_move():
    registry, noise = Registry(SERVER), random.Random(0)
    moves = [
        registry.observe("a", at(100 + noise.uniform(-3, 3), noise.uniform(-3, 3)), 10)
        for _ in range(1000)
    ]
    assert moves == [True] + [False] * 999


def test_slow_drift_is_a_move_once_it_passes_the_threshold():
    registry = Registry(SERVER)
    moved_at = [step for step in range(9) if registry.observe("a", at(100 + 3 * step, 0), 10)]
    assert moved_at == [0, 4, 8]


def test_only_edits_to_the_device_file_override_what_was_heard():
    before = Registry(SERVER)
    before.merge_file(dict.fromkeys(["moved", "edited", "retired", "deleted"], at(0, 100)))
    for name in ("moved", "edited", "heard"):
        before.observe(name, at(500, 0), 10)
    before.remove("retired")

    after = Registry(SERVER, before.state)
    after.merge_file(
        {"moved": at(0, 100), "edited": at(0, 300), "retired": at(0, 100), "new": at(0, 50)}
    )
    expected = {"moved": at(500, 0), "edited": at(0, 300), "heard": at(500, 0), "new": at(0, 50)}
    assert after.state.devices == expected


def test_a_device_outside_a_smaller_radius_is_named_and_not_forgotten():
    registry = Registry(SERVER)
    registry.merge_file({"near": at(100, 0), "far": at(2000, 0)})
    site, unserved = registry.site_within(1000)
    assert (list(site.devices), list(unserved)) == (["near"], ["far"])
    assert set(registry.site_within(3000)[0].devices) == {"near", "far"}


def replan_times(change_ticks, devices=1):
    debounce, times = Debounce(), []
    for tick in range(160):
        if tick in change_ticks:
            debounce.change(tick / 8, f"d{tick % devices}")
        if debounce.due(tick / 8, ReplanSettings(debounce_s=0.5, max_replan_delay_s=5)):
            debounce.clear()
            times.append(tick / 8)
    return times


def test_moves_of_many_devices_are_planned_for_sooner_than_those_of_a_few():
    assert replan_times(range(30), devices=300) == [1.125, 2.375, 3.625]
    assert replan_times(range(50), devices=9)[0] == 5


def test_a_burst_causes_one_replan():
    assert replan_times(range(9)) == [1.5]


def test_a_steady_stream_cannot_put_the_replan_off():
    assert replan_times(range(160)) == [5, 10.125, 15.25]


@pytest.mark.parametrize(
    ("target", "sites", "expected"),
    [
        ("b", {**SQUARE, "c": (400, 0)}, "b"),
        ("b", {"a": SQUARE["a"], "c": SQUARE["c"]}, "c"),
        ("c", {"a": SQUARE["a"], "b": SQUARE["b"]}, "server"),
        ("server", {"x": (50, 50)}, "server"),
    ],
)
def test_a_new_cycle_is_joined_at_the_same_target_or_the_next_that_is_left(target, sites, expected):
    old, new = plan_for(algorithm="tsp").routes[0].flown, plan_for(sites).routes[0].flown
    assert [stop.id for stop in old] == ["a", "b", "c", "server"]
    index = [stop.id for stop in old].index(target)
    assert new[same_target(old[index:] + old[:index], new)].id == expected
