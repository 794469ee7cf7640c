"""How hot loops are compiled: by numba, without the GIL, and cached on disk."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first call.

    A kernel allocates nothing: its caller hands it every array. That lets numba leave out
    reference counting, which otherwise dominates calls between small functions.
    """
    options = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(configured)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = configured


@cache
def _cache_folder(configured: str) -> str:
    """A folder named after all our sources: numba misses a change to a callee in another file."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 - Path.home() raises without a home
    base = configured or os.environ.get("XDG_CACHE_HOME") or home
    return str(Path(base, "aoi_planner", digest.hexdigest()[:16]))
