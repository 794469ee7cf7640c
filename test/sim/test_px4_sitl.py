import json

import pytest

from aoi_planner.patrol.errors import InputError
from aoi_planner.sim.px4_sitl import px4_invocation
from support.sites import SERVER


def px4_tree(folder, home_type):
    build = folder / "build/px4_sitl_default"
    (build / "bin").mkdir(parents=True)
    (build / "bin/px4").touch()
    parameters = {"parameters": [{"name": "SIH_LOC_LAT0", "type": home_type}]}
    (build / "parameters.json").write_text(json.dumps(parameters))
    return folder


@pytest.mark.parametrize(("kind", "latitude"), [("Int32", "473977420"), ("Float", "47.397742")])
def test_sih_gets_its_home_in_the_units_of_its_version(tmp_path, kind, latitude):
    px4 = px4_invocation(px4_tree(tmp_path, kind), "sih", SERVER, tmp_path, "1", False)
    assert px4.environment["PX4_HOME_LAT"] == latitude
    assert px4.environment["PX4_SIMULATOR"] == "sihsim"


def test_gazebo_runs_where_px4_keeps_its_gazebo_settings(tmp_path):
    px4 = px4_invocation(px4_tree(tmp_path, "Int32"), "gz", SERVER, tmp_path, "1", True)
    assert px4.folder == tmp_path / "build/px4_sitl_default/rootfs"
    assert (px4.environment["PX4_SIM_MODEL"], px4.environment["HEADLESS"]) == ("gz_x500", "1")


def test_a_folder_without_px4_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no build/px4_sitl_default/bin/px4"):
        px4_invocation(tmp_path, "sih", SERVER, tmp_path, "1", False)
