"""The array type and the compiler settings that all kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, and cache the result if there is anywhere to write it."""
    # Division by zero gives inf, and full fastmath stays off, so that NaN checks still work.
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # both the installation and the home folder are read-only
        return cast(Function, numba.njit(**options)(function))
