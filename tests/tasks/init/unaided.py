"""Start a workspace from exports, and read it as a run would."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq

from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.init.create import create_workspace
from lotwise.tasks.workspace.ingested import stored_faults
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.load import load_settings
from tests.tasks.harness import TODAY, Read


@dataclass(frozen=True)
class Started(Read):
    told: str

    def totals(self, table="sales"):
        totals = Counter()
        for sku, site, quantity in self.rows(table, "sku", "location", "quantity"):
            totals[f"{sku} at {site}" if site else sku] += quantity
        return dict(totals)

    def weekly(self, first_day, weeks):
        sold = defaultdict(lambda: [0] * weeks)
        for sku, site, day, quantity in self.rows("sales", "sku", "location", "date", "quantity"):
            sold[f"{sku} at {site}" if site else sku][(day - first_day).days // 7] += quantity
        return dict(sold)

    def rows_add_up(self, rows=None):
        """Whether the first summary accounts for this many rows, each with its reason."""
        found = re.search(
            r"(\d+) rows?: (\d+) read, (\d+) left out((?:\n {4,}\d+  .*)*)", self.told
        )
        total, read, left_out = map(int, found.groups()[:3])
        reasons = sum(map(int, re.findall(r"\n +(\d+)", found[4])))
        return total == (rows or total) == read + left_out and reasons == left_out

    @staticmethod
    def text_of(folder):
        """All that is stored below a folder."""
        return "".join(
            str(pq.read_table(path).to_pylist())
            if path.suffix == ".parquet"
            else path.read_text("latin-1")
            for path in folder.rglob("*")
            if path.is_file()
        )


def start(parent, *columns, ask=None, **exports):
    """`exports` are paths or CSV text, by table."""
    for name, export in exports.items():
        if not isinstance(export, Path):
            exports[name] = parent / f"{name}-export.csv"
            exports[name].write_text(export, "utf-8")
    told = create_workspace(parent / "shop", columns=columns, ask=ask, **exports)
    return reread(parent, told)


def reread(parent, told=""):
    job = Job(parent / "shop", parent / "run", TODAY, load_settings(parent / "shop"))
    ingest(job)
    return Started(job, stored_faults(job.folder), told)
