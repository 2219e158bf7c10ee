"""The planner's lead times against NumPy's business days, and against the check's own walk."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.tasks.verify.calendars import first_day
from lotwise.tasks.workspace.catalogue.lead_times import LeadTime

dates = st.dates(date(2027, 1, 1), date(2027, 12, 31))
quick = settings(derandomize=True, deadline=None, max_examples=150)


@quick
@given(dates, st.integers(1, 90))
def test_working_days_are_numpys(today, days):
    [ready] = LeadTime(days, working=True).ready(today, np.array([0]))
    assert today + timedelta(int(ready)) == np.busday_offset(today, days, roll="backward")


@quick
@given(
    dates,
    st.integers(0, 60),
    st.booleans(),
    st.integers(0, 70),
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 30)), max_size=3),
    st.integers(0, 40),
)
def test_a_stop_delays_an_order_as_a_walk_through_the_days_does(
    today, days, working, transit, spans, ordered
):
    stops = tuple((first, first + length) for first, length in spans)
    [ready] = LeadTime(days, working, "DE", transit, stops).ready(today, np.array([ordered]))
    stopped = [[pd.Timestamp(today + timedelta(end)) for end in stop] for stop in stops]
    terms = {"days": days, "working": working, "country": "DE", "transit_days": transit}
    walked = first_day(today + timedelta(ordered), terms | {"stopped": stopped})
    assert today + timedelta(int(ready)) == walked
