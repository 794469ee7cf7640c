"""`aoi-planner report` on histories whose breaches can be worked out by hand."""

import csv
import json
import sqlite3
from contextlib import closing
from datetime import datetime
from itertools import pairwise

import pytest

from aoi_planner.cli.parser import build_parser
from aoi_planner.cli.report import run
from aoi_planner.core.errors import InputError
from aoi_planner.history.age_summary import summary_of
from aoi_planner.model.vehicle_events import FlightPoint
from aoi_planner.report.period import Period, parse_moment_s, time_zone
from support.browser import MARKUP, chromium, new_page
from support.logbook import MONDAY_S
from support.processes import command
from support.scripted import Patrol
from support.sites import at, plan_for

ZURICH = time_zone("Europe/Zurich")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.sqlite"


@pytest.fixture
def patrol(path):
    flown = Patrol(path)
    flown.laps(5)
    yield flown
    flown.desk.stop()


@pytest.fixture
def report(path, capsys):
    """The planner is still running, unless the test has stopped it."""

    def ask(*flags):
        run(build_parser().parse_args(["report", str(path), "--timezone=UTC", *map(str, flags)]))
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in flags else printed

    return ask


def moment(time_s):
    return datetime.fromtimestamp(MONDAY_S + time_s, time_zone("UTC")).isoformat()


def breaches(document, name):
    def seconds(text):
        return datetime.fromisoformat(text).timestamp() - MONDAY_S

    told = document["devices"][name]["breaches"]
    return [(seconds(each["from"]), seconds(each["to"]), each["cause"]) for each in told]


def hold_up(patrol, state, seconds=1000):
    patrol.bridge.enter(state)
    patrol.wait(seconds)
    patrol.bridge.enter("flying")
    patrol.laps(5)


def test_steady_laps_meet_the_limits(patrol, report):
    document = report("--json")
    device = document["devices"]["a"]
    assert (document["limits_met"], document["flights"], device["breaches"]) == (True, [], [])
    figures = ("worst_age_s", "visits", "age_limit_s", "share_within_limit")
    assert [device[key] for key in figures] == [180, 5, 300, 1]
    assert "The age limits were met for all 3 devices." in report()


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ("paused", "paused"),
        ("ready", "waiting for a start"),
        ("disconnected", "link lost"),
        ("yielded", "taken over"),
        ("flying", "slower than planned"),
    ],
)
def test_a_breach_lasts_from_the_limit_to_the_delivery_and_has_its_cause(
    patrol, report, state, cause
):
    hold_up(patrol, state)
    document = report("--json")
    assert breaches(document, "a") == [(720, 1600, cause)]
    assert document["devices"]["a"]["worst_age_s"] == 1180
    assert document["devices"]["a"]["share_within_limit"] == 1 - 880 / 2000
    assert "NOT met for 3 of 3" in report()


def test_a_period_cuts_a_breach_and_keeps_its_cause(patrol, report):
    hold_up(patrol, "paused")
    document = report("--json", "--from", moment(1000), "--to", moment(1200))
    assert breaches(document, "a") == [(1000, 1200, "paused")]
    assert [document["devices"]["a"][key] for key in ("worst_age_s", "visits")] == [780, 0]
    after = report("--json", "--from", moment(1550), "--to", moment(2000))
    assert breaches(after, "a") == [(1550, 1600, "paused")]


def test_a_breach_that_still_lasts_is_reported(patrol, report):
    patrol.laps(10, silent=["b"])
    patrol.bridge.is_running = False
    patrol.wait(400)
    document = report("--json")
    assert breaches(document, "b") == [(740, 1900, "no answer")]
    assert breaches(document, "a") == [(1720, 1900, "bridge not running")]
    assert document["devices"]["b"]["misses"] == 10


def test_one_miss_is_not_blamed_for_a_long_pause(patrol, report):
    patrol.laps(1, silent=["a"])
    hold_up(patrol, "paused")
    assert breaches(report("--json"), "a") == [(720, 1700, "paused")]


