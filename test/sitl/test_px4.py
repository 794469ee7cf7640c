import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.sitl.px4 import px4_with_sih
from aoi_planner.sitl.px4_build import Px4Build
from support.px4_tree import px4_tree
from support.sites import SERVER


@pytest.mark.parametrize(("version", "latitude"), [("1.15", "473977420"), ("main", "47.397742")])
def test_sih_gets_its_home_in_the_units_of_its_version(tmp_path, version, latitude):
    px4 = px4_with_sih(Px4Build.find(px4_tree(tmp_path, version)), SERVER, tmp_path, 1)
    assert px4.environment["PX4_HOME_LAT"] == latitude
    assert px4.environment["PX4_SIMULATOR"] == "sihsim"


def test_a_folder_without_px4_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no build/px4_sitl_default/bin/px4"):
        Px4Build.find(tmp_path)


@pytest.mark.parametrize("speedup", [1, 0.5, 5])
def test_sih_gets_its_speed_as_a_number_also_at_real_speed(tmp_path, speedup):
    px4 = px4_with_sih(Px4Build.find(px4_tree(tmp_path, "main")), SERVER, tmp_path, speedup)
    assert float(px4.environment["PX4_SIM_SPEED_FACTOR"]) == speedup


def test_sih_stands_as_high_as_the_site_and_returns_over_its_hills(tmp_path):
    from aoi_planner.planning.settings import PlanSettings
    from aoi_planner.sitl.site_setup import SiteSetup
    from support.hills import site_on, write_raster

    site = site_on(write_raster(tmp_path / "hills.tif"), {"top": (0, 600)})
    build, setup = Px4Build.find(px4_tree(tmp_path)), SiteSetup.of(site, PlanSettings())
    given = px4_with_sih(build, site.server, tmp_path, 1, setup=setup).environment
    assert (given["PX4_PARAM_SIH_LOC_H0"], given["PX4_PARAM_RTL_RETURN_ALT"]) == ("500.0", "200.0")
