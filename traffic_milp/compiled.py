"""Compile the few inner loops that NumPy cannot express."""

import logging
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)


def compiled(function: _Function) -> _Function:
    """Numba's `njit`, cached on disk where it can be, and keeping the function's type."""
    # The cache watches only the function's own file, so its name must change with its helpers'.
    function.__qualname__ += "_" + _digest_of_helpers(Path(function.__code__.co_filename).parent)
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no folder that it can write.
        _warn_once_of_no_cache()
        return cast(_Function, numba.njit(**options)(function))


@cache
def _digest_of_helpers(folder: Path) -> str:
    """Of all that the folder has, so that the order of imports does not matter."""
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return sha256(b"".join(source for source in sources if b"\n@inner" in source)).hexdigest()[:8]


@cache
def _warn_once_of_no_cache() -> None:
    log.warning(
        "compiled code cannot be cached; set NUMBA_CACHE_DIR to a folder for a faster start"
    )


def inner(function: _Function) -> _Function:
    """For helpers that only compiled code calls, and that make no arrays.

    Counting references to their arguments would take longer than their work.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))
