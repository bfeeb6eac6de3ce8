"""Compile the few inner loops that NumPy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Numba's `njit`, cached on disk and keeping the function's type."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
