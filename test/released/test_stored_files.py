"""What users stored with a release opens whole, and is flown as it was."""

import json
import os
import shutil

import pytest

from aoi_planner import write_plan
from aoi_planner.formats.documents.plan_document import dump_plan, read_plan
from aoi_planner.formats.documents.state_file import load_state, save_state
from support.processes import command
from support.sites import SERVER
from support.surface import RELEASED, RELEASES

PLANS = [
    *(f"ea9bea7/{name}" for name in ("plain", "zones", "batteries", "fleet")),
    *(f"a68e5ee/{name}" for name in ("zones", "terrain", "slopes", "ranges", "confirmed", "fleet")),
]


def stored(name):
    return json.loads((RELEASED / f"{name}.json").read_text("utf-8"))


def without_id(plan):
    """The id is worked out from the rest of the plan, and may differ between releases."""
    return {key: value for key, value in plan.items() if key != "id"}


def without_times(routes):
    """Those of a stored plan are worked out again, and the drone now brakes at every waypoint."""
    times = ("cycle_s", "arrival_s", "max_age_s", "passing")
    return json.loads(
        json.dumps(routes),
        object_hook=lambda entry: {key: it for key, it in entry.items() if key not in times},
        parse_float=lambda text: round(float(text), 9),
    )


def visits_of(routes):
    """Each drone's layer, pad and devices in order. Over terrain, the waypoints are laid anew."""
    return [
        (
            route["vehicle"],
            route["altitude_m"],
            route["server"],
            route.get("keep_out"),
            [(stop["id"], stop.get("device")) for stop in route["stops"] if "id" in stop],
        )
        for route in routes
    ]


def corrected(path):
    """A stored mission without its known faults.

    Mission Planner does not load `nan`, and PX4 can miss a waypoint whose hold is 0.
    """
    return path.read_text().replace("nan", "NaN").replace("\t3\t16\t0\t", "\t3\t16\t0.1\t")


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_document_opens_whole(name):
    written = json.loads(dump_plan(read_plan(RELEASED / f"{name}.json")))
    assert without_id(written) == without_id(stored(name))


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_document_gives_the_missions_that_it_gave(tmp_path, name):
    document = RELEASED / f"{name}.json"
    written = write_plan(read_plan(document), tmp_path / f"{document.stem}.waypoints")
    expected = {path.name: corrected(path) for path in RELEASED.glob(f"{name}*.waypoints")}
    assert {path.name: path.read_text() for path in written} == expected


@pytest.mark.parametrize(
    ("name", "flags", "report"),
    [
        ("ea9bea7/plain", [], "7 devices, 100 laps"),
        ("ea9bea7/zones", ["--upload-fence"], "6 devices, 100 laps"),
        ("ea9bea7/batteries", [], "7 devices, 1 laps"),
        ("ea9bea7/fleet", ["--vehicle=uav2"], "2 devices, 3 laps"),
        ("a68e5ee/terrain", [], "7 devices, 100 laps"),
        ("a68e5ee/slopes", [], "8 devices, 1 laps"),
        ("a68e5ee/ranges", [], "8 devices, 100 laps"),
        ("a68e5ee/fleet", ["--vehicle=uav1"], "5 devices, 2 laps"),
    ],
)
def test_a_plan_document_uploads_and_starts(processes, name, flags, report):
    connect = f"--connect={processes.sim('--return-altitude=100', speedup=1)}"
    result = command("upload", RELEASED / f"{name}.json", connect, "--start", "--wait=60", *flags)
    assert result.stdout.endswith(f"{report}: flying the patrol.\n"), result.stderr


@pytest.mark.parametrize("release", RELEASES)
def test_a_state_file_opens_whole(tmp_path, release):
    shutil.copy(RELEASED / release / "state.json", path := tmp_path / "state.json")
    state, set_aside = load_state(path, SERVER)
    assert set_aside is None
    save_state(path, state)
    now, then = json.loads(path.read_text()), stored(f"{release}/state")
    assert without_id(now.pop("plan")) == without_id(then.pop("plan"))
    assert now == then


@pytest.mark.parametrize(
    ("release", "parameters"),
    [
        ("ea9bea7", {"endurance_s": 400}),
        (
            "a68e5ee",
            {"endurance_s": 600, "range_m": 70, "terrain_file": RELEASED / "a68e5ee/hills.tif"},
        ),
    ],
)
def test_a_planner_publishes_the_plan_in_its_state_file_again(
    processes, user, tmp_path, release, parameters
):
    """It does so only if it recognises the settings that the plan was made with."""
    if "terrain_file" in parameters:
        pytest.importorskip("rasterio")
    folder, then = RELEASED / release, stored(f"{release}/state")
    os.utime(shutil.copy(folder / "state.json", tmp_path / "state.json"), (0, 0))
    processes.node(
        "aoi_planner_node",
        user.namespace,
        devices_file=folder / "site.csv",
        fence_file=folder / "zones.geojson",
        state_file=tmp_path / "state.json",
        vehicles=2,
        vehicle_timeout_s=600,
        **parameters,
    )
    user.until(lambda: user.plans, "a plan", 120)
    compared = visits_of if "terrain_file" in parameters else without_times
    assert compared(user.plans[0]["routes"]) == compared(then["plan"]["routes"])
    user.until(lambda: (tmp_path / "state.json").stat().st_mtime > 0, "a new state file")
    kept = json.loads((tmp_path / "state.json").read_text())
    assert kept["planned_with"] == then["planned_with"]
    assert kept.get("changed_settings") == then.get("changed_settings")
