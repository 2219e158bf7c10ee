"""Settings of when a run starts and where its work is done."""

from datetime import UTC, date, datetime

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from lotwise.tasks.workspace.settings.section import Section


class RunSettings(Section):
    schedule: str = Field(
        "0 5 * * 1", description="When `lotwise serve` runs: a cron line, in `timezone`."
    )
    as_of: date | None = Field(
        None, description="A day to take for today, in a workspace of example or archived data."
    )
    workers: int | None = Field(
        None,
        ge=1,
        description="Local processes. By default one for a small catalogue, else one a core.",
    )
    shard_size: int = Field(
        5000, ge=1, description="Items to plan at a time. It bounds memory, and changes no order."
    )
    dask_address: str | None = Field(
        None, description="A Dask scheduler, such as `tcp://10.0.0.5:8786`, to plan the shards on."
    )
    scratch: str | None = Field(
        None,
        description="The folder for dry runs and replays, by default the system's temporary one.",
    )

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, line: str) -> str:
        try:
            if len(line.split()) != 5:
                raise CronSimError("It needs five fields")
            if problem := _beyond_prefect(*line.upper().split()[2::2]):
                raise CronSimError(f"Prefect cannot run {problem}")
            if next(CronSim(line, datetime.now(UTC)), None) is None:
                raise CronSimError("It never comes round")
        except CronSimError as error:
            raise ValueError(f'{error}. Write a cron line such as "0 5 * * 1"') from None
        return line


def _beyond_prefect(day: str, weekday: str) -> str | None:
    """What cronsim reads and Prefect's own reader, croniter, does not."""
    if "LW" in day:
        return "LW, the last working day of a month"
    if "L" in weekday:
        return "the last such weekday of a month, as in 5L"
    if "#" in weekday and (day != "*" or not all("#" in part for part in weekday.split(","))):
        return "a numbered weekday, as in 1#2, together with other days"
    return None
