"""Plan a stored run again from its own inputs, supply and settings, and compare the orders."""

import shutil
from math import isclose
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.experience import EXPERIENCE
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.settings.running import RunSettings
from lotwise.tasks.workspace.store.runs import StoredRun, read_manifest
from lotwise.tasks.workspace.store.staging import scratch_folder

_KEY = ("sku", "location", "kind", "supplier", "delivery_date")


def prepare_replay(workspace: Path, run: StoredRun, parent: Path | None) -> Job:
    """A job outside the store, as it would be after ingest and with its supply reconciled."""
    manifest = read_manifest(run.folder)
    settings = Settings.model_validate(manifest["settings"])
    # The run's cluster may be long gone, and where shards are planned changes no order.
    kept = {"shard_size", "schedule"} if manifest.get("schedule_stated") else {"shard_size"}
    running = RunSettings.model_validate(settings.run.model_dump(include=kept))
    settings = settings.model_copy(update={"run": running})
    folder = scratch_folder(parent)
    shutil.copytree(run.folder / "inputs", folder / "inputs")
    for name in ("supply", *EXPERIENCE):
        if (table := run.folder / f"{name}.parquet").exists():
            shutil.copyfile(table, folder / table.name)
    return Job(workspace, folder, run.as_of, settings)


def differences(job: Job, run: StoredRun) -> list[str]:
    """A sentence for each line that the replay orders otherwise than the run did."""
    before = _lines(run.folder / "orders.parquet") | _lines(run.folder / "withheld.parquet")
    after = _lines(job.scratch / "lines.parquet")
    return [
        "{} at {}, {} from {} due {}: ".format(*key)
        + f"the run had {_told(before.get(key))}, the replay has {_told(after.get(key))}."
        for key in sorted(before.keys() | after.keys())
        if not _same(before.get(key), after.get(key))
    ]


def _lines(path: Path) -> dict[tuple[Any, ...], tuple[float, float]]:
    return {
        tuple(line[name] for name in _KEY): (line["quantity"], line["unit_price"] or 0.0)
        for line in pq.read_table(path).to_pylist()
    }


def _same(a: tuple[float, float] | None, b: tuple[float, float] | None) -> bool:
    return a is not None and b is not None and all(map(isclose, a, b))


def _told(line: tuple[float, float] | None) -> str:
    return "none" if line is None else "{:,.10g} at {:,.10g}".format(*line)
