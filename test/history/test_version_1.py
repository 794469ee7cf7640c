"""A history of version 1 gives the report that it gave, and a planner goes on from it."""

import json
import sqlite3
from contextlib import closing

import pytest

from support.logbook import Desk
from support.processes import command
from support.sites import DATA

ENDED_S = 1210.0


@pytest.fixture
def path(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        database.executescript((DATA / "history/version-1.sql").read_text())
    return tmp_path / "history.sqlite"


def test_its_report_is_the_same(path):
    report = json.loads(command("report", path, "--json", "--timezone=UTC").stdout)
    assert report == json.loads((DATA / "history/version-1.json").read_text())


def test_a_planner_goes_on_from_its_ages(path):
    desk = Desk(lambda: ENDED_S + 100, path)
    for _ in range(2):  # The history was written in this computer's first two boots.
        desk.computer.boot(30)
    ages = {age.log.name: (age.age_s, age.is_dead) for age in desk.start().ages()}
    desk.stop()
    assert ages == {"a": (200, False), "b": (670, True), "c": (160, False)}
