"""An entry is one decision: about an order, a supplier, an item or an input file."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from lotwise.tasks.report.reading import records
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
        return self.topic in (topics.UNSENT, topics.LEFT_OUT)

    @property
    def subject(self) -> str:
        if self.is_order:
            return f"{self.order_id} to {self.supplier}"
        return self.sku or self.supplier or self.file or ""


def group(findings: pd.DataFrame) -> Iterator[Entry]:
    """From rows of `classify`, where each entry's largest finding comes first."""
    rows = findings.groupby("entry", sort=False)
    totalled = findings.assign(
        money=rows["money_at_stake"].transform("sum"),
        findings=rows["entry"].transform("size"),
        items=rows["sku"].transform("nunique"),
    )
    for first in records(totalled.drop_duplicates("entry")):
        about = ["supplier", "file"]
        if first["items"] == 1:
            about += ["sku", "location", "description"]
        yield Entry(
            first["entry"],
            first["topic"],
            _text(first["topic"], first["message"], first["findings"], first["items"]),
            first["money"],
            first["findings"],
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
