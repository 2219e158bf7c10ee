"""A currency that is written in a money cell, as in `300 JPY`, is the row's `currency`."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.conventions import Sheet
from lotwise.tasks.ingest.numbers import CURRENCY_CODES
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.tables import Kind

# The column that holds them until every table has been read.
IN_CELLS = "currency_in_cells"
# A bare `$`, `¥`, `kr` or `fr` could be one of several.
_SIGNS = {
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₺": "TRY", "₪": "ILS", "฿": "THB"},
    **{"us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD"},
    **{"hk$": "HKD", "r$": "BRL", "zł": "PLN", "kč": "CZK"},
    **{code: code.upper() for code in CURRENCY_CODES.split("|")},
}
_AMOUNT = re.compile(r"[\d\s.,'()+-]")


def currencies_in_cells(sheet: Sheet) -> pa.Array | None:
    """For each row, the currency that the first of its numbers to name one has."""
    found = []
    for reading in sheet.readings.values():
        if reading.column.kind is Kind.NUMBER and reading.texts is not None:
            texts = reading.texts.to_pylist()
            codes = [text and _SIGNS.get(_AMOUNT.sub("", text).lower()) for text in texts]
            if any(codes):
                found.append(reading.by_row(pa.array(codes, pa.string())))
    return pc.coalesce(*found) if found else None


def with_currencies(
    tables: dict[str, pa.Table], ours: str | None, faults: list[Fault]
) -> dict[str, pa.Table]:
    """Where only one currency is named anywhere, the cells say nothing new."""
    named = {ours} | {
        code and code.upper()
        for table in tables.values()
        for column in {"currency", IN_CELLS} & set(table.column_names)
        for code in pc.unique(table[column].cast(pa.string())).to_pylist()
    }
    settled = dict(tables)
    for name, table in tables.items():
        if IN_CELLS in table.column_names:
            settled[name] = table.drop_columns(IN_CELLS)
            if len(named - {None}) > 1:
                settled[name] = _merged(settled[name], table[IN_CELLS], faults)
    return settled


def _merged(table: pa.Table, in_cells: pa.ChunkedArray, faults: list[Fault]) -> pa.Table:
    if "currency" not in table.column_names:
        return table.append_column("currency", in_cells)
    stated = table["currency"].cast(pa.string())
    differ = pc.and_(
        pc.not_equal(pc.utf8_upper(stated), in_cells), pc.equal(pc.utf8_length(stated), 3)
    )
    for row in table.append_column(IN_CELLS, in_cells).filter(differ).to_pylist():
        problem = f"The amount is in {row[IN_CELLS]}, but the row's currency is {row['currency']}."
        severity: Severity = "error" if row.get("sku") else "fatal"
        where = {"sku": row.get("sku"), "file": row["file"], "row": row["row"]}
        faults.append(Fault("two_currencies", severity, problem, "Correct one of them.", **where))
    return table.drop_columns("currency").append_column("currency", pc.coalesce(stated, in_cells))
