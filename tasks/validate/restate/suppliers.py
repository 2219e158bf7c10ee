"""A supplier's calendar as it stands today: its lead time, and when it last had an order."""

import numpy as np
import pandas as pd

from lotwise.tasks.validate.expect import Checker, Rule
from lotwise.tasks.validate.restate.remembered import last_order_dates
from lotwise.tasks.workspace.catalogue.lead_times import LeadTime
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.public_holidays import region_code


def with_calendars(suppliers: pd.DataFrame, job: Job, checker: Checker) -> pd.DataFrame:
    """Working days also fill in `lead_time_days`, for an order that is placed today."""
    working = suppliers.dropna(subset="lead_time_working_days")
    checker.tell("suppliers", _BOTH, working.dropna(subset="lead_time_days"))
    abroad = working.dropna(subset="country")
    checker.tell("suppliers", _NO_COUNTRY, abroad[abroad["country"].map(region_code).isna()])
    days = [
        LeadTime(int(np.ceil(days)), working=True, country=country).ready(job.as_of, np.array([0]))
        for days, country in working[["lead_time_working_days", "country"]].fillna("").to_numpy()
    ]
    in_days = pd.Series(np.ravel(days), working.index, float).reindex(suppliers.index)
    suppliers = suppliers.assign(lead_time_days=in_days.fillna(suppliers["lead_time_days"]))
    longer = suppliers["transit_days"] > suppliers["lead_time_days"]
    checker.tell("suppliers", _LONG_TRANSIT, suppliers[longer])
    if suppliers["review_weeks"].notna().any():
        last = last_order_dates(job).reindex(suppliers["supplier"])
        suppliers["last_order_date"] = last.set_axis(suppliers.index)
    return suppliers


_BOTH = Rule(
    "contradiction",
    "warning",
    "lead_time_working_days",
    None,
    lambda row: f"{row['supplier']} also has lead_time_days. The working days are used.",
    "Keep one of the two.",
)
_NO_COUNTRY = Rule(
    "unknown_reference",
    "error",
    "country",
    None,
    lambda row: (
        f"{row['country']!r} is no known country or subdivision, so its holidays are not known."
    ),
    "Use its ISO 3166 code, such as DE or GB-ENG.",
)
_LONG_TRANSIT = Rule(
    "contradiction",
    "warning",
    "transit_days",
    None,
    lambda row: f"The transit of {row['supplier']} is longer than its whole lead time.",
    "The lead time must include the transit. It is used as it stands.",
)
