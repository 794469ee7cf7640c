"""Imports the libraries that the package can do without.

A library can be installed and still fail to import, for instance because one of its own
dependencies is missing. Such a library counts as absent, and one warning names the cause.
"""

import logging
import shlex
import sys
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

_log = logging.getLogger(__name__)
# Debian and Ubuntu have this as `python3-NAME`, new enough on a system with at least this Python.
_SYSTEM_PACKAGES = {"rasterio": (3, 11)}


@cache
def optional_module(name: str) -> Any:
    """Return the module with this name, or None if it is absent or broken."""
    try:
        return import_module(name)
    except Exception as error:
        package = name.partition(".")[0]
        if not (isinstance(error, ModuleNotFoundError) and error.name == package):
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            _log.warning(f"{package} is installed but broken, so it is not used ({cause})")
        return None


def how_to_install(*packages: str) -> str:
    """Return the command that installs these packages of PyPI for the Python that runs now.

    It holds numpy at its present version. pip would otherwise replace that, and neither ROS's
    messages nor the system's numba work with another.
    """
    is_system_python = sys.prefix == sys.base_prefix == "/usr"
    are_packaged = all(
        name in _SYSTEM_PACKAGES and sys.version_info >= _SYSTEM_PACKAGES[name] for name in packages
    )
    if is_system_python and are_packaged:
        return f"sudo apt install {' '.join(f'python3-{name}' for name in packages)}"
    command = f"{shlex.quote(sys.executable)} -m pip install"
    if is_system_python:
        command = f"PIP_BREAK_SYSTEM_PACKAGES=1 {command}"
    return f"{command} {' '.join(packages)} numpy=={np.__version__}"
