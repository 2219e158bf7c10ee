"""The spellings of currencies."""

import pandas as pd

# `$` and `kr` are missing because each stands for several currencies.
_SYMBOLS = {"€": "EUR", "EURO": "EUR", "£": "GBP", "US$": "USD", "₹": "INR"}


def currency_codes(cells: pd.Series) -> pd.Series:
    """As ISO 4217 writes them."""
    return cells.str.upper().replace(_SYMBOLS)
