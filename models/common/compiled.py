"""Numba compilation, cached wherever a cache can be written, and the tables that kernels read."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# A row and a table of a structured array, which Numba passes far more cheaply than many arrays.
Record = Any
Records = Any


def kernel(function: Function) -> Function:
    """Compile `function` on first use.

    Numba's cache does not notice a change in another file, so a kernel calls only kernels of its
    own file.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # A read-only install with a read-only home has nowhere to cache.
        return cast(Function, numba.njit(nogil=True)(function))


def records(dtype: np.dtype | None = None, /, **columns: Any) -> Records:
    """The columns, broadcast together. Any other field of `dtype` is 0.

    Without a `dtype`, every field has eight bytes, so that a kernel is compiled only once.
    """
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    if dtype is None:
        kinds = [(name, "f8" if a.dtype.kind == "f" else "i8") for name, a in arrays.items()]
        dtype = np.dtype(kinds, align=True)
    table = np.zeros(next(iter(arrays.values())).shape, dtype)
    for name, array in arrays.items():
        table[name] = array
    return table
