"""What a run decided for an item at a site, and why. The page and `explain` both tell this."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pyarrow.compute as pc

from lotwise.tasks.report.reading import Row, read_rows, records, with_value
from lotwise.tasks.report.reason import Sum, sum_of
from lotwise.tasks.report.terms import as_the_supplier_counts, item_terms, kit_contents, offer_terms
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import only_skus
from lotwise.tasks.workspace.words import count, day, money, number, percent, price

_LINE = [*SERIES, "supplier", "delivery_date"]
_TARGETS = {
    "service_level": "Aims for a {share} chance of no shortage between two deliveries.",
    "fill_rate": "Aims to sell {share} of demand from stock.",
    "shortage_cost": "Weighs stock against a cost of {cost} for each unit lost.",
}
_STATUS = {
    "released": "The order is {order_id}.",
    "held": "Order {order_id} is held for approval. {hold}",
    "withheld": "Not ordered after all. {hold}",
}
OUTLOOK_WEEKS, _MOST_NOTES = 4, 10


@dataclass(frozen=True)
class LineStory:
    order_id: str | None
    status: str
    supplier: str
    delivery_date: date
    quantity: float
    packs: int
    unit_price: float | None
    value: float | None
    headline: str
    sum: Sum | None
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Story:
    sku: str
    location: str | None
    # False for an item that an error left out.
    planned: bool
    why_not: str | None
    notes: tuple[str, ...]
    description: str | None = None
    supplier: str | None = None
    stock: float | None = None
    # Its stock, its open orders and its rate of sale, in words.
    position: str = ""
    lines: tuple[LineStory, ...] = ()
    next_order_date: date | None = None
    # Its target and the methods used, in words.
    basis: str = ""
    # Its chance of running out, with and without today's order, in words.
    risk: str | None = None

    @property
    def ordered(self) -> list[LineStory]:
        return [line for line in self.lines if line.status != "withheld"]


def stories(folder: Path, as_of: date, skus: Sequence[str]) -> list[Story]:
    """One for each site of each SKU that the run planned or left out."""

    def read(name: str) -> pd.DataFrame:
        return read_rows(folder, name, only_skus(skus))

    placed = pd.concat([read("orders"), read("withheld").assign(status="withheld")])
    reasons = {tuple(row[key] for key in _LINE): row for row in records(read("reasons"))}
    offers, terms = offer_terms(folder, skus), item_terms(folder, as_of, skus)
    lines: dict[tuple[str, str], list[LineStory]] = defaultdict(list)
    for row in records(with_value(placed).sort_values(_LINE[::-1])):
        reason = reasons.get(tuple(row[key] for key in _LINE))
        listed = offers.get((row["sku"], row["supplier"]))
        lines[row["sku"], row["location"]].append(_line(row, reason, listed))
    faults: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for fault in records(read("exceptions").sort_values("money_at_stake", ascending=False)):
        faults[fault["sku"], fault["location"]].append(fault)
    items = {(row["sku"], row["location"]): row for row in records(read("items"))}
    for column, figures in _outlook(folder, as_of, skus).items():
        for key, item in items.items():
            item[column] = figures.get(key, 0.0)
    for key, item in items.items():
        item["terms"] = terms[key] + terms[key[0], None]
    told = [
        _planned(item, lines[key], faults.get(key, []) + faults.get((key[0], None), []))
        for key, item in items.items()
    ]
    told += _left_out({key: found for key, found in faults.items() if key not in items})
    kits = kit_contents(folder, skus).items()
    told += [Story(sku, None, planned=False, why_not=why, notes=()) for sku, why in kits]
    return sorted(told, key=lambda story: (story.sku, story.location or ""))


def _outlook(folder: Path, as_of: date, skus: Sequence[str]) -> dict[str, dict]:
    soon = only_skus(skus) & (pc.field("week") <= as_of + timedelta(weeks=OUTLOOK_WEEKS - 1))
    forecast = read_rows(folder, "forecast", soon, [*SERIES, "week", "mean"])
    supply = read_rows(folder, "supply", only_skus(skus) & pc.field("arrival_date").is_valid())
    placed_today = supply[supply["order_date"] == pd.Timestamp(as_of)]
    return {
        "weekly": forecast.groupby(SERIES)["mean"].mean().to_dict(),
        "on_order": supply.groupby(SERIES)["quantity"].sum().to_dict(),
        "placed_today": placed_today.groupby(SERIES)["quantity"].sum().to_dict(),
    }


def _position(item: Row) -> str:
    weekly = item["weekly"]
    on_order = f", {number(item['on_order'])} on order" if item["on_order"] else ""
    if item["placed_today"]:
        on_order += f" ({number(item['placed_today'])} from an earlier run today)"
    demand = (
        f"Expected demand is {number(weekly, 0 if weekly >= 10 else 2)} a week over the next "
        f"{OUTLOOK_WEEKS} weeks."
    )
    if item["forecast_method"] == "transfers":
        own = f", and its own sales of {number(weekly, 1)} a week" if weekly else ""
        demand = f"Its demand is what its shops draw{own}."
    return " ".join([f"{number(item['stock'])} in stock{on_order}.", *item["terms"], demand])


def _line(line: Row, reason: Row | None, offers: list[Row] | None) -> LineStory:
    verb = "Transfer" if line["kind"] == "transfer" else "Order"
    packs = f" ({count(line['packs'], 'pack')} of {number(line['pack_size'], 6)})"
    remarks = [
        line["value"] is not None
        and f"At {price(line['unit_price'])} each: {money(line['value'])}.",
        as_the_supplier_counts(line, offers),
        _STATUS[line["status"]].format(order_id=line["order_id"], hold=line["hold"] or "").strip(),
        reason and reason["why_supplier"] and f"Why this supplier: {reason['why_supplier']}",
        reason and reason["why_today"] and f"Why today: {reason['why_today']}",
    ]
    return LineStory(
        **{key: line[key] for key in ("order_id", "status", "supplier", "delivery_date")},
        **{key: line[key] for key in ("quantity", "packs", "unit_price", "value")},
        headline=f"{verb} {number(line['quantity'], 6)}{packs * (line['pack_size'] != 1)} "
        f"from {line['supplier']}, due {day(line['delivery_date'])}",
        sum=sum_of(reason) if reason else None,
        remarks=tuple(remark for remark in remarks if isinstance(remark, str) and remark),
    )


def _planned(item: Row, lines: list[LineStory], faults: list[Row]) -> Story:
    # A line tells its own hold, so the exception that repeats it is left out.
    notes = [f["message"] for f in faults if f["kind"] not in ("held_order", "line_withheld")]
    return Story(
        **{key: item[key] for key in ("sku", "location", "description", "supplier", "stock")},
        position=_position(item),
        planned=True,
        lines=tuple(lines),
        why_not=None if lines else item["why_not"] or "The plan needs no delivery yet.",
        next_order_date=None if lines else item["next_order_date"],
        basis=_basis(item),
        risk=_risk(item, is_ordered=bool(lines)),
        notes=_first_few(notes),
    )


def _left_out(faults: dict[tuple[str, str | None], list[Row]]) -> Iterator[Story]:
    for (sku, location), found in faults.items():
        if errors := [fault["message"] for fault in found if fault["severity"] == "error"]:
            why_not = "It was left out of this run because of an error."
            yield Story(sku, location, planned=False, why_not=why_not, notes=_first_few(errors))


def _first_few(messages: list[str]) -> tuple[str, ...]:
    distinct = list(dict.fromkeys(messages))
    more = len(distinct) - _MOST_NOTES
    if more > 0:
        distinct[_MOST_NOTES:] = [f"And {more:,} more in exceptions.parquet."]
    return tuple(distinct)


def _risk(item: Row, is_ordered: bool) -> str | None:
    if item["stockout_chance"] is None or item["stockout_until"] is None:
        return None
    chance = _chance(item["stockout_chance"])
    if is_ordered:
        without = _chance(item["stockout_chance_without_order"])
        chance = f"{without} without today's order, {chance} with it"
    later = day(item["stockout_until"] + timedelta(days=1))
    return f"Chance of running out before a later order can arrive, on {later}: {chance}."


def _chance(share: float) -> str:
    """A simulation cannot show that something is certain, or impossible."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else percent(share)


def _basis(item: Row) -> str:
    value = item["target_value"]
    share = percent(value, 2).replace(".00%", "%")
    target = _TARGETS.get(item["target"], "").format(share=share, cost=price(value))
    return (
        f"{target} Forecast method: {item['forecast_method']}. "
        f"Planning model: {item['model']} ({item['method']})."
    ).strip()


def sum_rows(line: LineStory) -> list[tuple[str, str, bool]]:
    """The sum as it is set out: a label, a figure, and whether the row is a total."""
    if (worked := line.sum) is None:
        return []

    def figure(value: float, sign: str = "") -> str:
        return f"{value:{sign if value else ''}z,.{worked.places}f}"

    first, *others = worked.need_steps
    rows = [(first.label, figure(first.quantity), False)]
    rows += [(step.label, figure(step.quantity, "+"), False) for step in others]
    if worked.term_steps:
        rows.append(("Needed" if worked.need >= 0 else "Needed (none)", figure(worked.need), True))
        rows += [(step.label, figure(step.quantity, "+"), False) for step in worked.term_steps]
    total = "Planned" if line.status == "withheld" else "Ordered"
    return [*rows, (total, figure(line.quantity), True)]