def test_a_silent_server_is_told_apart(patrol, report):
    patrol.laps(5, silent=["server"])
    assert breaches(report("--json"), "a") == [(720, 1000, "no answer from the server")]


def test_a_planner_that_was_down_or_cut_off_is_no_cause(patrol, report):
    patrol.bridge.is_running = False
    patrol.wait(10)
    patrol.desk.stop()
    patrol.bridge.is_running = True
    hold_up(patrol, "flying")
    patrol.start()
    assert breaches(report("--json"), "a") == [(720, 1610, "slower than planned")]


def test_a_plan_that_cannot_meet_a_limit_gives_one_breach_for_all_its_laps(patrol, report):
    patrol.follow(a={"age_limit_s": 150.0, "overdue_s": 150.0, "predicted_s": 180.0})
    patrol.laps(20)
    patrol.follow()
    patrol.laps(2)
    document = report("--json")
    assert breaches(document, "a") == [(570, 2500, "the plan cannot meet it")]
    (breach,) = document["devices"]["a"]["breaches"]
    assert (breach["count"], breach["overdue_for_s"]) == (20, 600)


def test_a_device_that_is_left_out_is_in_breach_until_it_is_removed(patrol, report):
    patrol.plan, patrol.left_out = plan_for({"a": (0, 200), "b": (150, 200)}), {"c": "in a zone"}
    patrol.names.remove("c")
    patrol.follow()
    patrol.laps(5)
    del patrol.site.devices["c"]
    patrol.site.devices["new"] = at(9, 99)
    patrol.follow()
    patrol.laps(2)
    document = report("--json")
    assert breaches(document, "c") == [(760, 1000, "left out")]
    assert "in a zone" in document["devices"]["c"]["breaches"][0]["detail"]
    assert document["devices"]["c"]["worst_age_s"] == 540
    assert report("--json", "--to", moment(900))["devices"].keys() == {"a", "b", "c"}
    assert report("--json", "--from", moment(1100))["devices"].keys() == {"a", "b", "new"}


def test_an_unknown_age_is_not_within_the_limit(patrol, report):
    patrol.computer.has_a_hardware_clock = False
    patrol.reboot(7200, stands_still=True)
    patrol.laps(2)
    assert breaches(report("--json"), "a") == [(500, 630, "age unknown")]
    assert "were unknown for a time" in report() and not report("--json")["limits_met"]


@pytest.mark.parametrize("step_s", [-300, 7200])
def test_a_step_of_the_time_of_day_makes_no_breach_and_is_noted(patrol, report, step_s):
    patrol.computer.error_s = step_s
    patrol.laps(10)
    document = report("--json")
    assert document["limits_met"] and document["devices"]["a"]["worst_age_s"] == 180
    assert "clock stepped" in [note["kind"] for note in document["notes"]]


@pytest.mark.parametrize("is_before", [False, True])
def test_a_step_back_erases_no_breach_and_no_cause(patrol, report, is_before):
    patrol.computer.error_s = -7200 * is_before
    hold_up(patrol, "paused")
    patrol.computer.error_s = -7200
    patrol.laps(1)
    ((from_s, to_s, cause),) = breaches(report("--json"), "a")
    assert (cause, to_s - from_s) == ("paused", 880)


def test_a_step_back_of_a_year_is_followed_and_told(patrol, report):
    patrol.computer.error_s = -365 * 86_400
    patrol.laps(1)
    hold_up(patrol, "paused")
    document = report("--json")
    assert [cause for *_, cause in breaches(document, "a")] == ["paused"]
    assert "A wrong clock has dated rows up to 2027-03-22" in document["gaps"][0]


