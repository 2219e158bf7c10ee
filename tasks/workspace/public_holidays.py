"""Public holidays and weekends by country or subdivision, from the `holidays` library."""

from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Any


@cache
def country_code(text: str) -> str | None:
    """The two-letter ISO 3166 code of a country, or of the one that a subdivision is in.

    The text may have a code of two or three letters. None if it is unknown.
    """
    from holidays.registry import COUNTRIES

    wanted = text.partition("-")[0].strip().upper()
    return next((codes[0] for _, *codes in COUNTRIES.values() if wanted in codes), None)


@cache
def region_code(text: str) -> str | None:
    """A country's code, with its subdivision's if it names one, as in GB-ENG; None if unknown."""
    country, part = country_code(text), text.partition("-")[2].strip().casefold()
    if not country or not part:
        return country
    known = _calendar(country)
    names = {code: code for code in known.subdivisions} | known.subdivisions_aliases
    return next((f"{country}-{c}" for name, c in names.items() if name.casefold() == part), None)


@lru_cache(maxsize=64)
def public_holidays(
    region: str | None, first_year: int, last_year: int
) -> tuple[tuple[date, str], ...]:
    """Each holiday's day and name, in order. A country has those that hold in all of it.

    A day off in place of a holiday that fell on a weekend is listed. An unknown region has none.
    """
    if not (code := region and region_code(region)):
        return ()
    days = _calendar(code, range(first_year, last_year + 1))
    return tuple((day, name) for day in sorted(days) for name in days.get_list(day))


@lru_cache(maxsize=256)
def working_days(region: str, year: int) -> frozenset[date]:
    """The days that are neither weekend nor holiday there; Monday to Friday if it is unknown."""
    first = date(year, 1, 1)
    days = (first + timedelta(n) for n in range((date(year, 12, 31) - first).days + 1))
    if not (code := region and region_code(region)):
        return frozenset(day for day in days if day.weekday() < 5)
    return frozenset(filter(_calendar(code, range(year, year + 1)).is_working_day, days))


def _calendar(code: str, years: range | None = None) -> Any:
    import holidays

    country, _, part = code.partition("-")
    # Without a language, the names would follow the machine's locale.
    return holidays.country_holidays(country, subdiv=part or None, years=years, language="en_US")
