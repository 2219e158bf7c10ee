"""Who has lately refused which item. It is bought elsewhere, or else waits for a buyer."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.matching import Line
from lotwise.tasks.workspace.ledger.promises import Promise, total
from lotwise.tasks.workspace.outputs import read_table, write_table

# A rejection holds this long. A short confirmation holds only until the rest is bought.
REJECTION_LASTS = timedelta(weeks=4)
# Goods sold by weight or rounded to a pack come a little short, and that is no refusal.
_NEARLY_ALL = 0.9


class _Answer(NamedTuple):
    known_after: date
    order_id: str
    line: Line
    is_rejected: bool
    # Too little comes by the time that a new order could, so asking again would not help.
    is_short: bool


def write_refusals(
    job: Job, lines: Sequence[Line], promised: Mapping[tuple[str, str], Promise], last_run: date
) -> None:
    answers: dict[tuple[str, str], list[_Answer]] = defaultdict(list)
    for line in lines:
        promise = promised.get((line.order_id, line.sku))
        if promise and promise.known_after:
            soonest = job.as_of + (line.due_date - line.order_date)
            in_time = total(part for part in promise.portions if part.day <= soonest)
            verdicts = not promise.portions, in_time < _NEARLY_ALL * line.quantity
            answer = _Answer(promise.known_after, line.order_id, line, *verdicts)
            answers[line.sku, line.supplier].append(answer)
    latest = {x.sku: x for x in sorted(lines, key=lambda x: x.order_id) if x.order_date < job.as_of}
    rows = [
        (sku, supplier, *refusal)
        for (sku, supplier), given in answers.items()
        for refusal in _refusal(given, latest.get(sku), job.as_of, last_run)
    ]
    columns = ["sku", "supplier", "order_id", "hold"]
    write_table(job.folder, "refusals", pd.DataFrame(rows, columns=columns))


def _refusal(
    answers: Sequence[_Answer], latest: Line | None, as_of: date, last_run: date
) -> Iterator[tuple[str, str | None]]:
    """The order that was refused, and why to hold another, if the newest answer is a refusal.

    `latest` is the item's last line before today, from any supplier.
    """
    known_after, order_id, line, is_rejected, is_short = max(answers, key=lambda x: x[:2])
    is_news = known_after >= last_run
    is_made_up = latest and latest.supplier != line.supplier and latest.order_id > order_id
    if is_rejected and (is_news or as_of - known_after <= REJECTION_LASTS):
        yield order_id, f"{line.supplier} rejected {line.sku} in order {order_id}."
    elif is_short and is_news and not is_made_up:
        times_this_week = sum(
            other.is_short and (as_of - other.line.order_date).days < 7
            for other in answers
            if other.line.location == line.location
        )
        again = f"{line.supplier} has confirmed {line.sku} short or late twice this week."
        yield order_id, again if times_this_week > 1 else None


def passed_over(folder: Path, offers: pd.DataFrame) -> pd.Series:
    """Which offers to leave out: those whose item has a more willing supplier."""
    refusals = read_table(folder, "refusals")
    refusals["reluctance"] = 1 + refusals["hold"].notna()
    found = offers[["sku", "supplier"]].merge(refusals, how="left")
    reluctance = found["reluctance"].fillna(0)
    return reluctance > reluctance.groupby(found["sku"]).transform("min")


def refusal_holds(folder: Path, lines: pd.DataFrame) -> pd.Series:
    """Why to hold each line that could only go back to the supplier who refused it."""
    found = lines[["sku", "supplier"]].merge(read_table(folder, "refusals"), how="left")
    reasons = found["hold"].astype(object).set_axis(lines.index)
    return reasons.dropna().map("{} No other supplier is known to have it.".format)
