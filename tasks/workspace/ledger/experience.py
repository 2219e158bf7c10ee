"""Let what suppliers have done bear on the terms that a run plans with."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.refusals import passed_over
from lotwise.tasks.workspace.outputs import read_table, to_frame

# What reconciling leaves in a run's folder for this, and a replay takes over.
EXPERIENCE = ("refusals", "supplier_record")


def apply_experience(job: Job) -> None:
    """Amend the checked tables, so that the planner and its check see the same terms."""
    refusals, record = (job.folder / f"{name}.parquet" for name in EXPERIENCE)
    if _has_rows(refusals):
        _pass_over_refusers(job)
    if _has_rows(record):
        _fill_lead_times(job)


def _has_rows(file: Path) -> bool:
    return file.exists() and pq.read_metadata(file).num_rows > 0


def _pass_over_refusers(job: Job) -> None:
    file = job.folder / "checked" / "offers.parquet"
    offers = pq.read_table(file)
    named = to_frame(offers.select(["sku", "supplier"]))
    _replace(file, offers.filter(pa.array(~passed_over(job.folder, named), pa.bool_())))


def _fill_lead_times(job: Job) -> None:
    """What is stated stands, in the table or in `[defaults]`."""
    file = job.folder / "checked" / "suppliers.parquet"
    stored = pq.read_table(file)
    learnt = read_table(job.folder, "supplier_record").set_index("supplier")
    learnt = learnt.assign(lead_time_days=np.ceil(learnt["lead_time_days"]))
    terms = [x for x in ("lead_time_days", "lead_time_sd_days") if x not in job.settings.defaults]
    learnt = learnt[terms].dropna(how="all")
    suppliers = stored.to_pandas().set_index("supplier")
    suppliers = suppliers.reindex(suppliers.index.union(learnt.index)).fillna(learnt)
    rows = suppliers.reset_index().astype(object)
    records = rows.where(rows.notna(), None).to_dict("records")
    _replace(file, pa.Table.from_pylist(records, stored.schema))


def _replace(file: Path, table: pa.Table) -> None:
    """In one step, since a stage that is cut short is run again."""
    draft, layout = file.with_suffix(".new"), pq.read_metadata(file)
    rows_a_group = layout.row_group(0).num_rows if layout.num_row_groups > 1 else None
    pq.write_table(table, draft, rows_a_group, compression="zstd")
    draft.replace(file)
