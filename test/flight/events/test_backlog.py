"""A bridge's events reach the planner whole, through its outbox, its file and its messages."""

import json

import pytest

from aoi_planner import InputError
from aoi_planner.flight.events import outbox as outbox_module
from aoi_planner.flight.events.outbox import Outbox
from aoi_planner.formats.documents.backlog_file import BacklogFile
from aoi_planner.history.rows import NoteRow
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_events import Count, Present, dump_batch, parse_batch, parse_receipt
from support.processes import wait_for
from support.scripted import Patrol

PRESENT = Present(9.0, 0.0, None, None, "ready", "", "")


def visits(*times_s):
    return [Visit(float(time_s), "a") for time_s in times_s]


def left_in(path):
    return [(number, event.time_s) for _, number, event in BacklogFile(path).read()]


def test_events_that_wait_are_saved_until_they_are_stored(tmp_path):
    outbox, file = Outbox(), BacklogFile(path := tmp_path / "new" / "backlog.jsonl")

    def saved(expected):
        return wait_for(lambda: file.save(outbox) or left_in(path) == expected, str(expected))

    outbox.add(visits(1, 2))
    assert saved([(1, 1), (2, 2)])
    outbox.add(visits(3))
    assert saved([(1, 1), (2, 2), (3, 3)])
    outbox.on_receipt({outbox.held[0].run: Count(3, 2)})
    assert saved([(3, 3)])
    outbox.on_receipt({outbox.held[0].run: Count(3, 3)})
    file.close(outbox)
    assert not path.exists()


def test_a_kill_leaves_neither_half_an_event_nor_a_temporary_file(tmp_path):
    outbox, path = Outbox(), tmp_path / "backlog.jsonl"
    outbox.add(visits(1, 2))
    BacklogFile(path).close(outbox)
    path.write_bytes(path.read_bytes()[:-9])
    (tmp_path / ".backlog.jsonl.0123abcd.tmp").touch()
    assert left_in(path) == [(1, 1)] and list(tmp_path.iterdir()) == [path]


def test_a_backlog_that_cannot_be_written_is_a_fault_and_no_exception(tmp_path):
    (tmp_path / "file").touch()
    outbox, file = Outbox(), BacklogFile(tmp_path / "file" / "backlog.jsonl")
    outbox.add(visits(1))
    file.close(outbox)
    assert "cannot make the folder" in file.fault


def test_an_outbox_is_bounded_and_the_history_says_what_is_lost(monkeypatch):
    monkeypatch.setattr(outbox_module, "MOST_EVENTS", 100)
    patrol = Patrol()
    patrol.desk.stop()
    patrol.laps(30)
    patrol.start()
    notes = [row.text for row in patrol.desk.rows if isinstance(row, NoteRow)]
    assert "20 events of uav1 have not reached the history" in notes
    assert patrol.ages_s == {"a": 80, "b": 60, "c": 40}


def test_a_run_that_no_planner_has_heard_freshens_nothing_and_is_cleared():
    patrol = Patrol()
    patrol.desk.stop()
    patrol.bridge.restart(0)
    patrol.laps(2)
    patrol.bridge.restart(0)
    patrol.start()
    patrol.wait(1)
    assert patrol.ages_s == dict.fromkeys("abc", 201) and len(patrol.bridge.outbox.held) == 1
    notes = [row.text for row in patrol.desk.rows if isinstance(row, NoteRow)]
    assert "8 events of uav1 have not reached the history" in notes


@pytest.mark.parametrize(
    "change", [{"time_s": float("nan")}, {"time_s": 10**400}, {"time_s": "1"}, {"stop_id": None}]
)
def test_a_bad_event_is_refused(change):
    (outbox := Outbox()).add(visits(1))
    document = json.loads(dump_batch(outbox.batch(PRESENT)))
    document["events"][0] |= change
    with pytest.raises(InputError, match="not a batch"):
        parse_batch(json.dumps(document))


@pytest.mark.parametrize("text", ["", "[]", "null", '{"held": 1}', '{"a": {"heard": 1}}'])
@pytest.mark.parametrize("parse", [parse_batch, parse_receipt])
def test_so_is_any_other_text(parse, text):
    with pytest.raises(InputError):
        parse(text)


def test_an_event_of_a_later_version_keeps_its_number():
    (outbox := Outbox()).add(visits(1, 2))
    text = dump_batch(outbox.batch(PRESENT)).replace('"visit"', '"wind"', 1)
    assert parse_batch(text).events == [None, *visits(2)]
