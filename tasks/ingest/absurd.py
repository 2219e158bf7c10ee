"""Readings of the sales that cannot be what the file means."""

import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.ingest.files import Account
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.ingest.rows import NO_ITEM
from lotwise.tasks.ingest.shaping import BLANK
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.words import count, number

# A history is long from this many lines and days on.
_LINES, _DAYS = 20, 8
_NEARLY_ALL = 0.9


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
    if (total := pc.sum(sales["quantity"]).as_py() or 0) < 0:
        problem = f"The sales add up to {number(total)} units."
        negate, sign = ("false", "+") if layout.recipe.negate else ("true", "-")
        title = layout.title(layout.positions.get("quantity", 0))
        remedy = (
            f"If the signs are the wrong way round, set negate = {negate} under {wanted.section}, "
            f"or run `lotwise init` again with {wanted.flag('quantity', sign + title)}"
        )
        return fault("quantity", problem, remedy)
    is_long = sales.num_rows >= _LINES and items >= _NEARLY_ALL * sales.num_rows
    if is_long and len(pc.unique(sales["date"])) >= _DAYS:
        problem = f"{sales.num_rows:,} lines name {items:,} items, so hardly any sold twice."
        return fault("sku", problem + " These may be order numbers.", other_item)
    return []
