"""Array types, and the one tolerance used when quantities are compared."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

# Far below any stock unit and far above rounding error: 0.3 kg is three packs of 0.1, not four.
TOLERANCE = 1e-6
