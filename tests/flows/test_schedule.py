from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotwise.flows.engine.schedule import day_to_plan

SLOT = datetime(2026, 1, 5, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("slot", "late", "zone", "expected"),
    [
        (SLOT, timedelta(), "UTC", date(2026, 1, 5)),
        (SLOT, timedelta(hours=18), "UTC", date(2026, 1, 5)),
        # Monday morning in Auckland is Sunday in UTC, and the other way round in Honolulu.
        (SLOT - timedelta(hours=13), timedelta(), "Pacific/Auckland", date(2026, 1, 5)),
        (SLOT, timedelta(), "Pacific/Honolulu", date(2026, 1, 4)),
        # A run can start a second before a slot at midnight, or after midnight for one before.
        (SLOT.replace(hour=0), timedelta(seconds=-1), "UTC", date(2026, 1, 5)),
        (SLOT.replace(hour=23, minute=59), timedelta(minutes=5), "UTC", date(2026, 1, 5)),
        (SLOT, timedelta(days=2), "UTC", date(2026, 1, 7)),
    ],
)
def test_the_day_of_a_slot(slot, late, zone, expected):
    assert day_to_plan(slot, slot + late, zone, last_planned=date(2025, 12, 29)) == expected


@given(st.permutations(range(4)), st.integers(1, 6))
def test_after_an_outage_one_run_plans_for_today_in_whatever_order_the_slots_start(weeks, days):
    now, planned = SLOT + timedelta(weeks=3, days=days), [date(2025, 12, 29)]
    for week in weeks:
        if day := day_to_plan(SLOT + timedelta(weeks=week), now, "UTC", max(planned)):
            planned.append(day)
    assert planned[1:] == [now.date()]
