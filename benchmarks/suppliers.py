"""Lead times learnt from real receipts, and the time that 10,000 lines of replies take.

Each order of the SCMS data is predicted from the deliveries that had arrived before it was placed.
The orders and replies that are timed are generated.
"""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
from pydifact.segmentcollection import Interchange

from benchmarks.measure import print_table
from lotwise.models.common.lead_times import FEWEST_DELIVERIES, spread, typical
from lotwise.tasks.release.formats.document import Line, Order, Party
from lotwise.tasks.release.numbering import release
from lotwise.tasks.release.replies.receive import receive
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import create_ledger, open_ledger, transaction
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.replies.letters import drop, edifact, ubl, x12

TODAY, DUE, LINES = date(2026, 1, 5), date(2026, 1, 12), 10_000
SKUS = [f"A{number:05}" for number in range(LINES)]
REPLIES: dict[str, Callable[[], bytes]] = {
    "X12 855": lambda: x12(
        "855", "BAK*00*AC*PO1" + "".join(f"~PO1**10*EA*5**BP*{x}~ACK*IQ*6*EA" for x in SKUS)
    ),
    "EDIFACT ORDRSP": lambda: edifact(
        "ORDRSP", "BGM+231+1+4'RFF+ON:PO1" + "".join(f"'LIN++3+{x}:IN'QTY+113:6" for x in SKUS)
    ),
    "UBL OrderResponse": lambda: ubl(
        "PO1", "CA", *(f"<b:ID>{n + 1}</b:ID><b:Quantity>6</b:Quantity>" for n in range(LINES))
    ),
    "CSV": lambda: ("order_id,sku,quantity\n" + "".join(f"PO1,{x},6\n" for x in SKUS)).encode(),
}


def main(shared: Path) -> None:
    receipts = pd.read_parquet(shared / "data" / "scms" / "receipts.parquet")
    header = ("Estimate", "Orders", "Mean error, days", "Median error", "Within 2 spreads")
    print_table(header, _lead_times(receipts))
    print_table(("Reply", "CPU seconds", "Ratio to pydifact's parse alone"), _reading())


def _lead_times(receipts: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    orders = receipts.drop_duplicates(["supplier", "order_id", "order_date", "date"])
    ordered, arrived = pd.to_datetime(orders["order_date"]), pd.to_datetime(orders["date"])
    orders = orders.assign(ordered=ordered, arrived=arrived, days=(arrived - ordered).dt.days)
    orders = orders[orders["days"] >= 0].sort_values(["arrived", "ordered"])
    days, suppliers = orders["days"].to_numpy(float), pd.factorize(orders["supplier"])[0]
    estimates: dict[str, list[tuple[float, float]]] = {}
    for known, supplier, actual in zip(
        orders["arrived"].searchsorted(orders["ordered"]), suppliers, days, strict=True
    ):
        past = days[:known]
        own = past[suppliers[:known] == supplier]
        if len(own) >= FEWEST_DELIVERIES:
            for name, guess, sd in (
                ("Each supplier's own (Lotwise)", typical(own), spread(own)),
                ("One median for all", np.median(past), past.std(ddof=1)),
                ("One mean for all", past.mean(), past.std(ddof=1)),
                ("One median for all, of the latest 50", typical(past), spread(past)),
            ):
                estimates.setdefault(name, []).append((abs(actual - guess), sd))
    for name, rows in estimates.items():
        error, sd = np.array(rows).T
        figures = (
            f"{error.mean():.1f}",
            f"{np.median(error):.0f}",
            f"{(error <= 2 * sd).mean():.0%}",
        )
        yield name, f"{len(error):,}", *figures


def _reading() -> Iterator[tuple[object, ...]]:
    text, started = REPLIES["EDIFACT ORDRSP"]().decode(), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        Interchange.from_str(text)
    peer = time.process_time() - started
    for name, content in REPLIES.items():
        with tempfile.TemporaryDirectory() as folder:
            drop(workspace := _with_one_order(Path(folder)), content())
            started = time.process_time()
            received = receive(workspace, Settings(), TODAY)
            seconds = time.process_time() - started
        assert len(received.notices) == LINES, "every line is short"
        yield name, f"{seconds:.1f}", f"{seconds / peer:.1f}"


def _with_one_order(workspace: Path) -> Path:
    lines = tuple(Line(sku, Decimal(10), 10, Decimal(1), Decimal(5)) for sku in SKUS)
    parties = Party("", "Buyer"), Party("S", "S"), Party("main", "main")
    create_ledger(store := Store(workspace))
    with open_ledger(workspace) as ledger, transaction(ledger):
        ledger.execute("INSERT INTO runs VALUES ('1', ?, '', '', 'UTC', '', '{}')", (TODAY,))
        ledger.execute(
            "INSERT INTO orders (order_id, run_id, kind, supplier, location, order_date, "
            "delivery_date, status) VALUES ('PO1', '1', 'purchase', 'S', 'main', ?, ?, 'released')",
            (TODAY, DUE),
        )
        ledger.executemany(
            "INSERT INTO lines (order_id, sku, proposed, quantity, pack_size, closes_on) "
            "VALUES ('PO1', ?, 10, 10, 1, ?)",
            [(sku, DUE) for sku in SKUS],
        )
        order = Order("PO1", "purchase", TODAY, DUE, "csv", 0, "EUR", *parties, lines)
        release(ledger, store, Settings(), order)
    return workspace
