"""Turn the plan's lines into orders: what is left out, what is held, and what each is called."""

import hashlib
from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from lotwise.tasks.release.terms import MONEY_TOLERANCE, TermsBook
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger
from lotwise.tasks.workspace.outputs import read_table, write_faults, write_table
from lotwise.tasks.workspace.settings.parties import Buyer
from lotwise.tasks.workspace.store.manifest import identity
from lotwise.tasks.workspace.words import first_reasons

_ORDER = ["kind", "supplier", "location", "delivery_date"]
_PREFIX = {"purchase": "PO", "transfer": "TR"}
_JOINED = "FROM orders CROSS JOIN lines USING (order_id)"


def draft_orders(job: Job) -> None:
    """Write `orders.parquet` and `withheld.parquet`. The ledger is only read."""
    lines = read_table(job.scratch, "lines").sort_values([*_ORDER, "sku"], ignore_index=True)
    lines["hold"] = lines["hold"].astype(object).where(lines["hold"] != "")
    with open_ledger(job.workspace) as ledger:
        lines["hold"] = lines["hold"].fillna(_ordered_later(ledger, job, lines))
        declined, undecided = _declined(ledger, job, lines), _undecided(ledger, job, lines)
        lines["hold"] = lines["hold"].fillna(declined.where(undecided))
        declined = declined.mask(undecided)
        lines["hold"] = _holds(job, lines, declined.notna())
        withheld = declined.fillna(_released_before(ledger, job, lines))
        query = "SELECT count(*) FROM orders WHERE order_date = ?"
        (placed_today,) = ledger.execute(query, (job.as_of,)).fetchone()
        unsent = list(_unsent(ledger))
    orders = _numbered(lines[withheld.isna()], placed_today, job.settings.buyer)
    left_out = lines.assign(hold=withheld)[withheld.notna()]
    write_table(job.folder, "orders", orders)
    write_table(job.folder, "withheld", left_out)
    write_faults(job.scratch, "orders", [*_held(orders), *_withheld(left_out), *unsent])


def _for_each_line(lines: pd.DataFrame, reasons: dict[tuple[str, str], str]) -> pd.Series:
    found = [reasons.get(series) for series in zip(lines["sku"], lines["location"], strict=True)]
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


def _declined(ledger: Ledger, job: Job, lines: pd.DataFrame) -> pd.Series:
    """Why not to propose a line, where a buyer has today cancelled or cut an order of its item."""
    # Cancelling an earlier week's order says nothing against this week's.
    decided = ledger.execute(
        f"SELECT sku, location, order_id {_JOINED} "
        "WHERE (order_date = :today OR decided_on = :today) AND +order_date > :week_ago "
        "AND (status = 'cancelled' OR quantity < proposed) ORDER BY +order_id",
        {"today": job.as_of, "week_ago": job.as_of - timedelta(weeks=1)},
    )
    reasons = {
        (sku, location): f"A buyer cancelled or cut it today, in {order_id}."
        for sku, location, order_id in decided
    }
    return _for_each_line(lines, reasons)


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
    return pd.Series(reason, index=lines.index, dtype=object).where(lines["hold"].isna())


def _holds(job: Job, lines: pd.DataFrame, declined: pd.Series) -> pd.Series:
    """A flagged line is held alone. The rest of its order is held if too large or too small."""
    clean = lines["hold"].isna() & ~declined
    value = (lines["quantity"] * lines["unit_price"]).fillna(0.0)
    orders = pd.DataFrame({"rest": value.where(clean, 0.0), "reduced": ~clean})
    orders = orders.groupby([lines[key] for key in _ORDER], dropna=False).transform("sum")
    book, suppliers = TermsBook(job), lines["supplier"].unique()
    minimum = lines["supplier"].map({name: book.min_order_value(name) for name in suppliers})
    free = clean & (lines["kind"] == "purchase")
    holds = lines["hold"].copy()
    short = (
        free & (orders["reduced"] > 0) & (orders["rest"] < minimum.astype(float) - MONEY_TOLERANCE)
    )
    holds[short] = [
        f"Without the lines held or left out, it is under the supplier's minimum of {x:,.2f}."
        for x in minimum[short]
    ]
    if (limit := job.settings.orders.hold_above) is not None:
        large = free & (orders["rest"] > limit + MONEY_TOLERANCE)
        holds[large] = f"The order is worth more than {limit:,.2f}."
    return holds


def _numbered(lines: pd.DataFrame, placed_today: int, buyer: Buyer) -> pd.DataFrame:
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
            "info",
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