def test_time_that_the_clock_skips_is_not_within_the_limit(patrol, report):
    patrol.computer.has_a_hardware_clock = False
    patrol.reboot(86_400, stands_still=True)
    patrol.laps(1)
    patrol.computer.synchronise()
    patrol.laps(4)
    document = report("--json")
    assert document["devices"]["a"]["share_within_limit"] == pytest.approx(900 / 1030, abs=1e-3)
    assert "nothing is known of that time" in document["gaps"][0]


def test_a_history_that_began_in_1970_is_reported_from_when_the_clock_was_set(path, report):
    patrol = Patrol(path, error_s=-MONDAY_S)
    patrol.laps(1)
    patrol.computer.synchronise()
    patrol.laps(2)
    patrol.desk.stop()
    document = report("--json")
    assert (document["from"], len(document["days"])) == (moment(120), 1)


def test_what_happens_after_a_period_does_not_change_its_causes(patrol, report):
    patrol.bridge.enter("paused")
    patrol.wait(1000)
    hold_up(patrol, "disconnected", 9000)
    assert breaches(report("--json", "--to", moment(1500)), "a") == [(720, 1500, "paused")]


@pytest.mark.parametrize("is_out", [False, True])
def test_data_that_waits_on_a_device_s_former_drone_is_blamed_on_that(path, report, is_out):
    patrol = Patrol(path, vehicles=("uav1", "uav2"))
    first, second = patrol.bridges
    patrol.laps(1)
    first.visit("a")
    first.enter("paused")
    patrol.follow(a={"vehicle": "uav2"})
    patrol.desk.log.devices.out = ["uav1"] * is_out
    for _ in range(10):
        patrol.wait(100)
        second.visit("a", "server")
    troubles = " ".join(summary_of(patrol.desk.log.ages()).troubles)
    assert ("stranded on a drone that is out: a" if is_out else "(paused): a") in troubles
    patrol.wait(50)
    first.visit("server")
    patrol.desk.stop()
    document = report("--json")
    assert breaches(document, "a") == [(1100 if is_out else 320, 1150, "paused")]
    assert document["devices"]["a"]["worst_age_s"] == 1130
    assert ("data stranded" in [note["kind"] for note in document["notes"]]) is is_out


def test_a_flight_that_took_off_before_the_history_began_is_in_the_log(patrol, report):
    time_s = patrol.bridge.time_s
    patrol.bridge.tell(FlightPoint(time_s, 47, 8, time_s - 600, False, 9, 30, 50, True, "x", ""))
    patrol.wait(1)
    assert [flight["takeoff"] for flight in report("--json")["flights"]] == [moment(-100)]


def test_a_history_that_has_ended_says_that_nothing_is_known_since(patrol, report, monkeypatch):
    monkeypatch.setattr("time.time", lambda: MONDAY_S + 3 * 86_400)
    printed = report("--from=7d")
    assert "begins only at 2027-03-22 00:00:00" in printed and "nothing is known since" in printed
    assert "as far as the history goes" in printed
    with pytest.raises(InputError, match="has nothing in that period: it runs from 2027-03-22"):
        report("--from=1d")


def test_the_series_is_the_sawtooth(patrol, report, tmp_path):
    report("--series", tmp_path / "ages.csv", "--from", moment(150), "--to", moment(350))
    rows = csv.DictReader((tmp_path / "ages.csv").read_text("utf-8-sig").splitlines())
    own = [row for row in rows if row["device"] == "a"]
    corners = [(float(row["time_s"]) - MONDAY_S, float(row["age_s"])) for row in own]
    assert corners == [(150, 130), (200, 180), (200, 80), (300, 180), (300, 80), (350, 130)]


