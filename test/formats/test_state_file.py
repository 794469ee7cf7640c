import resource
import signal

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.formats.documents.state_file import load_state, save_state
from aoi_planner.planning.replanning.registry import PlannerState
from support.sites import SERVER, at

KNOWN = PlannerState(SERVER, {"gauge/ü": at(1, 200)}, {"listed": at(5, 5)})
VERSION_1 = """{"format": "aoi_planner/state", "version": 1,
 "server": {"lat": 47.397742, "lon": 8.545594},
 "devices": {"a": {"lat": 47.4, "lon": 8.5}}, "listed": {}}"""


def test_state_comes_back_whole(tmp_path):
    path = tmp_path / "new folder" / "state.json"
    assert load_state(path, SERVER) == (None, None)
    save_state(path, KNOWN)
    assert load_state(path, SERVER) == (KNOWN, None)


def test_version_1_opens(tmp_path):
    (tmp_path / "state.json").write_text(VERSION_1)
    assert load_state(tmp_path / "state.json", SERVER)[0].devices == {"a": Position(47.4, 8.5)}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not valid JSON"),
        (b"\xff\x00\x80", "save it as UTF-8"),
        (VERSION_1[:90].encode(), "not valid JSON"),
        (VERSION_1.replace("47.4", "147.4").encode(), "latitude"),
        (VERSION_1.replace('"version": 1', '"version": 9').encode(), "version 9"),
        (VERSION_1.replace("47.397742", "47.41").encode(), "another site"),
    ],
)
def test_an_unusable_file_is_set_aside_and_never_overwritten(tmp_path, content, cause):
    path = tmp_path / "state.json"
    for number in (1, 2):
        path.write_bytes(content)
        known, report = load_state(path, SERVER)
        assert known is None
        assert cause in report
        assert f"state.json.aside-{number}" in report
    save_state(path, KNOWN)
    assert [aside.read_bytes() for aside in tmp_path.glob("*.aside-*")] == [content] * 2


def test_a_folder_is_not_mistaken_for_a_damaged_file(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        load_state(tmp_path, SERVER)


def test_a_write_that_fails_halfway_leaves_the_old_state(tmp_path):
    path = tmp_path / "state.json"
    save_state(path, KNOWN)
    larger = PlannerState(SERVER, {str(number): at(number, 1) for number in range(100)}, {})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot write"):
            save_state(path, larger)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert load_state(path, SERVER) == (KNOWN, None)
    assert list(tmp_path.iterdir()) == [path]
