"""Array types, the tolerance for quantities, and rows of dataclasses that hold arrays."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]

Batch = TypeVar("Batch")

# Far below any stock unit and far above rounding error: 0.3 kg is three packs of 0.1, not four.
TOLERANCE = 1e-6


def take(batch: Batch, rows: Ints | Flags | slice) -> Batch:
    """The chosen items of a dataclass whose arrays all have the item as their first axis."""
    source: Any = batch
    values = {field.name: getattr(source, field.name) for field in fields(source)}
    arrays = {name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(source, **arrays)
