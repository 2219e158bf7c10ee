"""Readings of the sales that cannot be what the file means."""

import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.files import Account
from lotwise.tasks.ingest.headers import Layout, Wanted
from lotwise.tasks.ingest.rows import NO_ITEM
from lotwise.tasks.ingest.shaping import BLANK
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.words import count, number

# A history is long from this many lines and days on.
_LINES, _DAYS = 20, 8
_NEARLY_ALL = 0.9
# The share of the lines beyond which the negative ones are hardly returns.
_MOST_RETURNS = 0.4


def absurdities(sales: pa.Table, account: Account, wanted: Wanted) -> list[Fault]:
    """Each names the column that is most likely wrong."""
    file, layout = next(iter(account.layouts.items()))

    def fault(column: str | None, problem: str, remedy: str) -> list[Fault]:
        return [Fault("absurd_reading", "warning", problem, remedy, file=file, column=column)]

    other_item = (
        f"Name the item's column: run `lotwise init` again with {wanted.flag('sku', 'HEADER')}"
    )
    items = len(pc.unique(sales["sku"]).drop_null())
    if not items:
        filled = account.rows - account.left_out[BLANK]
        if sales.num_rows or account.left_out[NO_ITEM]:
            return fault("sku", f"None of its {count(filled, 'row')} names an item.", other_item)
        remedy = f"If some of them are sales, name those with `keep` under {wanted.section}."
        return (
            fault(None, f"All its {count(filled, 'row')} are left out.", remedy) if filled else []
        )
    total, back = (
        pc.sum(own).as_py() or 0 for own in (sales["quantity"], pc.less(sales["quantity"], 0))
    )
    if total < 0 or (sales.num_rows >= _LINES and back > _MOST_RETURNS * sales.num_rows):
        problem = f"The sales add up to {number(total)} units. {back:,} of {sales.num_rows:,} lines"
        problem += " are negative, so these may be stock movements."
        return fault("quantity", problem, _other_sign(layout, wanted))
    is_long = sales.num_rows >= _LINES and items >= _NEARLY_ALL * sales.num_rows
    if is_long and len(pc.unique(sales["date"])) >= _DAYS:
        problem = f"{sales.num_rows:,} lines name {items:,} items, so hardly any sold twice."
        return fault("sku", problem + " These may be order numbers.", other_item)
    return []


def _other_sign(layout: Layout, wanted: Wanted) -> str:
    negate, sign = ("false", "+") if layout.recipe.negate else ("true", "-")
    at = layout.positions.get("quantity")
    remedy = (
        f"Under {wanted.section}, negate = {negate} turns the sign, and `keep` names the sales."
    )
    if at is None:
        return remedy
    flag = wanted.flag("quantity", sign + layout.title(at))
    return f"{remedy} To turn it now, run `lotwise init` again with {flag}"
