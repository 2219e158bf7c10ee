"""The real pipeline around a scripted plan, for tests that need an exact line in the ledger.

The script only subtracts supply from need. `tests.firm` runs every stage.
"""

import csv
import hashlib
import io
import shutil
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from unittest import mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.flows.engine.runner import Runner
from lotwise.flows.pipeline import rehearse_week, run_week
from lotwise.tasks.release import decisions
from lotwise.tasks.release.preview import preview_orders
from lotwise.tasks.workspace.inputs import schema_of
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.outputs import read_table, write_faults, write_table
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store import manifest
from lotwise.tasks.workspace.store.runs import StoredRun
from lotwise.tasks.workspace.store.staging import lock, new_folder, scratch_folder
from tests.workspaces import TODAY

PRICE, LEAD_DAYS = 10.0, 7


def want(sku, quantity, **columns):
    """A need, with any columns of the line that is to meet it."""
    return {"sku": sku, "quantity": quantity} | columns


def listed(sku, quantity, due_date, **columns):
    """A row of open_orders."""
    return {"sku": sku, "location": "main", "quantity": quantity, "due_date": due_date} | columns


def quantities(content):
    """What an order file asks for."""
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    return {row["sku"]: float(row["quantity"]) for row in rows}


@dataclass(frozen=True)
class Result:
    run: StoredRun
    files: tuple = ()
    faults: tuple = ()

    def table(self, name):
        return read_table(self.run.path, name)

    def ordered(self, status="released"):
        orders = self.table("orders")
        return orders[orders["status"] == status].groupby("sku")["quantity"].sum().to_dict()

    def ids(self, status="released"):
        orders = self.table("orders")
        return list(orders.loc[orders["status"] == status, "order_id"].unique())

    def counted(self):
        supply = self.table("supply").dropna(subset="arrival_date")
        return supply.groupby("sku")["quantity"].sum().to_dict()

    def kinds(self):
        return sorted(self.table("exceptions")["kind"])


@dataclass
class Desk:
    path: Path
    settings: Settings = field(default_factory=Settings)
    tables: dict = field(default_factory=dict)

    def configure(self, **settings):
        self.settings = Settings.model_validate(settings)
        return self

    def run(self, *needs, as_of=TODAY, open_orders=(), faults=(), dry=False, strict=False):
        given = self.tables | {"open_orders": list(open_orders)}
        script = _Script(given, needs, faults)
        if dry:
            job = Job(self.path, scratch_folder(self.path.parent), as_of, self.settings)
            with _fingerprint(needs, given, faults):
                return Result(rehearse_week(job, script).run)
        with lock(self.path), _fingerprint(needs, given, faults):
            done = run_week(
                Job(self.path, new_folder(self.path), as_of, self.settings, strict), script
            )
        return Result(done.run, done.files, done.undelivered)

    def plan(self, *needs):
        """Plan once, and return a function that stores and releases that plan in any desk."""
        job = Job(self.path, scratch_folder(self.path.parent), TODAY, self.settings)
        given = self.tables | {"open_orders": []}
        with _fingerprint(needs, given, ()), suppress(_Planned):
            run_week(job, _UntilStored(given, needs, ()))

        def finish(desk):
            with lock(desk.path):
                staged = replace(job, workspace=desk.path, folder=new_folder(desk.path))
                shutil.copytree(job.folder, staged.folder, dirs_exist_ok=True)
                with mock.patch("lotwise.flows.pipeline._prepare_run"):
                    done = run_week(staged, _Script({}, (), (), skipped=("receive", "validate")))
            return Result(done.run, done.files, done.undelivered)

        return finish

    def approve(self, order_id, quantities=None, **options):
        return decisions.approve(self.path, self.settings, [order_id], quantities, **options)

    def cancel(self, order_id, **options):
        return decisions.cancel(self.path, [order_id], **options)[0]

    def send(self, *order_ids, **options):
        return decisions.send(self.path, self.settings, order_ids, **options)

    def orders(self):
        return {order.order_id: order for order in list_orders(self.path, everything=True)}

    def outbox(self):
        return sorted(path for path in (self.path / "outbox").rglob("*") if path.is_file())

    def collect(self):
        """Empty the outbox, as an EDI gateway would. Returns each file's name and bytes."""
        files = [path for path in self.outbox() if not path.name.startswith(".")]
        collected = [(path.name, path.read_bytes()) for path in files]
        for path in files:
            path.unlink()
        return collected


def _fingerprint(*inputs):
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
    return mock.patch.object(manifest, "fingerprint", return_value=digest)


class _Script(Runner):
    """Puts given tables in place of reading, and given needs in place of planning."""

    def __init__(self, given, needs, faults, skipped=()):
        super().__init__()
        self.given, self.needs, self.faults = given, needs, faults
        self.skipped = {"ingest", "split", "learn", "guard", "expected", "report", *skipped}

    def stage(self, name, function, *arguments):
        if name in self.skipped or function is preview_orders:
            return None
        scripted = {"validate": self._write_tables, "gather": self._write_plan}.get(name)
        return scripted(arguments[0]) if scripted else super().stage(name, function, *arguments)

    def sharing_out(self, *_):
        return nullcontext(lambda: None)

    def _write_tables(self, job):
        (job.folder / "checked").mkdir()
        for name in ("suppliers", "offers", "open_orders", "locations", "receipts"):
            table = pa.Table.from_pylist(self.given.get(name, []), schema_of(name))
            pq.write_table(table, job.folder / "checked" / f"{name}.parquet")
        write_faults(job.scratch, "inputs", self.faults)

    def _write_plan(self, job):
        skus = [need["sku"] for need in self.needs] or ["A"]
        write_table(job.scratch, "lines", pd.DataFrame(list(_plan(job, self.needs))))
        write_table(job.folder, "items", pd.DataFrame({"sku": skus}))
        write_table(job.scratch, "doubts", pd.DataFrame())


class _Planned(Exception):
    """The run has got as far as it can without touching the store."""


class _UntilStored(_Script):
    def stage(self, name, function, *arguments):
        if name == "store":
            raise _Planned
        return super().stage(name, function, *arguments)


def _plan(job, needs):
    supply = read_table(job.folder, "supply").dropna(subset="arrival_date")
    to_come = supply.groupby("sku")["quantity"].sum().to_dict()
    for need in needs:
        covered = min(need["quantity"], to_come.get(need["sku"], 0))
        to_come[need["sku"]] = to_come.get(need["sku"], 0) - covered
        line = {
            "location": "main",
            "supplier": "S",
            "kind": "purchase",
            "order_date": job.as_of,
            "delivery_date": job.as_of + timedelta(LEAD_DAYS),
            "pack_size": 1.0,
            "unit_price": PRICE,
            **need,
            "quantity": float(need["quantity"] - covered),
        }
        if line["quantity"]:
            yield line | {"packs": round(line["quantity"] / line["pack_size"])}
