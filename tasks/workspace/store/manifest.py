"""`manifest.json`: what a run was made from, and what came of it."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from importlib.metadata import version

import pyarrow.parquet as pq

from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import FORMAT
from lotwise.tasks.workspace.ledger.database import now, open_ledger
from lotwise.tasks.workspace.ledger.replies import count_replies
from lotwise.tasks.workspace.outputs import join_parts, read_table
from lotwise.tasks.workspace.store.fingerprint import fingerprint
from lotwise.tasks.workspace.store.runs import MANIFEST, Summary

_PACKAGES = ("lotwise", "highspy", "numba", "numpy", "pandas", "pyarrow", "pyomo", "statsmodels")


def write_manifest(
    job: Job, stages: Mapping[str, float], peak_memory_mb: float | None = None
) -> None:
    """Join the stages' exceptions into one table, and describe the run."""
    join_parts(job.scratch, job.folder, "exceptions")
    with open_ledger(job.workspace) as ledger:
        today = ledger.execute("SELECT count(*) FROM runs WHERE as_of = ?", (job.as_of,))
        number = today.fetchone()[0] + 1
    manifest = {
        "format": FORMAT,
        "run_id": f"{job.as_of}-{number:03}",
        "as_of": job.as_of.isoformat(),
        "created_at": now().isoformat(),
        "strict": job.strict,
        "fingerprint": _fingerprint(job),
        "summary": asdict(_summarise(job)),
        "stages": {name: round(seconds, 3) for name, seconds in stages.items()},
        "peak_memory_mb": peak_memory_mb,
        "versions": _versions(),
        # In full, so that a new default cannot change a replay. Settings never hold a secret.
        "settings": job.settings.model_dump(mode="json"),
        # Only a schedule that the workspace states decides when the next run is.
        "schedule_stated": "schedule" in job.settings.run.model_fields_set,
    }
    (job.folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def identity(job: Job) -> str:
    """Equal for two runs of the same inputs, settings, date and suppliers' replies."""
    # `[run]` changes no order, and nor does a new version's new setting at its default.
    settings = job.settings.model_dump(mode="json", exclude_defaults=True, exclude={"run"})
    with open_ledger(job.workspace) as ledger:
        replies = count_replies(ledger, job.scratch)
    facts = [_fingerprint(job), settings, str(job.as_of), *([replies] if replies else [])]
    text = json.dumps(facts, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _fingerprint(job: Job) -> str:
    """Kept in scratch, because it takes a pass over all the sales."""
    note = job.scratch / "fingerprint"
    if not (note.exists() and note.read_text()):
        job.scratch.mkdir(exist_ok=True)
        note.write_text(fingerprint(job.folder))
    return note.read_text()


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def _summarise(job: Job) -> Summary:
    orders = read_table(job.folder, "orders")
    orders["value"] = orders["quantity"] * orders["unit_price"]
    held, released = orders[orders["status"] == "held"], orders[orders["status"] == "released"]
    bought = released[released["kind"] == "purchase"]
    severity = read_table(job.folder, "exceptions", columns=["severity"])["severity"]
    return Summary(
        items=pq.read_metadata(job.folder / "items.parquet").num_rows,
        orders=bought["order_id"].nunique(),
        lines=len(bought),
        value=round(float(bought["value"].sum()), 2),
        transfers=released["order_id"].nunique() - bought["order_id"].nunique(),
        held_orders=held["order_id"].nunique(),
        held_value=round(float(held.loc[held["kind"] == "purchase", "value"].sum()), 2),
        errors=int((severity == "error").sum()),
        warnings=int((severity == "warning").sum()),
        currency=job.settings.currency,
    )
