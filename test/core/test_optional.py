"""The advice for a missing library leaves a ROS system's numpy as it is."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import aoi_planner
from aoi_planner.core.optional import how_to_install

PIP, NUMPY = "python -m pip install", f"numpy=={np.__version__}"
FORCED = f"PIP_BREAK_SYSTEM_PACKAGES=1 {PIP}"


@pytest.mark.parametrize(
    ("prefix", "version", "package", "advice"),
    [
        ("/usr", (3, 10, 12), "rasterio", f"{FORCED} rasterio {NUMPY}"),
        ("/usr", (3, 12, 3), "rasterio", "sudo apt install python3-rasterio"),
        ("/usr", (3, 12, 3), "pyogrio", f"{FORCED} pyogrio {NUMPY}"),
        ("/env", (3, 12, 3), "rasterio", f"{PIP} rasterio {NUMPY}"),
    ],
)
def test_the_advice_suits_the_python_that_runs(monkeypatch, prefix, version, package, advice):
    facts = {
        "prefix": prefix,
        "base_prefix": "/usr",
        "version_info": version,
        "executable": "python",
    }
    with monkeypatch.context() as patch:
        for name, value in facts.items():
            patch.setattr(sys, name, value)
        found = how_to_install(package)
    assert found == advice


def test_no_other_message_advises_pip():
    sources = Path(aoi_planner.__file__).parent.rglob("*.py")
    advising = [it.name for it in sources if re.search("pip3? install", it.read_text("utf-8"))]
    assert advising == ["optional.py"]
