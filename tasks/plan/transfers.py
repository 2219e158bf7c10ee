"""Today's transfers: what each shop asks for, and its share of what the warehouse has."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints, take
from lotwise.models.lotsizing import dp
from lotwise.models.network.rationing import claims, ration
from lotwise.tasks.plan.batch import Batch
from lotwise.tasks.plan.solving import Solution, solve_alone
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.settings.root import Settings

_OUT_OF_TURN = "This is not the shop's review week, but it has none of this item."


def share_out(
    batches: list[Batch], shops: pd.DataFrame, available: Floats, settings: Settings
) -> tuple[list[Solution], pd.DataFrame]:
    """Each batch's lots, and the shops with their units `to_sell`, `asked` and `sent`."""
    solutions = [solve_alone(batch, settings) for batch in batches]
    claimed, pack = np.zeros((len(shops), 3), int), np.zeros(len(shops))
    owed = np.zeros(len(shops))
    positions = [shops.index.get_indexer(batch.items.index) for batch in batches]
    for batch, solution, rows in zip(batches, solutions, positions, strict=True):
        asked = (solution.lots.packs * batch.firm).sum(axis=(1, 2))
        claimed[rows] = claims(
            batch.problem, batch.protection.safety_stock, batch.exposure.today, asked
        )
        pack[rows] = batch.problem.pack_size[:, 0]
        owed[rows] = (batch.exposure.owed * batch.exposure.today).sum(axis=1)

    warehouse = shops["warehouse"].to_numpy()
    packs = np.zeros(len(available), int)
    packs[warehouse] = np.floor(available[warehouse].clip(0) / pack + TOLERANCE)
    owed_first = np.minimum(np.ceil(owed / pack - TOLERANCE).astype(int), claimed[:, 0])
    sent = ration(np.column_stack([owed_first, claimed]), warehouse, packs)
    solutions = [
        _within(batch, solution, sent[rows])
        for batch, solution, rows in zip(batches, solutions, positions, strict=True)
    ]
    units = {"to_sell": claimed[:, 0], "asked": claimed[:, -1], "sent": sent}
    return solutions, shops.assign(**{name: (n * pack).round(9) for name, n in units.items()})


def _within(batch: Batch, alone: Solution, sent: Ints) -> Solution:
    """A shop that is sent less than it asked for plans its later transfers again."""
    today = batch.firm & (batch.problem.most_packs > 0)
    packs, cost = alone.lots.packs.copy(), alone.lots.cost.copy()
    cut = sent < (packs * today).sum(axis=(1, 2))
    if cut.any():
        problem, given = take(batch.problem, cut), sent[cut, None, None]
        most = np.where(today[cut], given, problem.most_packs)
        least = np.where(today[cut], given.clip(1), problem.least_packs)
        again = dp.solve(replace(problem, least_packs=least, most_packs=most))
        packs[cut], cost[cut] = np.where(today[cut], given, again.packs), again.cost
    out_of_turn = today & batch.items["out_of_turn"].to_numpy(bool)[:, None, None]
    return replace(
        alone,
        lots=replace(alone.lots, packs=packs, cost=cost, bound=np.full(len(cost), np.nan)),
        moved_by=np.where(today & cut[:, None, None], "warehouse_stock", alone.moved_by),
        hold=np.where(out_of_turn, _OUT_OF_TURN, alone.hold),
    )


def short_warehouses(shops: pd.DataFrame) -> Iterator[Fault]:
    keys = ["sku", "supplied_from"]
    totals = shops.groupby(keys)[["to_sell", "asked", "sent"]].sum()
    totals["price"] = shops.groupby(keys)["unit_price"].first().fillna(0.0)
    for row in totals[totals["asked"] > totals["sent"] + TOLERANCE].reset_index().itertuples():
        problem = (
            f"The shops ask for {row.asked:,.10g} of {row.sku}, and {row.supplied_from} can send "
            f"only {row.sent:,.10g}."
        )
        severity: Severity = "warning"
        remedy = "What it has is shared out. Expedite its open orders, if it has any."
        if row.sent >= row.to_sell - TOLERANCE:
            severity, remedy = "info", "That covers their expected sales, and the rest follows."
        where, money = (row.sku, row.supplied_from), (row.asked - row.sent) * row.price
        yield Fault("warehouse_short", severity, problem, remedy, *where, money_at_stake=money)


def cramped_shops(batch: Batch) -> Iterator[Fault]:
    wanted = (batch.problem.demand + batch.protection.safety_stock) * batch.exposure.today
    cramped = wanted.max(axis=1) > batch.items["max_stock"] + TOLERANCE
    for shop in batch.items[cramped & (batch.items["status"] == "active")].itertuples():
        problem = (
            f"{shop.sku} cannot meet its service target at {shop.location} with a max_stock of "
            f"{shop.max_stock:,.10g}."
        )
        where = shop.sku, shop.location
        yield Fault("target_out_of_reach", "warning", problem, "Raise max_stock.", *where)
