"""Turn the plan's lines into orders: what is left out, what is held, and what each is called."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from lotwise.tasks.release.terms import MONEY_TOLERANCE, TermsBook
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.guards.doubt import values
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger
from lotwise.tasks.workspace.ledger.refusals import refusal_holds
from lotwise.tasks.workspace.outputs import read_table, write_faults, write_table
from lotwise.tasks.workspace.settings.parties import Buyer
from lotwise.tasks.workspace.store.manifest import identity
from lotwise.tasks.workspace.words import first_reasons, price

_ORDER = ["kind", "supplier", "location", "delivery_date"]
_PREFIX = {"purchase": "PO", "transfer": "TR"}
_JOINED = "FROM orders CROSS JOIN lines USING (order_id)"


def draft_orders(job: Job) -> None:
    """Write the tables `orders`, `holds` and `withheld`. The ledger is only read."""
    lines = read_table(job.scratch, "lines")
    holds = _Holds(read_table(job.scratch, "doubts"), lines.index)
    holds.add("terms", lines["hold"].where(lines["hold"] != ""))
    if job.settings.guards.refused_item:
        holds.add("refused_item", refusal_holds(job.folder, lines))
    with open_ledger(job.workspace) as ledger:
        if job.settings.guards.ordered_later:
            holds.add("ordered_later", _ordered_later(ledger, job, lines))
        declined, reopened = _declined(ledger, job, lines)
        reopened = reopened.combine_first(declined.where(_undecided(ledger, job, lines)))
        holds.add("declined", reopened)
        declined = declined.mask(reopened.notna())
        _hold_rest(job, lines, holds, declined.notna())
        lines["hold"] = holds.reasons()
        withheld = declined.fillna(_released_before(ledger, job, lines))
        query = "SELECT count(*) FROM orders WHERE order_date = ?"
        (placed_today,) = ledger.execute(query, (job.as_of,)).fetchone()
        unsent = list(_unsent(ledger))
    lines = lines.assign(line=lines.index, withheld=withheld).sort_values([*_ORDER, "sku"])
    orders = numbered(lines[lines["withheld"].isna()], placed_today, job.settings.buyer)
    left_out = lines.assign(hold=withheld).dropna(subset="withheld")
    write_table(job.folder, "orders", orders)
    write_table(job.folder, "holds", holds.rows.merge(orders.assign(money=values(orders))))
    write_table(job.folder, "withheld", left_out)
    write_faults(job.scratch, "orders", [*_held(orders), *_withheld(left_out), *unsent])


@dataclass
class _Holds:
    # A `line`, a `rule` that holds it, and the `reason`.
    rows: pd.DataFrame
    lines: pd.Index

    def add(self, rule: str, reasons: pd.Series) -> None:
        found = reasons.dropna().rename_axis("line").reset_index(name="reason").assign(rule=rule)
        self.rows = pd.concat([self.rows, found], ignore_index=True)

    def reasons(self) -> pd.Series:
        """For each line its first reason, if it is held."""
        first = self.rows.drop_duplicates("line").set_index("line")["reason"]
        return first.reindex(self.lines).astype(object)


def _for_each_line(lines: pd.DataFrame, facts: Mapping[tuple[str, str], object]) -> pd.Series:
    if not facts:
        return pd.Series(None, lines.index, object)
    found = [facts.get(series) for series in zip(lines["sku"], lines["location"], strict=True)]
    return pd.Series(found, index=lines.index, dtype=object)


def _ordered_later(ledger: Ledger, job: Job, lines: pd.DataFrame) -> pd.Series:
    """Later orders are no supply to a run for a past date, but they may cover the same need."""
    later = ledger.execute(
        f"SELECT sku, location, order_id, order_date {_JOINED} WHERE order_date > ? "
        "AND +status IN ('held', 'released') AND quantity > 0 ORDER BY order_date DESC",
        (job.as_of,),
    )
    reasons = {
        (sku, location): f"The run of {day} has since ordered this item, in {order_id}."
        for sku, location, order_id, day in later
    }
    return _for_each_line(lines, reasons)


def _declined(ledger: Ledger, job: Job, lines: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Where a buyer has today cancelled or cut an order of a line's item, why not to propose it.

    And, where the price has changed since, why to ask again.
    """
    # Cancelling an earlier week's order, one by hand or a test says nothing against today's plan.
    decided = ledger.execute(
        f"SELECT sku, location, order_id, status, unit_price {_JOINED} "
        "WHERE (order_date = :today OR decided_on = :today) AND +order_date > :week_ago "
        "AND (status = 'cancelled' OR quantity < proposed) AND order_id NOT IN hand_orders "
        "AND order_id NOT IN (SELECT order_id FROM envelopes WHERE test) "
        "AND order_id NOT IN (SELECT order_id FROM planned_again) ORDER BY +order_id",
        {"today": job.as_of, "week_ago": job.as_of - timedelta(weeks=1)},
    )
    declined, prices = {}, {}
    for sku, location, order_id, status, unit_price in decided:
        declined[sku, location] = f"A buyer cancelled or cut it today, in {order_id}."
        if status == "cancelled":
            prices[sku, location] = unit_price or 0.0
            declined[sku, location] += f" `lotwise cancel {order_id} --plan-again` brings it back."
    then = _for_each_line(lines, prices).astype(float)
    mended = then.notna() & ~np.isclose(then, lines["unit_price"].fillna(0.0))
    reopened = [
        f"A buyer cancelled {sku} today at {price(old)}, and its price is now {price(new)}."
        for sku, old, new in zip(
            lines["sku"][mended], then[mended], lines["unit_price"][mended], strict=True
        )
    ]
    return _for_each_line(lines, declined), pd.Series(reopened, lines.index[mended], object)


