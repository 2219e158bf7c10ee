"""An item that replaces another takes over its history, and with it its demand."""

from dataclasses import replace

import numpy as np

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.series import History

_AMOUNTS = ("sold", "returned", "sold_since", "returned_since", "sold_by_weekday")


def carry_over(history: History, replaced: Ints, factor: Floats | float = 1.0) -> History:
    """`replaced` [series] is the series that each one replaces, or -1. It has no loops.

    Heirs of the same item get equal parts. The item itself keeps nothing, so that the same demand
    is not bought twice. `factor` [series] is the heir's units in one of the old item's.
    """
    if (replaced < 0).all():
        return history
    names = (*_AMOUNTS, "in_stock", "promo")
    history = replace(history, **{name: getattr(history, name).astype(float) for name in names})
    heirs = np.bincount(replaced[replaced >= 0], minlength=len(replaced))
    waiting, factor = replaced >= 0, np.broadcast_to(factor, replaced.shape)
    # Oldest first, so that a chain hands its whole history down.
    while (new := np.flatnonzero(waiting & ~waiting[replaced])).size:
        old = replaced[new]
        started = np.logical_or.accumulate(history.sold[new] > 0, axis=1)
        selling = np.logical_or.accumulate(history.sold[old, ::-1] > 0, axis=1)[:, ::-1]
        # Between the old item's last sale and the new one's first, there was nothing to buy.
        history.in_stock[new] = np.maximum(
            history.in_stock[new] * started, history.in_stock[old] * selling
        )
        history.promo[new] = np.maximum(history.promo[new] * started, history.promo[old] * selling)
        for name in _AMOUNTS:
            amounts = getattr(history, name)
            amounts[new] += (amounts[old].T * factor[new] / heirs[old]).T
        waiting[new] = False
    for name in _AMOUNTS:
        getattr(history, name)[heirs > 0] = 0
    return history
