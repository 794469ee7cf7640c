"""Imports the libraries that the package can do without.

A library can be installed and still fail to import, for instance because one of its own
dependencies is missing. Such a library counts as absent, and one warning names the cause.
"""

import logging
from functools import cache
from importlib import import_module
from typing import Any

_log = logging.getLogger(__name__)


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
