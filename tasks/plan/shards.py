"""Split the catalogue into shards that can be planned apart, and join their results."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lotwise.tasks.plan.planner import TABLES
from lotwise.tasks.plan.retired import retired_choices
from lotwise.tasks.workspace.catalogue.terms import components, resolve
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.history import load_series
from lotwise.tasks.workspace.inputs import among, load_inputs
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import errors_so_far, join_parts, write_faults


@dataclass(frozen=True)
class Shard:
    """Only its name passes through Prefect. Its SKUs are in a file."""

    name: str
    items: int

    def skus(self, job: Job) -> list[str]:
        return json.loads(_list_of(job, self.name).read_text(encoding="utf-8"))


def split(job: Job, size: int) -> list[Shard]:
    """Shards of about `size` items. SKUs that share terms or a history stay together."""
    inputs, series = load_inputs(job.folder), load_series(job.folder)
    catalogue, faults = resolve(inputs, series, job.settings)
    write_faults(
        job.scratch, "terms", [*faults, *retired_choices(catalogue.items, job.settings.methods)]
    )

    counts = series["sku"].value_counts().sort_index()
    grouped = catalogue.items[catalogue.items["group"] >= 0]
    successors = inputs.items.dropna(subset="replaces")
    ties = pd.concat(
        [
            pd.DataFrame({"sku": grouped["sku"], "tie": "group " + grouped["group"].astype("str")}),
            pd.DataFrame({"sku": successors["sku"], "tie": "sku " + successors["replaces"]}),
            pd.DataFrame({"sku": counts.index, "tie": "sku " + counts.index}),
        ]
    )
    ties = ties[among(ties["sku"], counts.index)]
    members, links = counts.index.get_indexer(ties["sku"]), pd.factorize(ties["tie"])[0]
    together = components(members, links, len(counts))
    sizes = np.bincount(together, counts.to_numpy()).astype(int)
    # Shards of equal size keep the workers busy for equally long.
    total = max(int(sizes.sum()), 1)
    numbers = ((np.cumsum(sizes) - sizes) * -(-total // size) // total)[together]

    shards = []
    for number, part in counts.groupby(numbers):
        shard = Shard(f"shard-{number:05}", int(part.sum()))
        path = _list_of(job, shard.name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(part.index.tolist()), encoding="utf-8")
        shards.append(shard)
    return shards


def gather(job: Job) -> None:
    """Join the shards' tables. Under `strict`, any unsafe item now stops the run."""
    if job.strict and (errors := errors_so_far(job.scratch)):
        raise Refused(errors)

    def join(name: str) -> None:
        join_parts(job.scratch, job.scratch if name == "lines" else job.folder, name)

    # The forecast and the plan take nearly all the time, and Arrow writes them side by side.
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(join, ("forecast", "validation", *TABLES)))


def _list_of(job: Job, name: str) -> Path:
    return job.scratch / "shards" / f"{name}.json"
