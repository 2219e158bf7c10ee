from collections import Counter

import pandas as pd
import pytest

from tests.workspaces import build, row, week

pytestmark = pytest.mark.usefixtures("no_report")

DEMAND = {"listed": 30, "unlisted": 30}


def test_eight_weeks_buy_nothing_twice(tmp_path):
    """One item's orders come back in `open_orders`; the other's are known only to the ledger."""
    terms = {"item": {"order_cost": 3}, "offer": {"pack_size": 12}}
    shop = build(tmp_path, DEMAND, supplier={"lead_time_days": 14}, **terms)
    stock, placed, bought = dict.fromkeys(DEMAND, 60), [], Counter()
    for number in range(1, 9):
        today = week(number)
        coming = [line for line in placed if line["due_date"] >= today]
        shop.write(
            stock=[row(sku=sku, quantity=quantity) for sku, quantity in stock.items()],
            open_orders=[line for line in coming if line["sku"] == "listed"] or None,
        )
        for file in shop.run(as_of=today).files:
            for line in pd.read_csv(file, parse_dates=["delivery_date"]).itertuples():
                due = line.delivery_date.date()
                placed.append(row(sku=line.sku, quantity=line.quantity, due_date=due))
                bought[line.sku] += line.quantity
            file.unlink()  # collected by the supplier
        assert shop.run(as_of=today).files == []
        for sku, demand in DEMAND.items():
            due = [one for one in placed if (one["sku"], one["due_date"]) == (sku, today)]
            stock[sku] += sum(line["quantity"] for line in due) - demand
            assert stock[sku] >= 0

    # Weeks 3 to 10 need 240, and the last lot may reach up to three weeks and a pack further.
    assert 240 <= bought["listed"] == bought["unlisted"] <= 240 + 3 * 30 + 12
