"""`benchmarks/history_week.py` flies the same troubles in a week of full length."""

import json

from support.processes import command
from support.week import Week, disagreements


def test_every_breach_cause_visit_and_flight_agrees_with_what_was_done(tmp_path):
    week = Week(tmp_path / "week.sqlite", day_s=4500).play()
    report = json.loads(command("report", tmp_path / "week.sqlite", "--json").stdout)
    assert disagreements(week, report) == []
    causes = {told["cause"] for device in report["devices"].values() for told in device["breaches"]}
    assert causes == {cause for cause, _, _ in week.done} and len(causes) == 5
