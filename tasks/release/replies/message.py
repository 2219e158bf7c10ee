"""A reply in the supplier's own terms, whichever format it came in."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, NamedTuple

from lotwise.tasks.workspace.ledger.replies import Kind, Verdict

IdKind = Literal["sku", "supplier_sku", "gtin"]
_NUMBER = re.compile(r"\+?([0-9]{1,15}(\.[0-9]{0,15})?|\.[0-9]{1,15})")
_LONGEST_NOTE = 200
# What a code means, where only a buyer can judge it. These open a note.
SUBSTITUTE, ON_HOLD = "It is a substitute.", "It is on hold."
UNDATED = "Some is on back order with no date, and is not counted on."
OTHER_CURRENCY = "Its prices are in another currency"


class Unusable(Exception):
    """Why a reply is set aside, as a sentence for the buyer."""


class Amount(NamedTuple):
    """A quantity in a unit, or a price for each. Without a unit, it is the order's."""

    number: float
    unit: str | None = None


class When(NamedTuple):
    day: date
    # The day on which it leaves the supplier, not that on which it arrives.
    ships: bool = False


class Part(NamedTuple):
    """Goods for one day. A table may give the quantity in several units. With none, it is
    whatever the other parts leave of what was ordered."""

    quantities: tuple[Amount, ...] = ()
    when: When | None = None


@dataclass
class Item:
    """What is said of one line. One with no parts is refused."""

    ids: dict[IdKind, str]
    line_number: str = ""
    parts: list[Part] = field(default_factory=list)
    prices: tuple[Amount, ...] = ()
    # The supplier's echo of the quantity ordered.
    ordered: Amount | None = None
    note: str = ""
    # Where it is in a table.
    row: int | None = None


@dataclass
class Message:
    kind: Kind
    verdict: Verdict
    # An acknowledgement names its order by the envelope's control number.
    order_id: str = ""
    control_number: int | None = None
    items: list[Item] = field(default_factory=list)
    # For the items that have no date of their own.
    when: When | None = None
    number: str = ""
    # The time that the document states, and those of its envelope or file.
    dated: datetime | None = None
    sent: datetime | None = None
    sequence: int = 0
    sender: str = ""
    currency: str = ""
    note: str = ""


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def number(text: str, what: str) -> float:
    if not _NUMBER.fullmatch(text := text.strip()):
        raise Unusable(f"{what} is {quoted(text)}, which is not a number of 0 or more.")
    return float(text)


def whole(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,14}", text := text.strip()) else None


def moment(text: str, what: str) -> datetime:
    """From CCYYMMDD, with or without HHMM and seconds."""
    found = re.fullmatch(r"(20\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?\d{0,2})?", text.strip())
    try:
        year, month, day, hour, minute, second = map(int, found.groups("0") if found else ())
        return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 (EDI has no zone)
    except ValueError:
        raise Unusable(f"{what} is {quoted(text)}, which is not a date.") from None


def note(*texts: str) -> str:
    """A supplier's free text, on one short line."""
    words = " ".join(texts)[: 5 * _LONGEST_NOTE].split()
    return "".join(filter(str.isprintable, " ".join(words)))[:_LONGEST_NOTE]
