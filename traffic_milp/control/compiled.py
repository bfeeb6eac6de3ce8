"""Compile the few inner loops that NumPy cannot express."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_helper_files: set[Path] = set()


def compiled(function: _Function) -> _Function:
    """Numba's `njit`, cached on disk and keeping the function's type."""
    # The cache watches only the function's own file, so its name must change with its helpers'.
    folder = Path(function.__code__.co_filename).parent
    sources = [path.read_bytes() for path in sorted(_helper_files) if path.parent == folder]
    function.__qualname__ += "_" + sha256(b"".join(sources)).hexdigest()[:8]
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inner(function: _Function) -> _Function:
    """For helpers that only compiled code calls, and that make no arrays.

    Counting references to their arguments would take longer than their work.
    """
    _helper_files.add(Path(function.__code__.co_filename))
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))
