"""Tell totals from items. An item may be called Total, so a label alone makes no totals row."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags, Floats, Ints
from lotwise.tasks.ingest.conventions import Sheet
from lotwise.tasks.workspace.tables import Kind

TOTAL_LABEL = (
    r"(?i)^[* ]*(?:(?:grand|sub|report|overall)[ -]?)?"
    r"(?:totals?|totale|totaal|sum|summe|gesamt(?:summe|ergebnis)?|somme|suma|summa|razem)"
    r"(?: (?:g[eé]n[eé]ral|gesamt|of|all|sales|sold|stock|units|items|quantity|qty|20\d\d))*"
    r"(?: for .*| ?\(.*\))?[ :*]*$"
)
# `Total A001` or `Total for A001`, with the name of what it closes. An item may be called so too.
TOTAL_OF = (
    r"(?is)^[* ]*(?:grand |sub ?)?(?:totals?|totale|totaal|summe|gesamt)(?::? (?:for )?(.*))?:?$"
)


def find_totals(sheet: Sheet, table: pa.Table, filled: Flags) -> Flags:
    """Labelled rows that lack a required cell, and labelled or nameless ones that sum others."""
    readings = sheet.readings.values()
    ids = [r for r in readings if r.column.required and r.column.kind is Kind.ID]
    nameless = ~np.logical_or.reduce([reading.filled() for reading in ids])
    labelled, incomplete = np.zeros((2, len(filled)), bool)
    for reading in readings:
        if reading.texts is not None:
            labels = reading.flags(pc.match_substring_regex(reading.texts, TOTAL_LABEL))
            labelled |= labels & nameless if reading.column.kind is Kind.TEXT else labels
        if reading.column.required:
            incomplete |= np.asarray(table[reading.column.name].is_null())
    totals = labelled & incomplete
    if "quantity" in sheet.readings and "date" not in sheet.readings:
        # Above the last row, a Total without a quantity is the broken row of an item.
        last = sheet.rows == sheet.rows[filled].max(initial=0)
        totals &= np.asarray(table["quantity"].is_valid()) | last
    if {"date", "quantity"} <= sheet.readings.keys() and not sheet.layout.wide:
        totals |= _undated_subtotals(table, filled & ~sheet.headers)
    counted = filled & ~totals
    suspects = np.unique(sheet.rows[counted & (labelled | nameless)])
    for name, reading in sheet.readings.items():
        if len(suspects) and reading.column.kind is Kind.NUMBER:
            # By row of the file, which may have a column for each week.
            amounts = np.bincount(sheet.rows, np.where(counted, table[name].fill_null(0), 0))
            # Two suppliers may well have one lead time, so a term needs two rows to be a sum of.
            if np.count_nonzero(amounts) > (1 if name == "quantity" else 2):
                totals |= np.isin(sheet.rows, _sums_among(suspects, amounts.astype(float)))
    return totals


def _undated_subtotals(table: pa.Table, filled: Flags) -> Flags:
    """The rows without a date, if each is the sum of the lines above it, or each of those below.

    Subtotals nest, so such a sum may reach back, or on, to any other of these rows.
    """
    none = np.zeros(len(filled), bool)
    if not table["date"].null_count:
        return none
    counted = filled & np.asarray(table["quantity"].is_valid())
    dated = np.asarray(table["date"].is_valid())
    lines, suspects = np.flatnonzero(counted & dated), np.flatnonzero(counted & ~dated)
    if not len(suspects) or len(lines) < 2:
        return none
    amounts = np.asarray(table["quantity"].fill_null(0))
    running = np.cumsum(np.where(counted & dated, amounts, 0))
    bounds = np.round([0, *running[suspects], running[-1]], 3)
    for sign, encloses in ((-1, suspects[-1] > lines[-1]), (1, suspects[0] < lines[0])):
        reached = np.round(running[suspects] + sign * amounts[suspects], 3)
        if encloses and np.isin(reached, bounds).all():
            return counted & ~dated
    return none


def _sums_among(suspects: Ints, amounts: Floats) -> Ints:
    """All the suspects if they are the others' subtotals and totals, or the last if it sums all."""
    own, others = amounts[suspects], np.delete(amounts, suspects)
    subtotals = own[~np.isclose(own, others.sum())]
    add_up = not len(subtotals) or np.isclose(subtotals.sum(), others.sum())
    # With no more rows than suspects, an item only sells as much as its neighbour.
    if add_up and len(suspects) < np.count_nonzero(others):
        return suspects
    return suspects[-1:] if own[-1] and np.isclose(2 * own[-1], amounts.sum()) else suspects[:0]
