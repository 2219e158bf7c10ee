"""Rows that are listed but are not supply: blocked stock, and orders that were closed."""

import re

import pandas as pd

from lotwise.tasks.validate.expect import Checker, Rule

# Every system has its own words, so one that is not here is a warning, and its row counts.
_BLOCKED = re.compile(
    r"(?!not |non )(\w+ )*(block|quarant|damag|defect|gesperrt|beschädigt|bloqu)\w*( \w+)*"
    r"|(on |quality )?hold|held|q[aci]|(in )?quality (control|inspection)|(in )?inspection|broken"
    r"|expired|scrap(ped)?|rejected|recalled|restricted|(un|not |non )(sellable|available|usable)"
)
_RESERVED = re.compile(r"reserved|allocated|committed|picked|reserviert")
_FREE = re.compile(
    r"available|free|ok|good|new|normal|active|released|unrestricted( use)?|sell?able|saleable"
    r"|usable|(in|low|out of) stock|on hand|frei|verfügbar|disponible"
)
_CLOSED = re.compile(
    r"(short )?closed( short)?|cancel(l?ed)?|void(ed)?|deleted|rejected|complete[d]?|done|finished"
    r"|(fully )?(received|delivered)|storniert|geschlossen|abgeschlossen|erledigt|annulée?"
)
_OPEN = re.compile(
    r"open|ordered|on order|new|pending|sent|issued|placed|released|approved|confirmed|active"
    r"|acknowledged|shipped|in transit|back ?order(ed)?|overdue|late|purchase( order)?|offen"
    r"|part(ial|ly|ially)?( \w+)?|to receive( and bill)?|bestellt"
)


def free_stock(stock: pd.DataFrame, checker: Checker) -> pd.DataFrame:
    """A blocked row's quantity moves to `blocked`. What it was reserved for is still owed."""
    status = stock["status"]
    is_blocked, is_reserved = _says(status, _BLOCKED), _says(status, _RESERVED)
    unknown = status.notna() & ~is_blocked & ~is_reserved & ~_says(status, _FREE)
    _tell_unknown("stock", stock[unknown], "blocked", checker)
    checker.tell("stock", _NEGATIVE, stock[stock["reserved"] < 0])
    return stock.assign(
        counted=stock["quantity"],
        blocked=stock["quantity"].where(is_blocked, 0.0),
        quantity=stock["quantity"].mask(is_blocked, 0.0),
        reserved=stock["reserved"].mask(is_reserved, stock["quantity"]).clip(lower=0),
    )


def awaited_orders(orders: pd.DataFrame, checker: Checker) -> pd.DataFrame:
    """A closed row stays, with nothing outstanding, so that the ledger stops awaiting its line."""
    status, received = orders["status"], orders["received"]
    is_closed = _says(status, _CLOSED)
    unknown = status.notna() & ~is_closed & ~_says(status, _OPEN)
    _tell_unknown("open_orders", orders[unknown], "closed", checker)
    # A row that is done and gives no figure came in full. One that was called off did not.
    came = orders["quantity"] * ~_says(status, re.compile(r"(cancel|void|delet|rej|stor|annul).*"))
    short = (orders["quantity"] - received.fillna(came)).clip(lower=0)
    return orders.assign(
        received=received.mask(is_closed, orders["quantity"]), closed_short=short.where(is_closed)
    )


def _says(status: pd.Series, words: re.Pattern[str]) -> pd.Series:
    def matches(text: str) -> bool:
        return bool(words.fullmatch(re.sub(r"[\W_]+", " ", text.casefold()).strip()))

    return status.isin([text for text in status.dropna().unique() if matches(text)])


def _tell_unknown(table: str, rows: pd.DataFrame, instead: str, checker: Checker) -> None:
    rule = Rule(
        "unknown_status",
        "warning",
        "status",
        None,
        lambda row: f"The status {row['status']!r} is not known, so its rows count as supply.",
        f"If they should not, write `{instead}`, or leave them out with [inputs.{table}] drop.",
    )
    checker.tell(table, rule, rows.drop_duplicates("status")[["status", "file", "row"]])


_NEGATIVE = Rule(
    "negative_stock",
    "warning",
    "reserved",
    None,
    lambda row: f"A reservation of {row['reserved']:g} is taken as none.",
    "Write what is promised to customers as a positive number.",
)
