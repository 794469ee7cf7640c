"""Whatever happens to the devices, the next plan has each of them where it is."""

from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from support.sites import at, box, circle, plan_for

# There are few spots, so that devices often share one. The last two lie in the zones.
OPEN_SPOTS = [(0, 200), (150, 200), (-180, -90), (25, 0), (0, 0)]
SPOTS = [*OPEN_SPOTS, (0, 100), (120, -100)]
ZONES = (circle(0, 100, 30), box(90, -130, 150, -70))
CHANGES = st.tuples(st.sampled_from("abcde"), st.sampled_from([*SPOTS, None]))
SETUPS = [
    {"algorithm": "hybrid"},
    {"algorithm": "auto"},
    {"algorithm": "auto", "endurance_s": 200},
    {"algorithm": "auto", "vehicles": 3},
]


@pytest.mark.parametrize(("mover", "host"), [("b", "a"), ("a", "b")])
def test_a_device_that_is_put_on_the_mast_of_another_is_planned_there(mover, host):
    site = {"a": (1500, 0), "b": (1500, 900)}
    before = plan_for(site, algorithm="auto")
    after = plan_for(site | {mover: site[host]}, earlier=before, algorithm="auto")
    assert after.device_positions == dict.fromkeys(site, at(*site[host]))
    assert after.id != before.id


def test_a_device_that_goes_from_one_shared_mast_to_another_is_planned_there():
    site = {"a": (0, 200), "b": (150, 200), "c": (0, 200)}
    after = plan_for(site | {"c": site["b"]}, earlier=plan_for(site))
    assert after.device_positions["c"] == at(150, 200)


@pytest.mark.parametrize(("setup", "zones"), list(product(SETUPS, [(), ZONES])))
@settings(max_examples=12)
@given(bursts=st.lists(st.lists(CHANGES, min_size=1, max_size=2), min_size=4, max_size=10))
def test_after_any_changes_the_plan_has_every_device_where_it_is(setup, zones, bursts):
    site = dict(zip("abc", OPEN_SPOTS, strict=False))
    options = {"zones": zones, "skip_unreachable": True, **setup}
    plan = plan_for(site, **options)
    for burst in bursts:
        site = {name: spot for name, spot in (site | dict(burst)).items() if spot is not None}
        reachable = {name for name, spot in site.items() if not zones or spot in OPEN_SPOTS}
        if not reachable:
            with pytest.raises(InputError):
                plan_for(site, earlier=plan, **options)
            continue
        # The plan goes through its document, as it does through the state file.
        plan = parse_plan(dump_plan(plan_for(site, earlier=plan, **options)))
        assert plan.device_positions == {name: at(*spot) for name, spot in site.items()}
        assert sorted(stop.id for stop in plan.devices) == sorted(reachable)
