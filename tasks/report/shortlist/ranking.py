"""Choose the entries that a buyer sees first, and count the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from lotwise.tasks.report.reading import with_value
from lotwise.tasks.report.shortlist import entries, topics
from lotwise.tasks.report.shortlist.entries import Entry
from lotwise.tasks.workspace.ledger.desk_notes import SetAside, still_aside
from lotwise.tasks.workspace.ledger.listing import waiting_orders
from lotwise.tasks.workspace.ledger.lookups import ids_with_status
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.words import first_reasons

MOST_ENTRIES = 50
# An order waits until someone decides, however little it is worth. So most places are theirs.
_PLACES_FOR_ORDERS = 40
# An entry that was set aside returns when its money or its findings have grown by this factor.
WORSE = 1.1


@dataclass(frozen=True)
class ShortList:
    # Unsupplied demand, orders that wait, then the other decisions with the most money first.
    first: list[Entry]
    # The decisions for which there was no room.
    later: list[Entry]
    aside: list[tuple[Entry, SetAside]]
    # One for each topic that needs no decision.
    counted: list[Entry]
    # The keys of those that were set aside, and are back because they got worse.
    worse: frozenset[str]

    @property
    def count(self) -> int:
        return len(self.first) + len(self.later)

    @property
    def money(self) -> float:
        return sum(entry.money for entry in self.first + self.later)

    def find(self, key: str) -> Entry | None:
        everything = [*self.first, *self.later, *self.counted, *(one for one, _ in self.aside)]
        return next((entry for entry in everything if entry.key == key), None)


def as_it_stands(workspace: Path, findings: pd.DataFrame, today: date) -> ShortList:
    """For a stored run, after all that has been decided since."""
    orders = map(entries.of_order, waiting_orders(workspace))
    return rank(orders, still_open(workspace, findings), still_aside(workspace, today))


def as_planned(workspace: Path, folder: Path, findings: pd.DataFrame, today: date) -> ShortList:
    """For a run that is not in the ledger, and whose held orders would replace those that are."""
    lines = with_value(read_table(folder, "orders"))
    orders = [entries.of_order(one) for one in waiting_orders(workspace) if one.status != "held"]
    for order_id, order in lines[lines["status"] == "held"].groupby("order_id"):
        reason = first_reasons(list(order["hold"].dropna().unique()))
        supplier, value = order["supplier"].iloc[0], order["value"].sum()
        orders.append(entries.held(order_id, supplier, reason, value))
    return rank(orders, findings, still_aside(workspace, today))


def still_open(workspace: Path, findings: pd.DataFrame) -> pd.DataFrame:
    """Cancelling an order settles what was found about it, and approving one accepts its doubts."""
    approved = ids_with_status(workspace, "released", findings["held_in"].dropna().unique())
    cancelled = ids_with_status(workspace, "cancelled", findings["order_id"].dropna().unique())
    return findings[~findings["order_id"].isin(cancelled) & ~findings["held_in"].isin(approved)]


def rank(
    orders: Iterable[Entry], findings: pd.DataFrame, set_aside: Mapping[str, SetAside]
) -> ShortList:
    decisions, aside, counted, worse = [], [], [], set()
    for entry in sorted([*orders, *entries.group(findings)], key=_by_money):
        note = set_aside.get(entry.key)
        if not topics.BY_NAME[entry.topic].is_decision:
            counted.append(entry)
        elif note and not _is_worse(entry, note):
            aside.append((entry, note))
        else:
            decisions.append(entry)
            if note:
                worse.add(entry.key)
    chosen = _choose(decisions)
    decisions.sort(key=lambda entry: (entry.topic != topics.UNSUPPLIED, not entry.is_order))
    first = [entry for entry in decisions if entry.key in chosen]
    later = [entry for entry in decisions if entry.key not in chosen]
    return ShortList(first, later, aside, counted, frozenset(worse))


def _by_money(entry: Entry) -> tuple[float, int, str]:
    return -entry.money, topics.URGENCY[entry.topic], entry.key


def _is_worse(entry: Entry, note: SetAside) -> bool:
    return entry.money > WORSE * note.money or entry.findings > WORSE * note.findings


def _choose(decisions: list[Entry]) -> set[str]:
    """Each topic's largest has a place, since an item that is left out may have no price."""
    largest = {entry.topic: entry for entry in reversed(decisions)}
    orders = [entry for entry in decisions if entry.is_order][:_PLACES_FOR_ORDERS]
    claims = [*orders, *sorted(largest.values(), key=_by_money), *decisions]
    return set(list(dict.fromkeys(entry.key for entry in claims))[:MOST_ENTRIES])
