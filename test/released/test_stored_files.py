"""What users stored with the release opens whole, and is flown as it was."""

import json
import os
import shutil

import pytest

from aoi_planner import write_plan
from aoi_planner.formats.documents.plan_document import dump_plan, read_plan
from aoi_planner.formats.documents.state_file import load_state, save_state
from support.processes import command
from support.sites import SERVER
from support.surface import RELEASED

PLANS = ["plain", "zones", "batteries", "fleet"]


def stored(name):
    return json.loads((RELEASED / f"{name}.json").read_text("utf-8"))


def without_id(plan):
    """The id is worked out from the rest of the plan, and may differ between releases."""
    return {key: value for key, value in plan.items() if key != "id"}


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_document_opens_whole(name):
    written = json.loads(dump_plan(read_plan(RELEASED / f"{name}.json")))
    assert without_id(written) == without_id(stored(name))


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_document_gives_the_missions_that_it_gave(tmp_path, name):
    written = write_plan(read_plan(RELEASED / f"{name}.json"), tmp_path / f"{name}.waypoints")
    expected = {path.name: path.read_text() for path in RELEASED.glob(f"{name}*.waypoints")}
    # The release spelt NaN in a way that Mission Planner does not load.
    assert {path.name: path.read_text().replace("NaN", "nan") for path in written} == expected


@pytest.mark.parametrize(
    ("name", "flags", "report"),
    [
        ("plain", [], "7 devices, 100 laps"),
        ("zones", ["--upload-fence"], "6 devices, 100 laps"),
        ("batteries", [], "7 devices, 1 laps"),
        ("fleet", ["--vehicle=uav2"], "2 devices, 3 laps"),
    ],
)
def test_a_plan_document_uploads_and_starts(processes, name, flags, report):
    connect = f"--connect={processes.sim(speedup=1)}"
    result = command("upload", RELEASED / f"{name}.json", connect, "--start", "--wait=60", *flags)
    assert result.stdout.endswith(f"{report}: flying the patrol.\n"), result.stderr


def test_a_state_file_opens_whole(tmp_path):
    shutil.copy(RELEASED / "state.json", path := tmp_path / "state.json")
    state, set_aside = load_state(path, SERVER)
    assert set_aside is None
    save_state(path, state)
    now, then = json.loads(path.read_text()), stored("state")
    assert without_id(now.pop("plan")) == without_id(then.pop("plan"))
    assert now == then


def test_a_planner_publishes_the_plan_in_its_state_file_again(processes, user, tmp_path):
    """It does so only if it recognises the settings that the plan was made with."""
    os.utime(shutil.copy(RELEASED / "state.json", tmp_path / "state.json"), (0, 0))
    processes.node(
        "aoi_planner_node",
        user.namespace,
        devices_file=RELEASED / "site.csv",
        fence_file=RELEASED / "zones.geojson",
        state_file=tmp_path / "state.json",
        vehicles=2,
        endurance_s=400,
        vehicle_timeout_s=600,
    )
    user.until(lambda: user.plans, "a plan", 120)
    assert user.plans[0]["routes"] == stored("state")["plan"]["routes"]
    user.until(lambda: (tmp_path / "state.json").stat().st_mtime > 0, "a new state file")
    kept = json.loads((tmp_path / "state.json").read_text())
    assert kept["planned_with"] == stored("state")["planned_with"]