@pytest.mark.parametrize(
    ("text", "is_an_end", "expected"),
    [
        ("2027-03-28", False, "2027-03-27T23:00:00+00:00"),
        ("2027-03-28", True, "2027-03-28T22:00:00+00:00"),
        ("2027-03-28 12:30", True, "2027-03-28T10:30:00+00:00"),
        ("2027-10-31T02:30+01:00", False, "2027-10-31T01:30:00+00:00"),
        ("2027-03-28T02:30:00Z", False, "2027-03-28T02:30:00+00:00"),
        ("7d", False, "2027-03-15T00:00:00+00:00"),
        ("90min", True, "2027-03-21T22:30:00+00:00"),
    ],
)
def test_a_moment_is_read_in_the_stated_zone(text, is_an_end, expected):
    time_s = parse_moment_s(text, ZURICH, MONDAY_S, is_an_end)
    assert time_s == datetime.fromisoformat(expected).timestamp()


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_a_change_of_summer_time_makes_a_shorter_or_a_longer_day(day, hours):
    began_s = parse_moment_s(day, ZURICH, 0, is_an_end=False)
    period = Period(began_s - 86_400, began_s + 3 * 86_400, ZURICH)
    days = list(period.days())
    assert [(to_s - from_s) / 3600 for _, from_s, to_s in days[:3]] == [24, hours, 24]
    assert all(before[2] == after[1] for before, after in pairwise(days))
    assert len({period.short_text(began_s + 3600 * hour) for hour in range(hours)}) == hours


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--from=yesterday"], "--from: 'yesterday' is not a date"),
        (["--to=2027-02-30"], "--to: '2027-02-30' is not a date"),
        (["--from=08:00:00"], "is not a date"),
        (["--from=7"], "is not a date"),
        (["--from=2027-03-23", "--to=2027-03-21"], "--to must be after --from"),
        (["--timezone=Mars/Olympus"], "not a time zone"),
        (["--timezone=../../etc/passwd"], "not a time zone"),
        (["-o", "report.pdf"], "its extension must be"),
        (["-o", "a.csv", "--series=a.csv"], "both name a.csv"),
    ],
)
def test_bad_input_names_its_cause(patrol, report, flags, fault):
    with pytest.raises(InputError, match=fault):
        report(*flags)


def test_a_file_that_is_no_history_of_ours_is_named_and_left_alone(path):
    def fault():
        before = path.exists() and path.read_bytes()
        result = command("report", path)
        assert result.returncode == 2 and before == (path.exists() and path.read_bytes())
        return result.stderr

    assert "does not exist" in fault()
    path.write_text('{"format": "aoi_planner.state"}')
    assert "not a database" in fault()
    path.unlink()
    Patrol(path).desk.stop()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 7")
    assert "of version 7" in fault()


@pytest.fixture
def hostile(path, report, tmp_path):
    patrol = Patrol(path, offsets={MARKUP: (0, 200), "=1+1": (99, 0), "\x1b[2Jé": (-99, 0)})
    hold_up(patrol, "paused")
    patrol.desk.stop()
    return report(
        "-o", tmp_path / "r.html", "-o", tmp_path / "r.csv", "--series", tmp_path / "s.csv"
    )


def test_names_stay_text_in_a_spreadsheet_and_a_terminal(hostile, tmp_path):
    assert "\x1b" not in hostile
    for name in ("r.csv", "r-breaches.csv", "s.csv"):
        rows = csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines())
        assert {MARKUP, "'=1+1"} < {row["device"] for row in rows}
    assert (tmp_path / "r-flights.csv").read_text().splitlines()[1].startswith("total,")


def test_the_page_shows_names_as_text_needs_no_network_and_fits_a_sheet(hostile, tmp_path):
    with chromium() as browser:
        page, asked = new_page(browser, viewport={"width": 688, "height": 1000}), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address := (tmp_path / "r.html").as_uri())
        page.emulate_media(media="print")  # A4 is this wide within its margins.
        assert (asked, page.faults, page.locator("img, script, b").count()) == ([address], [], 0)
        assert MARKUP in page.locator("figcaption strong").all_inner_texts()
        assert page.evaluate("document.documentElement.scrollWidth") <= 688
        assert page.locator("figure .age").first.bounding_box()["height"] > 50
