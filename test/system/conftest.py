import pytest


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    from support.workspace import build

    folder = tmp_path_factory.mktemp("workspace")
    return folder / "install/aoi_planner", build(folder)
