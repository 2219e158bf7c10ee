"""How far real demand ran past its forecast, one-off orders and all.

An item's mean and sd leave out most of a one-off order, since it should not stock for its own. A
catalogue loses those sales all the same, so its fill rate is judged on these figures.
"""

from dataclasses import dataclass

import numpy as np

from lotwise.models.common.arrays import Floats

# The stock levels at which shortfalls are measured, in sds above the forecast.
LEVELS = np.arange(-1, 12.1, 0.5)
# Beyond three sds, no single span counts for more than this share of all the demand tested.
_MOST_SHARE = 1 / 500


@dataclass(frozen=True)
class Shortfalls:
    """[level] Of spans of three weeks."""

    # The last week's demand that the level leaves unmet, over the sum of the sds.
    excess: Floats
    # The spans that ran past it.
    count: Floats


def measure_shortfalls(
    forecast: Floats, sd: Floats, error: Floats, last_week: Floats
) -> Shortfalls | None:
    if not sd.any():
        return None
    error = np.minimum(error, _MOST_SHARE * forecast.sum() + 3 * sd)
    over = short_in_last_week(error, LEVELS[:, None] * sd, last_week)
    return Shortfalls(over.sum(axis=1) / sd.sum(), (over > 0).sum(axis=1).astype(float))


def short_in_last_week(error: Floats, safety_stock: Floats, last_week: Floats) -> Floats:
    """Only that week is the order's to serve. A spike before it is short once, not three times."""
    return np.clip(error - safety_stock, 0, last_week)
