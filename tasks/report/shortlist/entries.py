"""An entry is one decision: about an order, a supplier, an item or an input file."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from lotwise.tasks.report.reading import Row, records
from lotwise.tasks.report.shortlist import topics
from lotwise.tasks.workspace.ledger.listing import OrderSummary
from lotwise.tasks.workspace.words import count


@dataclass(frozen=True)
class Entry:
    # The same in every run that finds the same thing.
    key: str
    topic: str
    text: str
    money: float
    findings: int = 1
    # What it is about. An entry of several items has no `sku`.
    order_id: str | None = None
    supplier: str | None = None
    file: str | None = None
    sku: str | None = None
    location: str | None = None
    description: str | None = None

    @property
    def is_held(self) -> bool:
        return self.topic == topics.HELD

    @property
    def is_order(self) -> bool:
        """Whether an order waits for this decision."""
        return self.topic in (topics.HELD, topics.UNSENT)

    @property
    def is_alarming(self) -> bool:
        """Whether goods that are needed are not being bought."""
        return self.topic in (topics.UNSUPPLIED, topics.UNSENT, topics.LEFT_OUT)

    @property
    def subject(self) -> str:
        if self.is_order:
            return f"{self.order_id} to {self.supplier}"
        if self.topic == topics.UNSUPPLIED:
            return self.sku or ""
        return self.sku or self.supplier or self.file or ""


def group(findings: pd.DataFrame) -> Iterator[Entry]:
    """From rows of `classify`, where each entry's largest finding comes first."""
    parts = findings.groupby(["entry", "topic"], sort=False)
    totalled = findings.assign(
        money=parts["money_at_stake"].transform("sum"),
        findings=parts["entry"].transform("size"),
        items=parts["sku"].transform("nunique"),
    )
    by_entry = defaultdict(list)
    for part in records(totalled.drop_duplicates(["entry", "topic"])):
        by_entry[part["entry"]].append(part)
    return map(_entry, by_entry.values())


def _entry(parts: list[Row]) -> Entry:
    """From the largest finding of each of its topics, with that topic's totals."""
    first, about = parts[0], ["supplier", "file"]
    if all(part["items"] == 1 and part["sku"] == first["sku"] for part in parts):
        about += ["sku", "location", "description"]
    shared = topics.BY_NAME[first["topic"]].action if len(parts) > 1 else None
    return Entry(
        first["entry"],
        shared or first["topic"],
        " ".join(_text(x["topic"], x["message"], x["findings"], x["items"]) for x in parts),
        sum(part["money"] for part in parts),
        sum(part["findings"] for part in parts),
        **{name: first[name] for name in about},
    )


def _text(topic: str, largest: str, findings: int, items: int) -> str:
    if items > 1 and (summary := topics.BY_NAME[topic].summary):
        return summary.format(items=count(items, "item"))
    return largest if findings == 1 else f"{largest} And {findings - 1:,} more like it."


def of_order(order: OrderSummary) -> Entry:
    """A held order, or a released one that its supplier may not have."""
    if order.status == "held":
        return held(order.order_id, order.supplier, order.hold or "", order.value)
    doubt = "may not have" if order.delivery in ("sending", "unknown") else "has not"
    text = f"It {doubt} reached the supplier. {order.problem or ''}".strip()
    return _of_order(topics.UNSENT, order.order_id, order.supplier, text, order.value)


def held(order_id: str, supplier: str, reason: str, value: float) -> Entry:
    return _of_order(topics.HELD, order_id, supplier, reason, value)


def _of_order(topic: str, order_id: str, supplier: str, text: str, value: float) -> Entry:
    return Entry(f"{topic}: {order_id}", topic, text, value, order_id=order_id, supplier=supplier)
