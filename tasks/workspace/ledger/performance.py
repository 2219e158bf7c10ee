"""Each supplier's record, from the receipts: its real lead time, and how well it keeps its word."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import pandas as pd

from lotwise.models.common.lead_times import FEWEST_DELIVERIES, is_off_target, spread, typical
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.receipts import Ordered
from lotwise.tasks.workspace.outputs import read_table, write_faults, write_table
from lotwise.tasks.workspace.words import number

_DELIVERY = ["supplier", "order_id", "order_date"]
# Goods sold by weight never come to the gram.
_IN_FULL = 0.98


@dataclass(frozen=True)
class SupplierRecord:
    supplier: str
    deliveries: int
    stated_lead_time_days: float | None
    # From the order to its first delivery. Unknown until there have been a few.
    lead_time_days: float | None
    lead_time_sd_days: float | None
    # Shares of order lines: begun by the day that we asked for, and delivered whole.
    on_time: float | None
    in_full: float | None


def supplier_records(folder: Path) -> list[SupplierRecord]:
    """Those of a run. A run without receipts has none."""
    if not (folder / "supplier_record.parquet").exists():
        return []
    table = read_table(folder, "supplier_record")
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [SupplierRecord(**row) for row in rows]


def write_record(job: Job, ours: Sequence[Ordered], others: pd.DataFrame) -> None:
    """`ours` are the lines that the receipts cover, and `others` the receipts of other orders."""
    records, faults = [], list[Fault]()
    if ours or len(others):
        lines = _with_stated(job, pd.concat([_ours(job, ours), _others(others)], ignore_index=True))
        for supplier, rows in lines.groupby("supplier"):
            # The lines that came on one lorry are one observation of the lead time.
            arrived = rows.dropna(subset="date").drop_duplicates([*_DELIVERY, "date"])
            arrived = arrived.sort_values(["date", "order_date", "order_id"])
            records.append(record := _record(supplier, rows, arrived))
            faults += _contradiction(record, arrived)
    table = pd.DataFrame(map(asdict, records), columns=[x.name for x in fields(SupplierRecord)])
    write_table(job.folder, "supplier_record", table)
    write_faults(job.scratch, "record", faults)


def _ours(job: Job, lines: Sequence[Ordered]) -> pd.DataFrame:
    rows = []
    for line in lines:
        first = min((day for day, part in line.received.items() if part > 0), default=None)
        days_late = (job.as_of - line.due_date).days
        if line.kind == "purchase" and (first or days_late > 0):
            whole = sum(line.received.values()) >= _IN_FULL * line.quantity
            is_over = line.outstanding <= 0 or days_late > job.settings.orders.overdue_days
            in_full = float(whole) if whole or is_over else None
            origin = line.supplier, line.order_id, line.order_date, line.sku
            rows.append((*origin, first, line.due_date, in_full))
    table = pd.DataFrame(rows, columns=[*_DELIVERY, "sku", "date", "due_date", "in_full"])
    dates = dict.fromkeys(("order_date", "date", "due_date"), "datetime64[ms]")
    return table.astype(dates | {"in_full": float})


def _others(receipts: pd.DataFrame) -> pd.DataFrame:
    """The first receipt of each line. One that came before its order is a typing error."""
    usable = receipts[(receipts["quantity"] > 0) & (receipts["date"] >= receipts["order_date"])]
    return usable.sort_values("date").drop_duplicates([*_DELIVERY, "sku"])[
        [*_DELIVERY, "sku", "date"]
    ]


def _with_stated(job: Job, lines: pd.DataFrame) -> pd.DataFrame:
    """Add the days that each line took, the days stated for it, and how late it was."""
    defaults = job.settings.defaults
    offers = load_table(job.folder, "offers")
    offers = offers.groupby(["sku", "supplier"], as_index=False)["lead_time_days"].first()
    only = offers.drop_duplicates("sku", keep=False).set_index("sku")["supplier"]
    lines = lines.assign(supplier=lines["supplier"].astype(object).fillna(lines["sku"].map(only)))
    lines = lines.dropna(subset="supplier").astype({"sku": "str", "supplier": "str"})
    lines = lines.merge(offers, how="left")
    usual = load_table(job.folder, "suppliers").set_index("supplier")["lead_time_days"]
    stated = lines["lead_time_days"].fillna(lines["supplier"].map(usual))
    stated = stated.fillna(float(defaults.get("lead_time_days", "nan")))
    # Our own orders ask for a date, which a delivery day or a closure may have put off.
    allowed = (lines["due_date"] - lines["order_date"]).dt.days.fillna(stated)
    took = (lines["date"] - lines["order_date"]).dt.days
    return lines.assign(stated=stated, allowed=allowed, took=took, late=took - allowed)


def _record(supplier: str, lines: pd.DataFrame, arrived: pd.DataFrame) -> SupplierRecord:
    took, late = arrived["took"].to_numpy(float), arrived["late"].to_numpy(float)
    is_learnt = len(arrived) >= FEWEST_DELIVERIES
    judged = lines.dropna(subset="allowed")
    # Where every delivery had a date to keep, only straying from it is uncertainty.
    straying = late if arrived["late"].notna().all() else took
    return SupplierRecord(
        supplier,
        len(arrived),
        stated_lead_time_days=lines["stated"].dropna().median(),
        lead_time_days=typical(took) if is_learnt else None,
        lead_time_sd_days=round(spread(straying), 2) if is_learnt else None,
        on_time=(judged["late"] <= 0).astype(float).mean(),
        in_full=lines["in_full"].mean(),
    )


def _contradiction(record: SupplierRecord, arrived: pd.DataFrame) -> Iterator[Fault]:
    late, stated = arrived["late"].dropna().to_numpy(float), record.stated_lead_time_days
    if stated is None or pd.isna(stated) or not is_off_target(late, stated):
        return
    by = typical(late)
    yield Fault(
        "lead_time_contradicted",
        "warning",
        f"The lead time of {record.supplier} is stated as {number(stated)} days, but its latest "
        f"deliveries took about {number(record.lead_time_days)}, and came {number(abs(by))} days "
        f"{'late' if by > 0 else 'early'}. The stated one is planned on.",
        "Correct lead_time_days, or leave it empty to have it learnt.",
        supplier=record.supplier,
    )
