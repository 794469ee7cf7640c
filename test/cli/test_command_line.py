import fcntl
import json
import os
import re
import struct
import subprocess
import termios
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import pytest

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.reproduction.scenarios import scenario_points_m
from aoi_planner.routing.solve import ALGORITHMS
from support.hills import hill, write_raster
from support.processes import break_library, command, executable, wait_for
from support.recordings import recorded
from support.sites import SERVER, circle, write_fence, write_site


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path / "site.csv", {"near": (300, 0), "far": (0, 400)})


@pytest.fixture
def without_ros(tmp_path):
    (tmp_path / "rclpy.py").write_text("raise ImportError('ROS is not installed')")
    return {**os.environ, "PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}


def test_plan_prints_a_summary_or_only_the_document(site, tmp_path, without_ros):
    paper = ["--flight-model", "constant-speed", "--hold", "0", "--algorithm", "exact"]
    text = command("plan", site, *paper, "-o", tmp_path / "plan.json", env=without_ros).stdout
    assert "server > far > near > server" in text
    assert "200.0 s, set by far" in text
    document = json.loads(command("plan", site, *paper, "--json").stdout)
    assert document == json.loads((tmp_path / "plan.json").read_text())
    assert document["mai_s"] == pytest.approx(200, abs=0.01)


def test_missions_left_by_a_plan_for_more_drones_are_named_and_kept(site, tmp_path):
    for name in ("a-uav3-2.plan", "a-north.plan"):
        (tmp_path / name).write_text("earlier")
    warning = command("plan", site, "-o", tmp_path / "a.plan").stderr
    assert warning.endswith(f"not of this plan, and left alone: {tmp_path / 'a-uav3-2.plan'}\n")
    assert (tmp_path / "a-uav3-2.plan").read_text() == "earlier"


def test_a_server_in_the_south_can_be_given_and_overrides_the_files(tmp_path):
    (tmp_path / "a.csv").write_text("id,lat,lon\nserver,1,1\na,-33.901,18.4\n")
    result = command("plan", tmp_path / "a.csv", "--server", "-33.9,18.4", "--json")
    stops = json.loads(result.stdout)["routes"][0]["stops"]
    assert [(stop["id"], stop["lat"]) for stop in stops] == [("server", -33.9), ("a", -33.901)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("plan missing.csv", "missing.csv: cannot be read"),
        ("plan site.csv --speed 0", "--speed: must be a number from 0.5 to 50"),
        ("plan site.csv --algorithm best", "must be one of auto, greedy"),
        ("plan site.csv --server here", "--server: 'here' is not LAT,LON"),
        ("plan site.csv --server 8.5,47.4", "look swapped"),
        ("plan site.csv --server 47,8", "beyond the operating radius"),
        ("plan site.csv -o plan.doc", "plan.doc"),
        ("plan site.csv -o no/folder.json", "cannot write no/folder.json"),
        ("upload site.csv --connect udpin:127.0.0.1:1", "not valid JSON"),
        ("sim --connect /bin/true", "is not one of udpin:"),
        ("sim --home 0,0", "--home: position 0,0"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(site, arguments, cause):
    result = command(*arguments.split(), cwd=site.parent)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1


def test_upload_needs_no_ros_and_starts_only_when_asked(site, processes, without_ros):
    plan, connection = site.with_name("plan.json"), processes.sim(speedup=10)
    command("plan", site, "-o", plan)
    stored = command("upload", plan, "--connect", connection, "--laps=3", env=without_ros)
    assert (stored.returncode, stored.stderr) == (0, "")
    assert stored.stdout.endswith("the vehicle holds the mission.\n")
    started = command("upload", plan, "--connect", connection, "--start", env=without_ros)
    assert started.stdout.endswith("flying the patrol.\n")
    assert "the mission of 100 laps outlasts any battery" in started.stderr


def test_check_passes_the_built_in_vehicle_and_changes_nothing(site, processes, without_ros):
    plan, log = site.with_name("plan.json"), site.with_name("check.tlog")
    command("plan", site, "-o", plan)
    line = ["--connect", processes.sim(speedup=10), "--tlog", log]
    for arguments, last in (([], "PASS battery: 100%"), ([plan], "PASS capacity: 8 items")):
        result = command("check", *arguments, *line, env=without_ros)
        assert (result.returncode, result.stderr) == (0, "")
        assert last in result.stdout and "PASS RTL_TYPE: 0" in result.stdout
    ours = [message for message in recorded(log) if message.get_srcSystem() == 240]
    commands = {message.command for message in ours if message.get_type() == "COMMAND_LONG"}
    assert commands == {mav.MAV_CMD_REQUEST_MESSAGE}
    reading = {"HEARTBEAT", "COMMAND_LONG", "PARAM_REQUEST_READ", "MISSION_REQUEST_LIST"}
    assert {message.get_type() for message in ours} <= {*reading, "MISSION_ACK"}


def test_check_exits_with_1_if_a_line_fails(site, processes):
    plan = site.with_name("plan.json")
    command("plan", site, "-o", plan)
    result = command("check", plan, "--connect", processes.sim("--fence-radius=100"))
    assert result.returncode == 1
    assert re.search("FAIL fence: .* runs outside the boundary 'GF_MAX_HOR_DIST'", result.stdout)


def test_the_simulated_vehicle_hits_a_hill_that_the_plan_does_not_know(site, processes):
    raster = write_raster(site.with_name("hill.tif"), hill(0, 150, 90, 50))
    command("plan", site, "-o", plan := site.with_name("plan.json"))
    address = f"127.0.0.1:{free_udp_port()}"
    options = [f"--connect=udpout:{address}", f"--home={SERVER}", "--speedup=20"]
    sim = processes.start("aoi-planner", "sim", *options, "--terrain", raster)
    assert command("upload", plan, f"--connect=udpin:{address}", "--start").returncode == 0
    wait_for(lambda: "The vehicle has crashed at" in sim.output, "the crash")


def test_upload_fails_with_the_vehicles_reason_or_for_want_of_one(site, processes):
    plan = site.with_name("plan.json")
    command("plan", site, "--server", SERVER, "-o", plan)
    fenced = command("upload", plan, "--connect", processes.sim("--fence-radius=100"))
    assert fenced.returncode == 1
    assert "outside the boundary 'GF_MAX_HOR_DIST'" in fenced.stderr
    alone = command("upload", plan, f"--connect=udpin:127.0.0.1:{free_udp_port()}", "--wait=0.2")
    assert alone.returncode == 1
    assert "no heartbeat heard" in alone.stderr


def test_the_summary_gives_the_gap_and_the_gain_of_drop_offs(tmp_path):
    points = scenario_points_m("grid", 20, 0) - 4000
    site = write_site(tmp_path / "a.csv", {f"d{k}": tuple(at) for k, at in enumerate(points[1:])})
    text = command("plan", site).stdout
    assert re.search(r"no allowed route is below [\d.]+ s, a gap of [\d.]+%", text)
    assert re.search(r"Gain +[12]\d\.\d% below the best single loop", text)
    assert "proven optimal" in command("plan", site, "--max-loops", 1).stdout


def test_reproduce_writes_the_papers_tables_and_figures(tmp_path):
    result = command("reproduce", "--scenarios", 3, "-o", tmp_path)
    rows = [line.split("|")[1:-1] for line in result.stdout.splitlines() if "20 grid" in line]
    assert [cell.split()[1] for cell in rows[0][1:5]] == [
        "(1.194)",
        "(1.093)",
        "(1.052)",
        "(1.009)",
    ]
    assert float(rows[0][6]) < 0.9 < float(rows[0][5]) == 1 < float(rows[0][1].split()[0])
    assert int(rows[1][4]) == 100
    assert (tmp_path / "tables.md").read_text().strip() in result.stdout
    for number in (4, 5, 6):
        assert (tmp_path / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")


def test_upload_signs_warns_and_logs(site, processes):
    plan, key, log = (site.with_name(name) for name in ("plan.json", "key", "flight.tlog"))
    key.write_text("open sesame")
    command("plan", site, "--speed", 15, "-o", plan)
    line = ["upload", plan, "--signing-key", key, "--connect"]
    signed = command(*line, processes.sim(f"--signing-key={key}"), "--tlog", log)
    assert signed.returncode == 0
    assert "warning: the MAI assumes 15 m/s" in signed.stderr
    assert {"MISSION_COUNT", "MISSION_ACK"} <= {message.get_type() for message in recorded(log)}
    unsigned = command(*line, processes.sim(), "--wait=4")
    assert unsigned.returncode == 1
    assert "ignoring frames that are unsigned" in unsigned.stderr


def test_compare_lists_every_algorithm_with_the_best_first(site):
    lines = command("compare", site, "--hold", 0).stdout.splitlines()
    assert {line[:16].strip() for line in lines[1:]} == {*ALGORITHMS, "auto, one loop"}
    assert lines[1].split()[0:3:2] == ["auto", "+0.0%"]


def test_notes_go_to_standard_error_and_a_missing_server_gets_a_remedy(tmp_path):
    (tmp_path / "a.csv").write_text("id,lat,lon\na,47.4,8.5\nlost,,\n")
    result = command("plan", tmp_path / "a.csv", "--server", "47.4,8.501", "--json")
    assert json.loads(result.stdout)["mai_s"] > 0
    assert "skipped 1 without a position: 'lost' (line 3)" in result.stderr
    assert "pass --server LAT,LON" in command("plan", tmp_path / "a.csv").stderr


def test_long_work_has_a_progress_bar_on_a_terminal_only(tmp_path):
    points = scenario_points_m("grid", 40, 0) - 4000
    site = write_site(tmp_path / "a.csv", {f"d{k}": tuple(at) for k, at in enumerate(points[1:])})
    far, near = os.openpty()
    fcntl.ioctl(near, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    line = [executable("aoi-planner"), "plan", site, "--time-limit", "2"]
    subprocess.run(line, stderr=near, stdout=subprocess.DEVNULL, check=True)
    os.write(near, b"end")
    assert re.search(rb"Planning +\d+%", os.read(far, 10_000))
    assert command(*line[1:]).stderr == ""


def test_a_device_that_cannot_be_served_is_refused_unless_skipped(site, tmp_path):
    fence = write_fence(tmp_path / "zones.geojson", circle(0, 400, 50, "mast"))
    refused = command("plan", site, "--fence", fence)
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "'far' is in the no-fly zone 'mast'" in refused.stderr
    skipped = command("plan", site, "--fence", fence, "--skip-unreachable", "--endurance=300")
    assert "Left out far: in the no-fly zone 'mast'" in skipped.stdout
    assert "a swap every 3 cycles" in skipped.stdout


def test_the_version_is_that_of_the_package_and_of_its_manifest():
    manifest = ElementTree.parse(Path(__file__).parents[2] / "package.xml")
    assert command("--version").stdout == f"aoi-planner {version('aoi_planner')}\n"
    assert manifest.findtext("version") == version("aoi_planner")


@pytest.mark.parametrize(("library", "algorithm"), [("highspy", "auto"), ("rustworkx", "enforced")])
def test_a_broken_library_counts_as_absent_with_one_warning(
    tmp_path, monkeypatch, library, algorithm
):
    break_library(library, tmp_path, monkeypatch)
    site = write_site(
        tmp_path / "site.csv", {f"d{n}": (n * 37 % 500, 20 * n) for n in range(1, 30)}
    )
    result = command("plan", site, "--json", "--algorithm", algorithm, "--max-loops", 1)
    assert (result.returncode, json.loads(result.stdout)["algorithm"]) == (0, algorithm)
    assert result.stderr.count(f"aoi-planner: {library} is installed but broken") == 1
    assert "a_missing_dependency" in result.stderr
    assert "Traceback" not in result.stderr
