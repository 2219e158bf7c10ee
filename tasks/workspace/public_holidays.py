"""Public holidays by country, from the `holidays` library."""

from datetime import date
from functools import cache, lru_cache


@cache
def country_code(text: str) -> str | None:
    """The two-letter ISO 3166 code for a code of two or three letters; None if it is unknown."""
    from holidays.registry import COUNTRIES

    wanted = text.strip().upper()
    return next((codes[0] for _, *codes in COUNTRIES.values() if wanted in codes), None)


@lru_cache(maxsize=64)
def public_holidays(
    country: str | None, first_year: int, last_year: int
) -> tuple[tuple[date, str], ...]:
    """Each nationwide holiday's day and name, in order. An unknown country has none.

    A day off in place of a holiday that fell on a weekend is listed too.
    """
    code = country and country_code(country)
    if not code:
        return ()
    import holidays

    # Without a language, the names would follow the machine's locale.
    years = range(first_year, last_year + 1)
    days = holidays.country_holidays(code, years=years, language="en_US")
    return tuple((day, name) for day in sorted(days) for name in days.get_list(day))
