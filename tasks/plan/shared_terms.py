"""The orders and budget weeks that a batch's items share, as a joint problem."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Flags, Ints
from lotwise.models.joint.parts import renumbered
from lotwise.models.joint.problem import NONE, JointProblem, Orders
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.situation import REVIEW_DAYS, Situation, days_from

_ORDER_TERMS = {
    "order_cost": "order_cost",
    "truck_cost": "truck_cost",
    "truck_capacity": "truck_capacity",
    "min_value": "min_order_value",
    "free_value": "free_freight_value",
}


@dataclass(frozen=True)
class Shared:
    """An item outside any group uses none of the problem's orders or purses."""

    problem: JointProblem
    # A row for each purse: budget, week, amount, committed.
    purses: pd.DataFrame


def shared_terms(batch: Batch) -> Shared:
    can_buy = (batch.problem.most_packs > 0) & (batch.items["group"] >= 0).to_numpy()[:, None, None]
    orders, order = _orders(batch, can_buy)
    purses, purse = _purses(batch, can_buy)
    money = (purses["amount"] - purses["committed"]).clip(lower=0).to_numpy(float)
    return Shared(JointProblem(batch.problem, orders, order, purse, money), purses)


def _orders(batch: Batch, can_buy: Flags) -> tuple[Orders, Ints]:
    terms = {name: batch.offer_column(column) for name, column in _ORDER_TERMS.items()}
    has_terms = terms["order_cost"] + terms["truck_cost"] + terms["min_value"] > 0
    routes = batch.situation.catalogue.offers.groupby(["supplier", "location"]).ngroup()
    route, horizon = routes.to_numpy()[batch.offer_rows], batch.situation.horizon
    key = route[:, :, None] * horizon + batch.problem.days[:, None, :-1]
    keys, order = renumbered(np.where(can_buy & has_terms[:, :, None], key, NONE))
    # Any line of an order has its terms.
    item, offer = np.zeros((2, len(keys) + 1), int)
    item[order], offer[order] = np.indices(order.shape)[:2]
    stated = {name: values[item[:-1], offer[:-1]].astype(float) for name, values in terms.items()}
    return Orders(route=keys // horizon, **stated), order


def _purses(batch: Batch, can_buy: Flags) -> tuple[pd.DataFrame, Ints]:
    situation, day = batch.situation, batch.problem.days[:, None, :-1]
    if situation.settings.plan.budget_week == "order":
        day = (day - batch.offer_column("lead_time_days")[:, :, None]) // REVIEW_DAYS * REVIEW_DAYS
    budget, names = pd.factorize(batch.items["budget"].where(batch.items["group"] >= 0), sort=True)
    weeks = situation.horizon // 7 + 1
    purse = budget[:, None, None] * weeks + (situation.today + day) // 7
    purse = np.where(can_buy & (budget >= 0)[:, None, None], purse, NONE)
    starts = situation.dates(7 * np.arange(weeks) - situation.today)
    table = pd.DataFrame({"budget": names.repeat(weeks), "week": np.tile(starts, len(names))})
    budgets = situation.inputs.budgets
    amounts, committed = np.zeros((2, len(names), weeks))
    for row, name in enumerate(names):
        given = budgets[budgets["budget"] == name].sort_values("week")
        # A missing week repeats the last one given, and weeks before the first repeat that.
        since = np.searchsorted(days_from(situation.as_of, given["week"]), _ends(situation, weeks))
        amounts[row] = given["amount"].to_numpy()[np.maximum(since - 1, 0)]
    if len(names):
        spent = _open_spending(situation)
        spent = spent[spent["budget"].isin(names) & spent["week"].between(0, weeks - 1)]
        cells = names.get_indexer(spent["budget"]), spent["week"].to_numpy(int)
        np.add.at(committed, cells, spent["value"].to_numpy())
    return table.assign(amount=amounts.ravel(), committed=committed.ravel()), purse


def _ends(situation: Situation, weeks: int) -> Ints:
    return 7 * np.arange(1, weeks + 1) - situation.today


def _open_spending(situation: Situation) -> pd.DataFrame:
    """Each open purchase's budget, value and week. What it does not state is as on its offer."""
    items, offers = situation.catalogue.items, situation.catalogue.offers
    supply = situation.supply[situation.supply["kind"] == "purchase"].reset_index(drop=True)
    terms = ["unit_price", "lead_time_days"]
    own = supply[["item", "supplier"]].merge(offers, how="left")[terms]
    usual = supply[["item"]].merge(offers[offers["slot"] == 0], how="left")[terms]
    offered = own.fillna(usual)
    due, arrival, ordered = (
        days_from(situation.as_of, supply[f"{event}_date"]) for event in ("due", "arrival", "order")
    )
    if situation.settings.plan.budget_week == "order":
        day = ordered.fillna((due - offered["lead_time_days"]).clip(upper=0))
    else:
        day = due.where(due >= -situation.today, arrival)
    return pd.DataFrame(
        {
            "budget": items["budget"].array[supply["item"].to_numpy()],
            "value": supply["quantity"] * supply["unit_price"].fillna(offered["unit_price"]),
            "week": (situation.today + day) // 7,
        }
    ).dropna()
