"""The first stage: the user's sources become typed Parquet tables in the run's `inputs/`."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.tasks.faults import refusal
from lotwise.tasks.inputs import schema_of
from lotwise.tasks.job import Job
from lotwise.tasks.tables import TABLES


def ingest(job: Job) -> None:
    (job.folder / "inputs").mkdir(parents=True, exist_ok=True)
    for name, table in TABLES.items():
        path = next((job.workspace / "inputs").glob(f"{name}.*"), None)
        if path is None and table.required:
            raise refusal("missing_table", f"There is no `{name}` table.", "Add it to inputs/.")
        schema = schema_of(name)
        frame = pd.DataFrame()
        if path and path.suffix == ".parquet":
            frame = pd.read_parquet(path)
        elif path:
            frame = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
        frame = frame.assign(file=path and f"inputs/{path.name}", row=range(2, len(frame) + 2))
        columns = [
            pa.array(frame[f.name]).cast(f.type)
            if f.name in frame
            else pa.nulls(len(frame), f.type)
            for f in schema
        ]
        pq.write_table(pa.table(columns, schema=schema), job.folder / "inputs" / f"{name}.parquet")
