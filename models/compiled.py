"""Numba compilation, cached wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use.

    Numba's cache does not notice a change in another file, so a kernel calls only kernels of its
    own file.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # A read-only install with a read-only home has nowhere to cache.
        return cast(Function, numba.njit(nogil=True)(function))
