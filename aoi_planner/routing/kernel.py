"""Compiles the hot loops of the searches with numba.

A kernel is a compiled function that Python may call, and a helper is one that only compiled code
calls. Both run without the GIL, so other threads go on during a search. The machine code is cached
on disk, because compiling takes far longer than most searches.
"""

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
"""Converts an integer to 64 bits inside a kernel.

There, `int()` leaves a 32-bit integer as it is, and numba compiles a function again for each width
of integer that it is called with.
"""

# `_nrt` switches off numba's memory management, and numpy's error model leaves out the checks for
# division by zero.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small helper into each of its callers, which saves copying large arguments."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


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
    """Return a cache folder whose name is a hash of all the routing sources.

    By itself, numba does not notice a change to a called function that is in another file.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 - Path.home() raises without a home
    base = configured or os.environ.get("XDG_CACHE_HOME") or home
    return str(Path(base, "aoi_planner", digest.hexdigest()[:16]))
