"""From prices paid and prices listed to what the demand responds to."""

import numpy as np

from lotwise.models.common.arrays import Floats
from lotwise.models.common.compiled import kernel
from lotwise.models.forecasting.series import Context, History

# A price this many times the item's median, or as far below it, is a slip.
ABSURD = 10.0
# A price paid this far under the list's, in logs, was a cut that the list does not show.
_UNLISTED_CUT = 0.1
# The regular price is the median of this many weeks.
_REGULAR_WEEKS = 9
# Each week the reference price moves this share of the way to a higher price, and to a lower one.
_UP, _DOWN = 0.5, 0.1


def log_prices(history: History, context: Context, past: int) -> Floats | None:
    """[series, the last `past` and the coming weeks] Over today's regular price; 0 if unknown.

    A past week without a price keeps the last. A coming week without one has the regular price.
    """
    if history.price is None and context.price is None:
        return None
    count, coming = context.promo.shape
    paid, listed = np.full((2, count, past + coming), np.nan)
    if history.price is not None and history.price.shape[1]:
        paid[:, :past] = history.price[:, -past:]
    if context.price is not None:
        listed[:, -context.price.shape[1] :] = context.price[:, -past - coming :]
    paid, listed = (np.log(np.where(price > 0, price, np.nan)) for price in (paid, listed))
    return _merged(paid, listed, past)


def price_changes(context: Context, past: int) -> Floats:
    """[series, the last `past` and the coming weeks] 1 where the listed price changes."""
    changes = np.zeros((len(context.promo), past + context.promo.shape[1]))
    if context.price is not None and context.prices_planned:
        listed = context.price[:, -changes.shape[1] :]
        moved = np.abs(np.diff(listed, axis=1)) > 1e-9 * listed[:, 1:]
        changes[:, changes.shape[1] - moved.shape[1] :] = moved
    return changes


def is_planned(context: Context) -> bool:
    """Whether prices that changed most weeks of the last quarter go on changing in the next three.

    If not, the list has stopped at today.
    """
    changes = price_changes(context, 13)
    often = changes[changes[:, :13].mean(axis=1) > 0.5]
    return bool(often[:, 13:16].sum() / 3 >= often[:, :13].sum() / 13 / 2)


def _merged(paid: Floats, listed: Floats, past: int) -> Floats:
    paid, listed = _plausible(paid), _plausible(listed)
    # The two may differ throughout, say by a tax.
    paid += np.nan_to_num(_median(listed - paid))
    price = _plausible(np.where(np.isnan(listed) | (paid < listed - _UNLISTED_CUT), paid, listed))
    known = ~np.isnan(price)
    source = np.where(known, np.arange(known.shape[1]), known.argmax(axis=1)[:, None])[:, :past]
    price[:, :past] = np.take_along_axis(price, np.maximum.accumulate(source, axis=1), axis=1)
    return np.nan_to_num(price - _median(price[:, max(past - _REGULAR_WEEKS, 0) : past]))


def _plausible(price: Floats) -> Floats:
    return np.where(np.abs(price - _median(price)) < np.log(ABSURD) - 1e-9, price, np.nan)


def _median(values: Floats) -> Floats:
    """[series, 1] Of the known values, the higher of two in the middle; NaN if there are none."""
    middle = (~np.isnan(values)).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1)


@kernel
def price_features(prices: Floats) -> Floats:
    """[series, 3, week] The log price, the depth of a deal, and that of a deal that has just ended.

    A deal is a price under the reference price, which remembers what customers are used to paying
    (Winer, 1986). A cut that lasts therefore stops being one.
    """
    features = np.zeros((len(prices), 3, prices.shape[1]))
    for i in range(len(prices)):
        reference, stocked = prices[i, 0], 0.0
        for week in range(prices.shape[1]):
            price = prices[i, week]
            depth = max(reference - price, 0.0)
            features[i, 0, week], features[i, 1, week] = price, depth
            features[i, 2, week] = max(stocked - depth, 0.0)
            stocked = max(depth, stocked / 3)
            reference += (price - reference) * (_DOWN if depth else _UP)
    return features
