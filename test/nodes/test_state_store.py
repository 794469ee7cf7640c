"""Only the first planner writes a state file. These tests need no ROS."""

from contextlib import closing
from threading import Timer

from aoi_planner.nodes.planner.state_store import StateStore
from aoi_planner.planning.replanning.registry import PlannerState
from support.sites import SERVER, at

FIRST, SECOND = (PlannerState(SERVER, {name: at(0, 100)}, {}) for name in ("first", "second"))


def test_a_second_planner_reads_the_file_but_never_writes_or_renames_it(tmp_path):
    path = tmp_path / "new folder" / "state.json"
    with closing(StateStore(path, SERVER)) as first:
        first.save(lambda: FIRST)
        saved = path.read_text()
        second, elsewhere = (StateStore(path, it, wait_s=0) for it in (SERVER, at(3000, 0)))
    assert (second.known, elsewhere.known) == (FIRST, None)
    for store in (second, elsewhere):
        store.save(lambda: SECOND)
        store.close()
        assert "another planner" in store.save_fault
    assert path.read_text() == saved


def test_a_restart_waits_for_the_old_planner_to_end(tmp_path):
    Timer(0.1, StateStore(tmp_path / "state.json", SERVER).close).start()
    with closing(StateStore(tmp_path / "state.json", SERVER, wait_s=30)) as second:
        second.save(lambda: SECOND)
        assert (second.save_fault, second.unsaved) == (None, False)
