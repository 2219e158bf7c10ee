"""Which day a scheduled run plans for."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

# A slot just before midnight is not missed because its run started just after.
GRACE = timedelta(hours=1)


def day_to_plan(slot: datetime, now: datetime, zone: str, last_planned: date | None) -> date | None:
    """The slot's own day, unless it was missed.

    Orders dated in the past would be stale. So after an outage the first missed slot to start
    plans for today, and the others get None and do nothing.
    """
    slot_day, today = (moment.astimezone(ZoneInfo(zone)).date() for moment in (slot, now))
    if slot_day == today or abs(now - slot) <= GRACE:
        return slot_day
    return None if last_planned is not None and last_planned >= today else today
