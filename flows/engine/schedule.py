"""When a schedule fires, which day a slot plans for, and which slot is still owed."""

import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from cronsim import CronSim

from lotwise.tasks.workspace.durable import make_folder, move, write_synced
from lotwise.tasks.workspace.layout import Store

# A slot just before midnight is not missed because its run started just after.
GRACE = timedelta(hours=1)
# A run that dies every time, as for want of memory, is not started for ever.
MOST_ATTEMPTS = 3
# A range of one value, or a step from one value. Prefect may take either for "every".
_MISREAD = re.compile(r"\b(\w+)-\1\b|(^|,)\w+/")


def day_to_plan(slot: datetime, now: datetime, zone: str, last_planned: date | None) -> date | None:
    """The slot's own day, unless it was missed.

    Orders dated in the past would be stale. So after an outage the first missed slot to start
    plans for today, and the others get None and do nothing.
    """
    slot_day, today = (moment.astimezone(ZoneInfo(zone)).date() for moment in (slot, now))
    if slot_day == today or abs(now - slot) <= GRACE:
        return slot_day
    return None if last_planned is not None and last_planned >= today else today


def for_prefect(line: str) -> tuple[str, bool]:
    """A cron line that Prefect reads as cron does, and whether either field of days is enough."""
    parsed, fields = CronSim(line, datetime.now(UTC)), line.split()
    weekdays = {day % 7 if isinstance(day, int) else day for day in parsed.weekdays}
    meant: list[set] = [parsed.minutes, parsed.hours, parsed.days, parsed.months, weekdays]
    for position, values in enumerate(meant):
        numbers = sorted(value for value in values if isinstance(value, int) and value >= 0)
        if _MISREAD.search(fields[position]) and len(numbers) == len(values):
            fields[position] = ",".join(map(str, numbers))
    return " ".join(fields), not parsed.day_and or "*" in (fields[2], fields[4])


@dataclass(frozen=True)
class Attendance:
    """How far a workspace's schedule has been served.

    It is kept beside the ledger, because Prefect never starts a cancelled or cut-off run again.
    """

    # When a scheduled run last began or ended. No earlier slot is owed.
    until: datetime | None = None
    # How many runs in a row have begun and not come to an end.
    attempts: int = 0

    @classmethod
    def read(cls, workspace: Path) -> Self:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(_file(workspace).read_bytes())
            return cls(datetime.fromisoformat(stored["until"]), int(stored["attempts"]))
        return cls()

    def write(self, workspace: Path) -> None:
        file = _file(workspace)
        make_folder(file.parent)
        write_synced(file.with_suffix(".part"), json.dumps(asdict(self), default=str).encode())
        move(file.with_suffix(".part"), file)

    def owed_since(self, now: datetime, schedule: str | None, zone: str) -> datetime | None:
        """When a run last fell due that has not ended: one that began, or a slot of `schedule`."""
        if self.until is None:
            return None
        if schedule:
            slot = next(CronSim(schedule, now.astimezone(ZoneInfo(zone)), reverse=True), None)
            if slot and slot > self.until:
                return slot
        return self.until if self.attempts else None


def _file(workspace: Path) -> Path:
    return Store(workspace).root / "schedule.json"
