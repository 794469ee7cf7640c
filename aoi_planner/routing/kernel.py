"""How hot loops are compiled: by numba, without the GIL, and cached on disk."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""In a kernel, `int()` leaves 32 bits as they are, and each width compiles the callees again."""

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function on its first call.

    A kernel allocates nothing: its caller hands it every array. That lets numba leave out
    reference counting, which otherwise dominates calls between small functions.
    """
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(configured)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))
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
