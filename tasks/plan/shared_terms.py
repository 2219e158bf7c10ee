"""The orders and budget weeks that a batch's items share, as a joint problem."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints
from lotwise.models.joint.parts import renumbered
from lotwise.models.joint.problem import NONE, JointProblem, Orders
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.timeline import Timeline, days_from
from lotwise.tasks.workspace.catalogue.terms import Catalogue

_ORDER_TERMS = {
    "order_cost": "order_cost",
    "truck_cost": "truck_cost",
    "truck_capacity": "truck_capacity",
    "min_value": "min_order_value",
    "free_value": "free_freight_value",
}


@dataclass(frozen=True)
class Shared:
    """An item outside any group uses none of the problem's orders or budget weeks."""

    problem: JointProblem
    # A row for each budget week: budget, week, amount, committed.
    budget_weeks: pd.DataFrame


def shared_terms(batch: Batch, budgets: pd.DataFrame, charged_on: str) -> Shared:
    """A purchase uses up the budget of the week of its "order" or its "delivery": `charged_on`."""
    can_buy = (batch.problem.most_packs > 0) & (batch.items["group"] >= 0).to_numpy()[:, None, None]
    orders, order = _orders(batch, can_buy)
    budget_weeks, budget_week = _budget_weeks(batch, can_buy, budgets, charged_on)
    money = (budget_weeks["amount"] - budget_weeks["committed"]).clip(lower=0).to_numpy(float)
    load = batch.offer_column("truck_load")
    return Shared(
        JointProblem(batch.problem, orders, order, budget_week, money, load), budget_weeks
    )


def _orders(batch: Batch, can_buy: Flags) -> tuple[Orders, Ints]:
    terms = {name: batch.offer_column(column) for name, column in _ORDER_TERMS.items()}
    terms["truck_capacity"] = terms["truck_capacity"] * batch.offer_column("truck_load")
    has_terms = terms["order_cost"] + terms["truck_cost"] + terms["min_value"] > 0
    horizon = batch.timeline.horizon
    key = batch.family[:, :, None] * horizon + batch.problem.days[:, None, :-1]
    keys, order = renumbered(np.where(can_buy & has_terms[:, :, None], key, NONE))
    # Any line of an order has its terms.
    item, offer = np.zeros((2, len(keys) + 1), int)
    item[order], offer[order] = np.indices(order.shape)[:2]
    stated = {name: values[item[:-1], offer[:-1]].astype(float) for name, values in terms.items()}
    return Orders(route=keys // horizon, **stated), order


def _budget_weeks(
    batch: Batch, can_buy: Flags, budgets: pd.DataFrame, charged_on: str
) -> tuple[pd.DataFrame, Ints]:
    timeline, day = batch.timeline, batch.problem.days[:, None, :-1]
    if charged_on == "order":
        day = batch.order_days.astype(int)
    budget, names = pd.factorize(batch.items["budget"].where(batch.items["group"] >= 0), sort=True)
    weeks = timeline.horizon // 7 + 1
    budget_week = budget[:, None, None] * weeks + (timeline.today + day) // 7
    budget_week = np.where(can_buy & (budget >= 0)[:, None, None], budget_week, NONE)
    starts = timeline.dates(7 * np.arange(weeks) - timeline.today)
    table = pd.DataFrame({"budget": names.repeat(weeks), "week": np.tile(starts, len(names))})
    amounts, committed = np.zeros((2, len(names), weeks))
    for row, name in enumerate(names):
        given = budgets[budgets["budget"] == name].sort_values("week")
        # A missing week repeats the last one given, and weeks before the first repeat that.
        since = np.searchsorted(days_from(timeline.as_of, given["week"]), _ends(timeline, weeks))
        amounts[row] = given["amount"].to_numpy()[np.maximum(since - 1, 0)]
    if len(names):
        spent = _open_spending(batch.catalogue, batch.supply, timeline, charged_on)
        spent = spent[spent["budget"].isin(names) & spent["week"].between(0, weeks - 1)]
        cells = names.get_indexer(spent["budget"]), spent["week"].to_numpy(int)
        np.add.at(committed, cells, spent["value"].to_numpy())
    return table.assign(amount=amounts.ravel(), committed=committed.ravel()), budget_week


def _ends(timeline: Timeline, weeks: int) -> Ints:
    return 7 * np.arange(1, weeks + 1) - timeline.today


def _open_spending(
    catalogue: Catalogue, supply: pd.DataFrame, timeline: Timeline, charged_on: str
) -> pd.DataFrame:
    """Each open purchase's budget, value and week. What it does not state is as on its offer."""
    items, offers = catalogue.items, catalogue.offers
    supply = supply[supply["kind"] == "purchase"].reset_index(drop=True)
    terms = ["unit_price", "lead_time_days"]
    own = supply[["item", "supplier"]].merge(offers, how="left")[terms]
    usual = supply[["item"]].merge(offers[offers["slot"] == 0], how="left")[terms]
    offered = own.fillna(usual)
    due, arrival, ordered = (
        days_from(timeline.as_of, supply[f"{event}_date"]) for event in ("due", "arrival", "order")
    )
    if charged_on == "order":
        day = ordered.fillna((due - offered["lead_time_days"]).clip(upper=0))
    else:
        day = due.where(due >= -timeline.today, arrival)
    return pd.DataFrame(
        {
            "budget": items["budget"].array[supply["item"].to_numpy()],
            "value": supply["quantity"] * supply["unit_price"].fillna(offered["unit_price"]),
            "week": (timeline.today + day) // 7,
        }
    ).dropna()
