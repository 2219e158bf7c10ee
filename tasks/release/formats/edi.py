"""What EDIFACT and X12 share: fields of fixed length in a small alphabet."""

import textwrap
import unicodedata
from decimal import ROUND_HALF_UP, Decimal

from anyascii import anyascii

from lotwise.tasks.release.formats.document import plain

PRINTABLE_LATIN_1 = r"[ -~\xa1-\xff]"


def latin_1(text: str) -> str:
    """`text` on one line. A letter that Latin-1 lacks is spelt in ASCII: Łódź becomes Lódz."""
    letters = (
        " " if unicodedata.category(c) == "Cc" else c if ord(c) < 256 else anyascii(c)
        for c in unicodedata.normalize("NFC", text)
    )
    return " ".join("".join(letters).split())


def pieces(text: str, length: int) -> list[str]:
    """`text` broken between words, so that it can run on over several fields."""
    return textwrap.wrap(text, length, break_on_hyphens=False)


def digits(number: Decimal, most: int) -> str:
    """A number in at most `most` digits. Only decimals are ever given up."""
    whole = len(str(int(number)))
    return plain(number.quantize(Decimal(1).scaleb(-max(most - whole, 0)), ROUND_HALF_UP))


def envelope_id(stated: str | None, gln_qualifier: str, gln: str | None) -> tuple[str, str]:
    """The qualifier and the id that a party has on the envelope."""
    qualifier, _, number = (stated or f"{gln_qualifier}:{gln or ''}").partition(":")
    return qualifier, number
