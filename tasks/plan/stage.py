"""The plan stage of a weekly run, for one shard."""

from collections.abc import Sequence

from lotwise.tasks.plan.planner import plan_week
from lotwise.tasks.plan.situation import survey
from lotwise.tasks.workspace.catalogue.ordered import as_ordered
from lotwise.tasks.workspace.catalogue.terms import resolve
from lotwise.tasks.workspace.history import SERIES, load_series
from lotwise.tasks.workspace.inputs import Inputs
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import read_part, read_table, write_faults, write_part
from lotwise.tasks.workspace.scratch import load_forecast


def plan_shard(job: Job, part: str, skus: Sequence[str], inputs: Inputs) -> None:
    series = load_series(job.folder, skus)
    found = read_part(job.scratch, "exceptions", f"{part}-forecast")
    unsafe = found.loc[found["severity"] == "error", SERIES].drop_duplicates()
    safe = series.merge(unsafe, how="left", indicator=True)["_merge"] == "left_only"
    # What is wrong with the terms was reported for the whole catalogue, when it was split.
    catalogue, _ = resolve(inputs, series[safe], job.settings)
    supply = read_table(job.folder, "supply", skus)
    forecast = load_forecast(job, part)
    situation = survey(inputs, catalogue, forecast, supply, job.as_of, job.settings)
    planned = plan_week(situation)
    ordered = {
        name: as_ordered(planned.tables[name], catalogue, job.settings)
        for name in ("lines", "expected")
    }
    for name, frame in (planned.tables | ordered).items():
        write_part(job.scratch, name, part, frame)
    write_faults(job.scratch, part, planned.faults)
