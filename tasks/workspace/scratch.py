"""Objects that one stage leaves for a later one.

They live only as long as the run that wrote them, so they need no stable format.
"""

import pickle
from typing import Any

from lotwise.models.forecasting.series import Forecast
from lotwise.tasks.workspace.job import Job


def save_scratch(job: Job, name: str, value: object) -> None:
    path = job.scratch / f"{name}.pickle"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(pickle.dumps(value))


def load_scratch(job: Job, name: str) -> Any:
    return pickle.loads((job.scratch / f"{name}.pickle").read_bytes())


def save_forecast(job: Job, part: str, forecast: Forecast) -> None:
    save_scratch(job, f"forecasts/{part}", forecast)


def load_forecast(job: Job, part: str) -> Forecast:
    """A shard's forecast, in the order of its history."""
    return load_scratch(job, f"forecasts/{part}")
