"""The banner calls the data fresh only if nothing is wrong, and otherwise names the trouble."""

from pathlib import Path

import pytest

import aoi_planner
from support.browser import chromium, new_page

PLAN = {
    "mai_s": 100,
    "overdue_s": 125,
    "devices": [{"id": "a", "vehicle": "uav1", "predicted_s": 100}],
}
PATROL = {"planner": "alive", "problems": [], "measured_s": 99, "device_faults": {}}
DRONE = {"name": "uav1", "label": "uav1", "state": "flying", "problems": []}
STAYS = {"about": "route", "level": "warning", "text": "plan 1 stays: no devices"}
VERDICT = """([plan, patrol, drones]) => {
  const faults = new Map(Object.entries(patrol.device_faults));
  const devices = describeDevices(plan, new Map([["a", [40, 99, ""]]]), faults);
  return verdictOf(plan, patrol, drones, devices);
}"""


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        opened = new_page(browser)
        for name in ("elements", "devices", "verdict"):
            opened.add_script_tag(path=Path(aoi_planner.__file__).parent / f"web/static/{name}.js")
        yield opened


@pytest.mark.parametrize(
    ("patrol", "drone", "level", "detail"),
    [
        ({}, {}, "ok", "Stalest data"),
        ({"problems": [STAYS], "is_plan_outdated": True}, {}, "warning", "no devices"),
        ({"device_faults": {"a": "position ignored"}}, {}, "warning", "a: position ignored"),
        ({}, {"problems": [{"level": "error", "text": "no fence"}]}, "error", "uav1: no fence"),
    ],
)
def test_the_banner_names_the_trouble(page, patrol, drone, level, detail):
    spare = {**DRONE, "name": "uav2", "state": "idle"}
    verdict = page.evaluate(VERDICT, [PLAN, PATROL | patrol, [DRONE | drone, spare]])
    assert verdict["level"] == level and detail in verdict["detail"]


@pytest.mark.parametrize(
    ("device", "level", "detail"),
    [
        ({"limit_s": 110}, "ok", "90% of its age limit"),
        ({"limit_s": 90}, "warning", "110% of its age limit"),
        ({"limit_s": 90, "is_over_its_limit": True}, "warning", "a: the plan misses its limit"),
    ],
)
def test_with_age_limits_each_device_is_judged_by_its_own(page, device, level, detail):
    plan = {"mai_s": 10, "limits": "any verdict", "devices": [PLAN["devices"][0] | device]}
    verdict = page.evaluate(VERDICT, [plan, PATROL, [DRONE]])
    assert verdict["level"] == level and detail in verdict["detail"]
