"""No fault of the history's file destroys anything, or reaches the planner as an exception."""

import random
import re
import resource
import signal
import sqlite3
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from aoi_planner.history.history_file import HistoryFile, read_memory
from aoi_planner.history.history_writer import HistoryWriter
from aoi_planner.history.rows import TABLES, AgeRow, Entry, NoteRow, VisitRow
from support.processes import wait_for
from support.scripted import Patrol


def entry(number, rows=1):
    visits = [VisitRow(number + k / rows, "a", "uav1", False) for k in range(rows)]
    return Entry(visits, {}, 0.0, number + 1.0, str(number), {"run": number})


def ask(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder?#" / "history.sqlite"


@pytest.fixture
def writer(path):
    with ExitStack() as stack:
        yield lambda limit_mb=100: stack.enter_context(closing(HistoryWriter(path, limit_mb, 0)))


def store(writer, number, rows=1):
    writer.submit(entry(number, rows))
    wait_for(lambda: writer.stored == {"run": number}, f"entry {number}")


def test_the_rows_the_schema_and_its_documentation_agree(path):
    HistoryFile(path).close()
    page = (Path(__file__).parents[2] / "docs/history.md").read_text().partition("### Schema")[2]
    for kind, table in {**TABLES, AgeRow: "ages"}.items():
        columns = tuple(column[1] for column in ask(path, f"PRAGMA table_info({table})"))
        assert columns == kind._fields
        (documented,) = re.findall(rf"^\| `{table}` \|.*", page, re.MULTILINE)
        assert [name for name in columns if f"`{name}`" not in documented] == []


WRITES_FOR_EVER = """
import itertools, pathlib, sys
from aoi_planner.history.history_file import HistoryFile, read_memory
from aoi_planner.history.rows import Entry, VisitRow
path = pathlib.Path(sys.argv[1])
last = read_memory(path)
print("ready", flush=True)
file = HistoryFile(path)
for n in itertools.count(int(last.patrol) + 1 if last else 1):
    rows = [VisitRow(n + k / 500, "a", "uav1", False) for k in range(500)]
    file.write(Entry(rows, {}, 0.0, n, str(n), {}))
"""


def test_a_kill_at_any_moment_leaves_it_whole(processes, path):
    noise = random.Random(1)
    for longest_s in (0.002, 0.005, 0.01, 0.05, 0.2, 0.2, 1.0):
        writing = processes.python("-c", WRITES_FOR_EVER, path)
        wait_for(lambda own=writing: "ready" in own.output, "the writer", pause=lambda: None)
        time.sleep(noise.uniform(longest_s / 2, longest_s))
        if longest_s == 1.0:
            wait_for(lambda: read_memory(path), "an entry, which is read while it writes")
        writing.kill()
        assert writing.wait() == -signal.SIGKILL
        if memory := read_memory(path):
            assert ask(path, "PRAGMA integrity_check") == [("ok",)]
            assert ask(path, "SELECT count(*) FROM visits") == [(500 * int(memory.patrol),)]


def test_a_full_disk_is_an_error_and_what_has_waited_is_written_later(writer, path):
    store(running := writer(), 1)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))  # Python ignores SIGXFSZ.
    try:
        running.submit(entry(2, rows=1000))
        wait_for(lambda: running.fault, "the fault")
        running.submit(entry(3))
        assert running.stored == {"run": 1}
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    store(running, 4)
    assert ask(path, "SELECT count(*) FROM visits") == [(1003,)] and not running.set_aside


def test_submitting_does_not_wait_for_a_file_that_is_locked(writer, path):
    store(running := writer(), 1)
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        for number in range(2, 1000):  # If each waited for SQLite, this would take half an hour.
            running.submit(entry(number))
        assert running.stored == {"run": 1}
    store(running, 1000)
    assert ask(path, "SELECT count(*) FROM visits") == [(1000,)]


@pytest.mark.parametrize("damage", ["header", "pages", "cut short", "not text", "a column"])
def test_a_damaged_file_is_set_aside_and_a_new_one_begun(writer, path, damage):
    with closing(HistoryFile(path)) as file:
        file.write(entry(1, rows=5000))
    data = path.read_bytes()
    junk = {"header": b"x" * 50 + data[50:], "pages": data[:4096].ljust(len(data), b"\xff")}
    junk["not text"] = data.replace(b"CREATE TABLE ages", b"CREATE \xffABLE ages")
    junk["a column"] = data.replace(b"is_estimated", b"is_estimatex")
    path.write_bytes(damaged := junk.get(damage, data[: len(data) // 2]))
    store(running := writer(), 2)
    assert "is damaged" in running.set_aside and running.memory is None
    assert path.with_name("history.sqlite.aside-1").read_bytes() == damaged
    assert ask(path, "SELECT count(*) FROM visits") == [(1,)]


@pytest.mark.parametrize(
    ("pragma", "fault"), [("user_version", "of version 2"), ("application_id", "another program")]
)
def test_a_newer_history_and_another_database_are_left_untouched(writer, path, pragma, fault):
    with closing(HistoryFile(path)) as file:
        file.write(entry(1))
    ask(path, f"PRAGMA {pragma} = 2")
    before = path.read_bytes()
    (running := writer()).submit(entry(2))
    running.close()
    assert fault in running.fault and (running.stored, running.memory) == ({}, None)
    assert path.read_bytes() == before


def test_a_second_planner_reads_it_and_writes_nothing(writer, path):
    store(writer(), 1)
    (second := writer()).submit(entry(2))
    second.close()
    assert second.memory.patrol == read_memory(path).patrol == "1"
    assert "another planner" in second.fault


def test_a_history_that_is_moved_under_the_planner_is_begun_again(writer, path):
    store(running := writer(), 1)
    moved = path.rename(path.with_name("moved.sqlite"))
    store(running, 2)
    assert ask(moved, "SELECT time_s FROM visits") == [(1.0,)]
    assert running.needs_restating and ask(path, "SELECT time_s FROM visits") == [(2.0,)]


def test_a_name_that_is_no_unicode_stops_nothing(path):
    with closing(HistoryFile(path)) as file:
        file.write(entry(1)._replace(rows=[NoteRow(1.0, "kind", "a\ud800\0")]))
    assert ask(path, "SELECT text FROM notes") == [("a\ufffd\ufffd",)]


def test_trimming_holds_the_size_and_keeps_what_is_still_in_force(path):
    patrol = Patrol(path)
    patrol.desk.write = lambda is_last=False: None
    file, sizes = patrol.desk._file, []
    for _ in range(8):
        patrol.laps(500)
        file.write(patrol.desk.log.take_entry())
        while file.trim(400_000):
            pass
        sizes.append(ask(path, "PRAGMA page_count")[0][0])
    assert sizes[-1] <= 1.05 * sizes[5] < 130
    ((began_s, ended_s),) = ask(path, "SELECT began_s, time_s FROM patrol")
    assert 50_000 < ended_s - began_s < 200_000
    assert ask(path, "SELECT min(time_s) FROM deliveries")[0][0] == pytest.approx(began_s, abs=100)
    assert ask(path, "SELECT device FROM devices ORDER BY device") == [("a",), ("b",), ("c",)]
    assert ask(path, "SELECT state FROM states") == [("flying",)]
    assert ask(path, "SELECT id FROM plans") == [(patrol.plan.id,)]
    file.close()
