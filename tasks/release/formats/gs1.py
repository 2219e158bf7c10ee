"""GS1's numbers for places (GLN) and products (GTIN), which end in a check digit."""

from stdnum import ean

NOT_A_GLN = "is not a GLN: it needs 13 digits, the last a correct check digit."


def is_gtin(text: str) -> bool:
    # stdnum would accept spaces and hyphens, which a supplier's system would not.
    return text.isascii() and text.isdigit() and ean.is_valid(text)


def is_gln(text: str) -> bool:
    return len(text) == 13 and is_gtin(text)
