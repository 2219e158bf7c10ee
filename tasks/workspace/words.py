"""Figures and dates as a buyer reads them. What is unknown is shown as a dash."""

import math
from collections.abc import Sequence
from datetime import date

UNKNOWN = "\N{EN DASH}"


def number(value: float | None, places: int = 3) -> str:
    """With at most `places` decimals."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = f"{value:z,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def money(value: float | None) -> str:
    return UNKNOWN if value is None or not math.isfinite(value) else f"{value:z,.2f}"


def price(value: float | None) -> str:
    """A unit price, which may be finer than a cent."""
    return max(money(value), number(value, 6), key=len)


def percent(share: float | None, places: int = 0) -> str:
    return UNKNOWN if share is None or not math.isfinite(share) else f"{share:z,.{places}%}"


def day(value: date | None) -> str:
    if value is None or value != value:  # pandas has a missing date that equals nothing
        return UNKNOWN
    return f"{value:%a} {value.day} {value:%b %Y}"


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def first_reasons(reasons: Sequence[str]) -> str:
    """The first three as sentences, and a count of the rest."""
    more = [f"And {count(len(reasons) - 3, 'more reason')}."] if len(reasons) > 3 else []
    return " ".join(f"{reason.rstrip('.')}." for reason in [*reasons[:3], *more])
