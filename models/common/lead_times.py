"""Estimate a supplier's lead time from its deliveries, which are given in days, oldest first."""

import numpy as np

from lotwise.models.common.arrays import Floats

FEWEST_DELIVERIES = 4
# Suppliers change, so only the latest deliveries count.
LATEST_DELIVERIES = 50


def typical(days: Floats) -> float:
    """The median, which one lost parcel or mistyped date does not move."""
    return float(np.median(days[-LATEST_DELIVERIES:]))


def spread(days: Floats) -> float:
    """The standard deviation, winsorised: the highest and lowest 5% are drawn in."""
    latest = days[-LATEST_DELIVERIES:]
    low, high = np.quantile(latest, [0.05, 0.95], method="nearest")
    return float(np.clip(latest, low, high).std(ddof=1))


def is_off_target(days_late: Floats, lead_time_days: float) -> bool:
    """Whether deliveries miss their dates by more than chance would, and by enough to matter."""
    count = min(len(days_late), LATEST_DELIVERIES)
    if count < FEWEST_DELIVERIES:
        return False
    # Twice the standard error of a median, which is sqrt(pi / 2) times that of a mean.
    chance = 2 * np.sqrt(np.pi / 2 / count) * spread(days_late)
    return bool(abs(typical(days_late)) > max(chance, 1, 0.15 * lead_time_days))
