"""A solved batch as rows of the output tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags
from lotwise.models.lotsizing.evaluate import Assessment, Projection, unit_prices, units
from lotwise.models.policy.stockouts import stockout_chances
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.layout import last_deliveries
from lotwise.tasks.plan.reasons import Slots, reasons
from lotwise.tasks.plan.solving import Solution
from lotwise.tasks.plan.why_not import why_not
from lotwise.tasks.workspace.catalogue.offers import GUESSED_LEAD_TIME_DAYS, NO_SUPPLIER
from lotwise.tasks.workspace.catalogue.units import exact
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.tables import TARGETS

_DECIMALS = 9
_GOODS = ("purchases", "lost_goods", "salvage")


def todays_lines(batch: Batch, solution: Solution) -> pd.DataFrame:
    slots = _slots(solution, batch.firm)
    return _lines(batch, solution, slots).assign(hold=_holds(batch, solution, slots))


def other_tables(
    batch: Batch, solution: Solution, assessed: Assessment, expected_weeks: int
) -> dict[str, pd.DataFrame]:
    """What explains today's lines, and what follows them."""
    path, firm = assessed.projection, batch.firm
    today = _slots(solution, firm)
    line_keys = _lines(batch, solution, today)[[*SERIES, "supplier", "delivery_date", "quantity"]]
    soon = batch.order_days < 7 * expected_weeks
    return {
        "plan": _plan(batch, path),
        "expected": _lines(batch, solution, _slots(solution, soon & ~firm)),
        "reasons": line_keys.join(reasons(batch, solution, path, today)),
        "items": _items(batch, solution, assessed),
    }


def _slots(solution: Solution, wanted: Flags) -> Slots:
    item, offer, period = np.nonzero((solution.lots.packs > 0) & wanted)
    return item, offer, period


def _lines(batch: Batch, solution: Solution, slots: Slots) -> pd.DataFrame:
    problem, packs, (item, offer, period) = batch.problem, solution.lots.packs, slots
    offers = batch.catalogue.offers.iloc[batch.offer_rows[item, offer]]
    day = problem.days[item, period]
    lines = batch.items[[*SERIES, "description", "gtin"]].iloc[item].reset_index(drop=True)
    price = unit_prices(problem, packs)[slots]
    price = np.where(problem.price_factor[slots] == 1, price, exact(price))
    return lines.assign(
        supplier=offers["supplier"].array,
        supplier_sku=offers["supplier_sku"].array,
        kind="transfer" if batch.of_shops else "purchase",
        # The row of the catalogue's offers. It is not stored.
        offer=-1 if batch.of_shops else offers.index,
        order_date=batch.timeline.dates(batch.order_days[slots]),
        delivery_date=batch.timeline.dates(day),
        quantity=units(problem, packs)[slots].round(_DECIMALS),
        packs=packs[slots],
        pack_size=problem.pack_size[item, offer],
        unit_price=np.where(offers["unit_price"].isna() | batch.of_shops, np.nan, price),
    )


def _holds(batch: Batch, solution: Solution, slots: Slots) -> pd.Series:
    item, offer, _ = slots
    offers = batch.catalogue.offers.iloc[batch.offer_rows[item, offer]]
    hold = solution.hold[slots].copy()
    whose = " for this shop" * batch.of_shops
    guessed = f"No lead time is stated{whose}, so {GUESSED_LEAD_TIME_DAYS} days is a guess."
    hold[offers["lead_time_guessed"].to_numpy()] = guessed
    hold[(offers["supplier"] == NO_SUPPLIER).to_numpy()] = "No supplier is stated for this item."
    smallest = (offers["least_packs"] * offers["pack_size"]).to_numpy()
    max_stock = batch.items["max_stock"].to_numpy()[item]
    for line in np.flatnonzero(smallest > max_stock + TOLERANCE):
        hold[line] = (
            f"The terms contradict each other: pack_size and moq ask for at least "
            f"{smallest[line]:g}, but max_stock is {max_stock[line]:g}."
        )
    return pd.Series(hold, dtype="str")


def _plan(batch: Batch, path: Projection) -> pd.DataFrame:
    problem = batch.problem
    real = np.diff(problem.days, axis=1) > 0
    open_orders = problem.arrivals.copy()
    open_orders[:, 0] -= batch.stock
    figures = {
        "demand": problem.demand,
        "delivery": path.delivered,
        "stock": path.stock,
        "safety_stock": batch.protection.safety_stock,
        "open_orders": open_orders,
        "lost": path.lost,
        "waste": path.waste,
    }
    rows = batch.items[[*SERIES, "model"]].iloc[np.nonzero(real)[0]].reset_index(drop=True)
    return rows.assign(
        date=batch.timeline.dates(problem.days[:, :-1][real]),
        **{name: values[real].round(6) + 0.0 for name, values in figures.items()},
    )


def _items(batch: Batch, solution: Solution, assessed: Assessment) -> pd.DataFrame:
    """The cost leaves out the price put on the floors, which only steers the solver."""
    items, lots = batch.items, solution.lots
    next_order = np.where(lots.packs > 0, batch.order_days, batch.timeline.horizon).min(axis=(1, 2))
    ordered = next_order < batch.timeline.horizon
    steering = assessed.costs["shortage"]
    if batch.of_shops:  # The warehouse has paid for the goods.
        steering = steering + sum(assessed.costs[name] for name in _GOODS)
    proven = lots.bound >= assessed.cost - 1e-6 * np.abs(assessed.cost)
    table = items[[*SERIES, "description", "unit_price", "model"]].assign(
        supplier=items["supplied_from"].fillna(items["supplier"]),
        stock=batch.stock,
        target=np.array(TARGETS)[items[list(TARGETS)].notna().to_numpy().argmax(axis=1)],
        target_value=items[list(TARGETS)].max(axis=1),
        forecast_method=batch.forecast.method,
        forecast_error=batch.forecast.error,
        method=solution.method,
        status=np.select([lots.timed_out, proven], ["time_limit", "optimal"], "feasible"),
        cost=assessed.cost - steering,
        bound=lots.bound - steering,
        group=solution.group,
        next_order_date=np.where(ordered, batch.timeline.dates(next_order), np.datetime64("NaT")),
    )
    table = table.assign(**_stockouts(batch, solution))
    reason = why_not(batch, solution, assessed.projection, table["next_order_date"])
    table["why_not"] = reason.where(next_order > 0)
    return table


def _stockouts(batch: Batch, solution: Solution) -> dict[str, np.ndarray]:
    """The risk until a later run could deliver, be it by an extra order."""
    problem, exposure = batch.problem, batch.exposure
    if exposure.express.any():
        own = last_deliveries(problem.most_packs > 0, batch.last_chance)[1]
        waits = exposure.express.any(axis=1, keepdims=True) & (exposure.order_day >= 0)
        exposure = replace(exposure, order_day=np.where(waits, own, exposure.order_day))
    today = exposure.today
    lots = units(problem, solution.lots.packs * batch.firm).sum(axis=1)
    without, with_order = stockout_chances(batch.demand, exposure, problem, lots)
    last_day = batch.timeline.dates((problem.days[:, 1:] * today).max(axis=1) - 1)
    return {
        "stockout_chance": with_order,
        "stockout_chance_without_order": without,
        "stockout_until": np.where(today.any(axis=1), last_day, np.datetime64("NaT")),
    }