def _undecided(ledger: Ledger, job: Job, lines: pd.DataFrame) -> pd.Series:
    """Which lines are held already: declining Tuesday's delivery leaves Friday's to be decided."""
    undecided = ledger.execute(
        f"SELECT sku, location, delivery_date {_JOINED} WHERE status = 'held' AND +order_date = ?",
        (job.as_of,),
    )
    keys = zip(lines["sku"], lines["location"], lines["delivery_date"], strict=True)
    held = {(sku, location, pd.Timestamp(day)) for sku, location, day in undecided}
    return pd.Series([key in held for key in keys], index=lines.index, dtype=bool)


def _released_before(ledger: Ledger, job: Job, lines: pd.DataFrame) -> pd.Series:
    """The same inputs release nothing new, even when they have to be planned a second time."""
    query = "SELECT run_id FROM runs WHERE as_of = ? AND identity = ? ORDER BY rowid"
    earlier = ledger.execute(query, (job.as_of, identity(job))).fetchone()
    reason = earlier and f"Run {earlier[0]} had the same inputs, and has placed their orders."
    wanted_again = ledger.execute(
        "SELECT sku, location FROM runs JOIN planned_again ON after_run = runs.run_id "
        "CROSS JOIN orders USING (order_id) CROSS JOIN lines USING (order_id) WHERE as_of = ?",
        (job.as_of,),
    )
    again = _for_each_line(lines, dict.fromkeys(map(tuple, wanted_again), True))
    return pd.Series(reason, lines.index, object).where(lines["hold"].isna() & again.isna())


def _hold_rest(job: Job, lines: pd.DataFrame, holds: _Holds, declined: pd.Series) -> None:
    """A flagged line is held alone. The rest of its order is held if too large or too small."""
    clean = holds.reasons().isna() & ~declined
    orders = pd.DataFrame({"rest": values(lines).where(clean, 0.0), "reduced": ~clean})
    orders = orders.groupby([lines[key] for key in _ORDER], dropna=False).transform("sum")
    book, suppliers = TermsBook(job), lines["supplier"].unique()
    minimum = lines["supplier"].map({name: book.min_order_value(name) for name in suppliers})
    free = clean & (lines["kind"] == "purchase")
    if (limit := job.settings.orders.hold_above) is not None:
        large = lines.index[free & (orders["rest"] > limit + MONEY_TOLERANCE)]
        holds.add("hold_above", pd.Series(f"The order is worth more than {limit:,.2f}.", large))
    short = (
        free & (orders["reduced"] > 0) & (orders["rest"] < minimum.astype(float) - MONEY_TOLERANCE)
    )
    reason = "Without the lines held or left out, it is under the supplier's minimum of {:,.2f}."
    holds.add("under_minimum", minimum[short].map(reason.format).astype(object))


def numbered(lines: pd.DataFrame, placed_today: int, buyer: Buyer) -> pd.DataFrame:
    """Ids such as PO261221-001-7F3A: the date, a count within it, and a digest of buyer and lines.

    The digest keeps apart the orders of two workspaces that buy from one supplier.
    """
    orders = lines.assign(status=lines["hold"].isna().map({True: "released", False: "held"}))
    # A file states one currency.
    keys, who = [*_ORDER, "status", "order_currency"], buyer.model_dump(exclude_none=True)
    orders = orders.sort_values(keys, kind="stable", ignore_index=True)
    ids: list[str] = []
    groups = orders.groupby(keys, sort=False, dropna=False)
    for number, (key, order) in enumerate(groups, placed_today + 1):
        text = repr([*key[:3], f"{key[3]:%F}", order["sku"].tolist(), order["packs"].tolist()])
        digest = hashlib.sha256(f"{text}{who or ''}".encode()).hexdigest()[:4].upper()
        day = order["order_date"].iloc[0]
        ids += [f"{_PREFIX[key[0]]}{day:%y%m%d}-{number:03}-{digest}"] * len(order)
    return orders.assign(order_id=ids)


def hold_reason(order: pd.DataFrame) -> str | None:
    """Why an order is held, in a sentence or a few."""
    return first_reasons(list(order["hold"].dropna().unique())) or None


def _held(orders: pd.DataFrame) -> Iterator[Fault]:
    for order_id, order in orders[orders["status"] == "held"].groupby("order_id"):
        first = order.iloc[0]
        yield Fault(
            "held_order",
            "warning",
            f"Order {order_id} to {first['supplier']} is held for approval. {hold_reason(order)}",
            f"Release it with `lotwise approve {order_id}`, or cancel it.",
            sku=first["sku"] if len(order) == 1 else None,
            location=first["location"],
            money_at_stake=float((order["quantity"] * order["unit_price"]).sum()),
        )


def _withheld(lines: pd.DataFrame) -> Iterator[Fault]:
    for line in lines.fillna({"unit_price": 0.0}).itertuples():
        yield Fault(
            "line_withheld",
            "warning",
            f"The plan's {line.quantity:,.10g} of {line.sku} is not ordered. {line.hold}",
            sku=line.sku,
            location=line.location,
            money_at_stake=line.quantity * line.unit_price,
        )


def _unsent(ledger: Ledger) -> Iterator[Fault]:
    for order_id, location, state, problem in ledger.execute(
        "SELECT order_id, location, state, problem FROM deliveries CROSS JOIN orders "
        "USING (order_id) WHERE state IN ('failed', 'sending', 'unknown') AND status = 'released'"
    ):
        how = "had not reached" if state == "failed" else "may not have reached"
        yield Fault(
            "undelivered_order",
            "warning",
            f"When this run began, order {order_id} {how} its supplier. {problem or ''}".strip(),
            "The plan counts on it: see `lotwise orders`.",
            location=location,
        )
