"""Numba compilation, cached wherever a cache can be written, and the tables that kernels read."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
# A row and a table of a structured array, which Numba passes far more cheaply than many arrays.
Record = Any
Records = Any
_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It may call the kernels of its own folder."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    # A read-only install with a read-only home has nowhere to cache.
    with suppress(RuntimeError):
        compiled._cache = _FolderCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """A part of a kernel that makes no array. Called from Python, it runs as plain Python.

    It counts no references to the arrays that it is passed, which can take most of a kernel's time,
    and it has no wrapper to compile.
    """
    return register_jitable(_nrt=False, no_cfunc_wrapper=True, error_model="numpy")(function)


class _FolderCache(FunctionCache):
    """Numba's own cache would not notice a change to a kernel that is called from another file."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        folder = Path(inspect.getfile(self._py_func)).parent
        return *super()._index_key(signature, codegen), _digest_of_kernels(folder)


@cache
def _digest_of_kernels(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    compiled = (source for source in sources if b"common.compiled" in source)
    return hashlib.sha256(b"".join(compiled)).hexdigest()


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
