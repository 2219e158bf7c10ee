"""The suite for the forecast. An item whose forecast fails it is not planned."""

from great_expectations import expectations as gxe

from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import read_part, write_faults, write_part
from lotwise.tasks.workspace.tables import Range


def validate_forecast(job: Job, part: str) -> None:
    forecast = read_part(job.scratch, "forecast", part, [*SERIES, "week", "mean", "sd", "method"])
    forecast["key"] = forecast.groupby([*SERIES, "week"], dropna=False).ngroup()
    rules = [_rule("week", gxe.ExpectColumnValuesToBeUnique(column="key"), "is there twice")]
    for name in ("mean", "sd", "method"):
        rules.append(_rule(name, gxe.ExpectColumnValuesToNotBeNull(column=name), "is missing"))
    for name in ("mean", "sd"):
        within = gxe.ExpectColumnValuesToBeBetween(column=name, min_value=0, max_value=Range().high)
        rules.append(_rule(name, within, "is negative or boundless"))
    checker = Checker()
    for rule, rows in zip(rules, checker.failures("forecast", forecast, rules), strict=True):
        checker.tell("forecast", rule, forecast.iloc[rows].drop_duplicates(SERIES))
    write_part(job.scratch, "validation", f"{part}-forecast", checker.results)
    write_faults(job.scratch, f"{part}-forecast", checker.faults)


def _rule(column: str, expectation: gxe.Expectation, wrong: str) -> Rule:
    return Rule(
        "bad_forecast",
        "error",
        column,
        expectation,
        lambda row: f"The forecast's {column} for the week of {row['week'].date()} {wrong}.",
        "State the item's demand in `forecasts`.",
    )
