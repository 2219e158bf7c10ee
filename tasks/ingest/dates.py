"""Dates as people and systems write them."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MONTH_NAMES = (
    "january januari janvier enero gennaio janeiro",
    "february februari février febrero febbraio fevereiro",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_EXCEL_EPOCH = date(1899, 12, 30)
_WEEKDAY_FIRST = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[dfms][aior])\.?,? +")
_WEEK_OF = re.compile(
    r"^(?:week(?: of| starting| commencing| ending)?|wk|w/?[ce]|woche)[ :_]+(?=\d+[-/.]\w+[-/.]\d)"
)
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)(?:[.z]|[+-]\d\d:\d\d)?|(\d{4})(\d\d)(\d\d)(?:t?\d{6})?"
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)\.?")
_ALL_SHORT = r"^(?P<day>1[3-9]|[23]\d)[-/.]\d\d[-/.](?P<year>\d\d)(?:\D|$)"
_FEW_YEARS = 4
_ENOUGH_DATES = 5
_MOST_MONTHS = 1_200
_WEEK = re.compile(r"(\d{4})[-/ ]?(?:w|wk|week|kw|cw)[- ]?(\d\d?)(?:-?([1-7]))?")
_WEEK_FIRST = re.compile(r"(?:w|wk|week|kw|cw) ?(\d\d?)[-/., ]+(\d{4})")
_DAY_NAMED = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([^\W\d]{3,})[-/., ]*(\d{4}|\d\d)")
_NAMED_DAY = re.compile(r"([^\W\d]{3,})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)")
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_MONTH = re.compile(r"\d{4}[-/.m]\d\d?|\d\d?[-/.]\d{4}|([^\W\d]{3,})[-/. ]*(?:\d{4}|\d\d)")
_TIME = (
    r"(?i)^(?P<day>.*?)(?:[T, :]+(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::\d\d(?:[.,]\d+)?)?"
    r"[\s\p{Zs}]*(?P<half>[ap]\.?m\.?)? ?(?P<zone>[a-z]{1,4})? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?$"
)


def read_dates(texts: pa.Array, zone: str | None) -> tuple[pa.Array, pa.Array]:
    """Each text read day-first and month-first, and null where it is no date in that order."""
    parts = pc.extract_regex(texts, _TIME)
    coded = pc.struct_field(parts, "day").dictionary_encode()
    pairs = [_read_day(text) for text in coded.dictionary.to_pylist()]
    first, second = (
        pa.array([pair[order] for pair in pairs], pa.date32()).take(coded.indices)
        for order in (0, 1)
    )
    if zone is None:
        return first, second
    return _in_zone(first, parts, zone), _in_zone(second, parts, zone)


def without_times(cells: pa.DictionaryArray, zone: str | None) -> pa.DictionaryArray:
    """Cut ISO times that cannot move their day. A till export holds millions of different ones."""
    plain = r"^[\d-]{10}[T ]\d\d:\d\d" + (r"[\d:.]*$" if zone else "")
    texts = cells.dictionary
    days = pc.if_else(
        pc.match_substring_regex(texts, plain), pc.utf8_slice_codeunits(texts, 0, 10), texts
    )
    return days.dictionary_encode().take(cells.indices)


def days_of_times(times: pa.Array, zone: str | None) -> pa.Array:
    """Times that are all midnight are only dates, which no time zone moves."""
    if not times.type.tz:
        return times.cast(pa.date32())
    written = pc.local_timestamp(times)
    if zone is None or pc.all(pc.equal(written, pc.floor_temporal(written, unit="day"))).as_py():
        return written.cast(pa.date32())
    return _days_in(times, zone)


def _days_in(instants: pa.Array, zone: str) -> pa.Array:
    local = pc.local_timestamp(instants.cast(pa.timestamp(instants.type.unit, zone)))
    return local.cast(pa.date32())


def _in_zone(days: pa.Array, parts: pa.StructArray, zone: str) -> pa.Array:
    """The day in `zone` of each time that states its own offset. The others are local already.

    Times that are all midnight are only dates.
    """

    def text(name: str) -> pa.Array:
        return pc.utf8_lower(pc.struct_field(parts, name)).fill_null("")

    def number(name: str) -> np.ndarray:
        return np.asarray(pc.utf8_lpad(text(name), 1, "0").cast(pa.int64()))

    hour = number("hour")
    for half, added in (("a", 0), ("p", 12)):
        hour = np.where(pc.starts_with(text("half"), half), hour % 12 + added, hour)
    if not (hour.any() or number("minute").any()):
        return days
    sign = np.where(pc.equal(text("sign"), "-"), -1, 1)
    minute = 60 * hour + number("minute") - sign * (60 * number("hours") + number("minutes"))
    midnight = pc.multiply(days.cast(pa.int32()).cast(pa.int64()), 86_400)
    instants = pc.add(midnight, 60 * minute).cast(pa.timestamp("s", "UTC"))
    universal = pc.is_in(text("zone"), pa.array(["z", "utc", "gmt"]))
    stated = pc.or_(universal, pc.not_equal(text("sign"), ""))
    return pc.if_else(stated, _days_in(instants, zone), days)


def _read_day(text: str) -> tuple[date | None, date | None]:
    text = _WEEKDAY_FIRST.sub("", _WEEK_OF.sub("", " ".join(text.lower().split())))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        return _date(year, second, first), _date(year, first, second)
    day = None
    if match := _YEAR_FIRST.fullmatch(text):
        day = _date(*filter(None, match.groups()))
    elif match := _WEEK.fullmatch(text):
        day = _iso_week(match[1], match[2], match[3] or "1")
    elif match := _WEEK_FIRST.fullmatch(text):
        day = _iso_week(match[2], match[1], "1")
    elif match := _DAY_NAMED.fullmatch(text):
        day = _date(match[3], _month(match[2]), match[1])
    elif match := _NAMED_DAY.fullmatch(text):
        day = _date(match[3], _month(match[1]), match[2])
    elif match := _SERIAL.fullmatch(text):
        day = _EXCEL_EPOCH + timedelta(days=int(match[1]))
    return day, day


def _date(year: str, month: str | int, day: str) -> date | None:
    with suppress(ValueError):
        found = date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
        return found if found.year >= 1900 else None
    return None


def read_months(texts: pa.Array) -> tuple[pa.Array, pa.Array] | None:
    """The first day of each month, if the texts are a run of months, as `2026-14` is not."""
    if len(texts) > _MOST_MONTHS:
        return None
    matches = [
        text and names_a_month(text) and _MONTH.fullmatch(text.lower())
        for text in texts.to_pylist()
    ]
    days = [_first_of_month(match) for match in matches if match]
    numbers = {12 * day.year + day.month for day in days if day}
    if 2 * len(days) <= len(texts) - texts.null_count or not all(days):
        return None
    if max(numbers) - min(numbers) >= 4 * len(numbers):
        return None
    firsts = pa.array([_first_of_month(m) if m else None for m in matches], pa.date32())
    return firsts, firsts


def _first_of_month(match: re.Match[str]) -> date | None:
    numbers = sorted(re.findall(r"\d+", match[0]), key=len)
    return _date(numbers[-1], _month(match[1]) if match[1] else numbers[0], "1")


def _iso_week(year: str, week: str, weekday: str) -> date | None:
    with suppress(ValueError):
        return date.fromisocalendar(int(year), int(week), int(weekday))
    return None


def _month(word: str) -> int:
    """The month's number, or 0 if the word starts no month's name, or several."""
    fits = [any(name.startswith(word) for name in names.split()) for names in _MONTH_NAMES]
    return fits.index(True) + 1 if sum(fits) == 1 else 0


def names_a_month(text: str) -> bool:
    match = _MONTH.fullmatch(text.strip().lower())
    return bool(match and (match[1] is None or _month(match[1])))


def have_short_year_first(texts: pa.Array) -> bool:
    """Whether dates such as `26-01-19`, read with their year last, span more years than days."""
    parts = pc.extract_regex(texts, _ALL_SHORT).drop_null()
    days, years = (len(pc.unique(parts.field(name))) for name in ("day", "year"))
    return years > max(days, _FEW_YEARS)


def are_half_converted(texts: pa.Array) -> bool:
    """Whether only the dates that could be read in either order have become a spreadsheet's own."""
    typed = pc.extract_regex(texts, r"^\d{4}-\d\d-(?P<day>\d\d)").drop_null().field("day")
    if len(typed) < _ENOUGH_DATES or pc.max(typed).as_py() > "12":
        return False
    left = pc.match_substring_regex(texts, r"^\d\d?[-/.]\d\d?[-/.]\d\d")
    first, second = read_dates(texts.filter(left), None)
    return len(first) >= _ENOUGH_DATES and not pc.not_equal(first, second).true_count


@lru_cache(maxsize=4096)
def names_a_period(header: str) -> bool:
    """Whether a header is a day, a week or a month, or is written like one."""
    text = re.sub(r"[t ]\d\d?:\d\d.*", "", header.strip().lower())
    # An impossible date counts too: its week must be reported, not passed over.
    shaped = _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text) or _WEEK.fullmatch(text)
    return bool(shaped or any(_read_day(text)) or names_a_month(text))
