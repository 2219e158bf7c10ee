from datetime import UTC, date, datetime, timedelta
from itertools import islice, product
from pathlib import Path

import pytest
import yaml
from cronsim import CronSim
from hypothesis import given
from hypothesis import strategies as st
from prefect._vendor.croniter import croniter

from lotwise.flows.engine.schedule import Attendance, day_to_plan, for_prefect
from lotwise.tasks.workspace.settings.running import RunSettings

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


DAYS = ["*", "1", "L", "LW", "1,L", "1-7", "*/2", "5/10", "1-1", "31"]
WEEKDAYS = ["*", "1", "5L", "1#2", "1#1,5", "1#1,5#2", "7", "5-7", "MON-FRI", "*/2", "6/2", "1-1"]


def test_prefect_fires_every_accepted_line_when_cron_would():
    lines = [f"0 5 {day} * {weekday}" for day, weekday in product(DAYS, WEEKDAYS)]
    refused = []
    for line in [*lines, "59/5 23/2 * * 1", "0 5-5 * 3-3 1"]:
        try:
            RunSettings(schedule=line)
        except ValueError:
            refused.append(line)
            continue
        spelt, day_or = for_prefect(line)
        prefect = croniter(spelt, SLOT, day_or=day_or)
        slots = list(islice(CronSim(line, SLOT), 5))
        assert [prefect.get_next(datetime) for _ in slots] == slots, line
    assert "0 5 * * 5L" in refused and all("L" in line or "#" in line for line in refused)


@pytest.mark.parametrize(
    ("attendance", "schedule", "owed"),
    [
        (Attendance(), "0 5 * * 1", None),
        (Attendance(SLOT + timedelta(minutes=9)), "0 5 * * 1", None),
        (Attendance(SLOT - timedelta(days=30)), "0 5 * * 1", SLOT),
        (Attendance(SLOT - timedelta(days=30)), None, None),
        (Attendance(SLOT, attempts=1), None, SLOT),
    ],
    ids=["new", "served", "never began", "a worker's own slots", "cut off"],
)
def test_which_slot_is_owed(tmp_path, attendance, schedule, owed):
    attendance.write(tmp_path)
    assert Attendance.read(tmp_path).owed_since(SLOT + timedelta(days=1), schedule, "UTC") == owed


def test_no_deployment_can_be_blocked_by_a_power_cut_or_one_killed_process():
    folder = Path(__file__).parents[2] / "deployments"
    deployments = yaml.safe_load((folder / "prefect.yaml").read_text())["deployments"]
    assert [one.get("concurrency_limit") for one in deployments] == [None, None]
    for unit in ("lotwise-serve", "prefect-worker"):
        assert "OOMPolicy=continue" in (folder / f"{unit}.service").read_text().splitlines()
