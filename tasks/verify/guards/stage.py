"""The guard stage: put today's inputs and lines to every rule, before any order is drafted.

It writes the holds for the draft, the exceptions, and the memory of the next run.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.verify.guards.evidence import Evidence, memory_of
from lotwise.tasks.verify.guards.stock import stock_adds_up
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.guards import lots, prices, spend
from lotwise.tasks.workspace.guards.doubt import Doubt, values
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import now, open_ledger
from lotwise.tasks.workspace.outputs import errors_so_far, read_table, write_faults, write_table
from lotwise.tasks.workspace.settings.guards import RULES
from lotwise.tasks.workspace.words import count

# Of each rule's doubts, those with the most at stake are listed, and the rest are counted.
_DOUBTS_TOLD = 200


def guard_run(job: Job) -> None:
    """The ledger is only read."""
    lines, faults = _lines(job), []
    with open_ledger(job.workspace) as ledger:
        try:
            doubts = _doubts(Evidence(job, ledger, memory_of(job.workspace, job.as_of), lines))
        except (OSError, pa.ArrowException) as error:
            # Failing would stop every later run too, since this one would never take its place.
            doubts = _doubts(Evidence(job, ledger, None, lines))
            problem = f"Stock and prices could not be compared with the last run: {error}"
            faults.append(Fault("not_compared", "warning", problem, "Check today's orders."))
    holds = [
        (line, doubt.rule, doubt.in_words(job.settings.currency))
        for doubt in doubts
        for line in doubt.lines
    ]
    write_table(job.scratch, "doubts", pd.DataFrame(holds, columns=["line", "rule", "reason"]))
    write_faults(job.scratch, "guards", [*faults, *_told(doubts, job.settings.currency)])


def refuse_empty_plan(job: Job) -> None:
    """A run that left every item out must not pass for one that found nothing to order."""
    if not pq.read_metadata(job.folder / "items.parquet").num_rows and (
        errors := errors_so_far(job.scratch)
    ):
        problem = "Nothing could be planned, because every item is left out."
        raise Refused([Fault("nothing_planned", "fatal", problem, "Mend the errors."), *errors])


def _lines(job: Job) -> pd.DataFrame:
    lines, keys = read_table(job.scratch, "lines"), [*SERIES, "supplier", "delivery_date"]
    reasons = read_table(job.folder, "reasons", columns=[*keys, "demand", "covers_until"])
    reasons = lines[keys].merge(reasons.drop_duplicates(keys), how="left")
    days = (reasons["covers_until"] - pd.Timestamp(job.as_of)).dt.days + 1
    need = reasons["demand"].fillna(0.0)
    return lots.with_sales(lines.assign(need=need, a_week=need * 7 / days.clip(7)), job.folder)


def _doubts(evidence: Evidence) -> list[Doubt]:
    doubts = []
    for check in CHECKS:
        for doubt in check(evidence):
            evidence.held.update(doubt.lines)
            doubts.append(doubt)
    return doubts


def _prices_in_step(evidence: Evidence) -> Iterator[Doubt]:
    job, offered = evidence.job, prices.offered_prices(evidence.job.folder)
    if not (evidence.previous and (limit := job.settings.guards.price_jump)):
        write_table(job.folder, prices.TABLE, offered)
        return
    accepted = prices.accepted_prices(evidence.ledger, evidence.previous)
    jumped = prices.jumps(offered, accepted, limit)
    write_table(job.folder, prices.TABLE, prices.to_remember(offered, accepted, jumped))
    if jumped.empty:
        return
    skus = jumped["sku"].tolist()
    told = prices.offered_prices(evidence.previous, skus).merge(
        jumped[[*prices.OFFER, "low", "high"]]
    )
    old = set(zip(told["sku"], told["supplier"], strict=True))
    next_lines = read_table(job.folder, "expected", skus).sort_values("order_date")
    next_lines = next_lines.drop_duplicates("sku").set_index("sku")
    next_value = values(next_lines).to_dict()
    for doubt in prices.price_doubts(jumped, evidence.lines):
        money = doubt.money or next_value.get(doubt.sku, 0.0)
        yield replace(doubt, money=money, old=(doubt.sku, doubt.supplier) in old)


def _lots_in_step(evidence: Evidence) -> Iterator[Doubt]:
    job = evidence.job
    return lots.lot_doubts(evidence.lines, evidence.ledger, job.as_of, job.settings)


def _spending_in_step(evidence: Evidence) -> Iterator[Doubt]:
    """Of the lines that would be released, so that one absurd line does not hold the others."""
    job, lines = evidence.job, evidence.lines.drop(list(evidence.held))
    if limit := job.settings.guards.unusual_spend:
        free = lines[lines["hold"].isna()]
        yield from spend.unusual_spending(free, evidence.ledger, job.as_of, limit)


def _dated_today(evidence: Evidence) -> Iterator[Doubt]:
    job, today = evidence.job, evidence.day_of(now())
    # A scheduled run may start a moment before its slot at midnight.
    soon = evidence.day_of(now() + timedelta(minutes=5))
    if job.settings.guards.post_dated and job.as_of > soon and len(evidence.lines):
        problem = f"The orders are post-dated: they are of {job.as_of}, and today is {today}."
        yield Doubt("post_dated", problem, values(evidence.lines).sum())


CHECKS: list[Callable[[Evidence], Iterable[Doubt]]] = [
    stock_adds_up,
    _prices_in_step,
    _lots_in_step,
    _spending_in_step,
    _dated_today,
]


def _told(doubts: list[Doubt], currency: str | None) -> Iterator[Fault]:
    seen: Counter[str] = Counter()
    untold: dict[str, list[Doubt]] = {}
    for doubt in sorted(doubts, key=lambda doubt: -doubt.money):
        seen[doubt.rule] += 1
        if seen[doubt.rule] <= _DOUBTS_TOLD:
            yield doubt.fault(currency)
        else:
            untold.setdefault(doubt.rule, []).append(doubt)
    for rule, rest in untold.items():
        problem = f"{RULES[rule].title}, for {count(len(rest), 'more item')}."
        at_stake = sum(doubt.money for doubt in rest)
        yield Doubt(rule, problem, at_stake, file=rest[0].file).fault(currency)
