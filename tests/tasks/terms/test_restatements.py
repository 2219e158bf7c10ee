"""Saying the same thing in another way changes no order. Each seeded item is one example."""

import numpy as np
import pandas as pd
import pytest

from tests.workspaces import PARTIES, TODAY, Workspace, week

ITEMS, WEEKS = 24, 30
# By the unit that an item is stocked in: other units, with how many stock units make one.
UNITS = {"pcs": {"dozen": 12, "case": 8, "pallet": 320}, "kg": {"g": 0.001, "t": 1000, "case": 8}}
RATES = {"GBP": 1.17, "JPY": 0.006, "USD": 0.92}


def plain(chance):
    """Noisy sales, price breaks, rival suppliers, joint orders and trucks, all in stock units."""
    skus = pd.Series([f"I{n:02}" for n in range(ITEMS)])

    def whole(low, high):
        return chance.integers(low, high, ITEMS)

    level = whole(3, 60)
    weeks = [week(-n) for n in range(WEEKS)]
    sales = pd.MultiIndex.from_product([weeks, skus], names=["date", "sku"]).to_frame(index=False)
    price = whole(100, 900) / 100
    offer = pd.DataFrame(
        {"sku": skus, "supplier": [f"S{n}" for n in whole(0, 4)], "unit_price": price}
    ).assign(min_quantity=0, pack_size=chance.choice([1, 4, 8], ITEMS), moq=whole(0, 30))
    return {
        "sales": sales.assign(quantity=6 * chance.poisson(np.tile(level, WEEKS) / 6)),
        "stock": pd.DataFrame({"sku": skus, "quantity": 6 * whole(2, 10), "reserved": 0}),
        "items": pd.DataFrame({"sku": skus, "unit": chance.choice(list(UNITS), ITEMS)}).assign(
            order_cost=whole(0, 8)
        ),
        "offers": pd.concat(
            [
                offer,
                offer[:8].assign(min_quantity=96, unit_price=(0.9 * price[:8]).round(2)),
                offer[4:12].assign(supplier="RIVAL", unit_price=price[4:12] + 0.13),
            ],
            ignore_index=True,
        ),
        "suppliers": pd.DataFrame(
            {"supplier": ["S0", "S1", "S2", "S3", "RIVAL"], "lead_time_days": [7, 10, 14, 7, 3]}
        ).assign(order_cost=[0, 0, 20, 0, 0], min_order_value=[0, 0, 0, 900, 0]),
        "open_orders": pd.DataFrame(
            {"sku": skus, "quantity": 6 * whole(1, 5), "received": 0, "due_date": week(2)}
        )[::3],
        "customer_orders": pd.DataFrame({"sku": skus, "quantity": 6 * whole(1, 3)}).assign(
            due_date=chance.choice([None, week(0), week(2, 3)], ITEMS)
        )[::2],
    }


def in_other_units(tables, chance):
    stocked_in = tables["items"].set_index("sku")["unit"]
    columns = {
        "sales": ["quantity"],
        "stock": ["quantity"],
        "open_orders": ["quantity", "received"],
        "customer_orders": ["quantity"],
        "offers": ["min_quantity", "pack_size", "moq"],
    }
    restated = {"units": pd.DataFrame({"unit": ["case", "pallet"], "factor": [8, 320]})}
    for name, quantities in columns.items():
        rows, stock_unit = tables[name], tables[name]["sku"].map(stocked_in)
        unit = [chance.choice([own, *UNITS[own]]) for own in stock_unit]
        factor = np.array([UNITS[own].get(u, 1) for own, u in zip(stock_unit, unit, strict=True)])
        restated[name] = rows.assign(unit=unit, **{n: rows[n] / factor for n in quantities})
    restated["offers"]["unit_price"] *= factor
    return restated


def in_other_currencies(tables, chance):
    suppliers = tables["suppliers"].assign(currency=chance.choice(list(RATES), 5))
    for name in ("order_cost", "min_order_value"):
        suppliers[name] /= suppliers["currency"].map(RATES)
    currency = tables["offers"]["supplier"].map(suppliers.set_index("supplier")["currency"])
    list_price = tables["offers"]["unit_price"] / currency.map(RATES) / 0.8
    return {
        "suppliers": suppliers,
        "offers": tables["offers"].assign(unit_price=list_price, discount=0.2),
        "rates": pd.DataFrame({"currency": list(RATES), "rate": RATES.values(), "date": TODAY}),
    }


def partly_in_kits(tables, chance):
    """Some of each row is in a kit of 3, or in a kit of two such kits."""
    skus = tables["items"]["sku"]
    restated = {
        "components": pd.concat(
            [
                pd.DataFrame({"sku": "three-" + skus, "component": skus, "quantity": 3}),
                pd.DataFrame({"sku": "six-" + skus, "component": "three-" + skus, "quantity": 2}),
            ]
        )
    }
    for name in ("sales", "stock", "customer_orders"):
        rows = tables[name]
        sixes = chance.integers(0, rows["quantity"] // 6 + 1)
        threes = chance.integers(0, (rows["quantity"] - 6 * sixes) // 3 + 1)
        parts = {"": rows["quantity"] - 6 * sixes - 3 * threes, "three-": threes, "six-": sixes}
        restated[name] = pd.concat(
            rows.assign(sku=kit + rows["sku"], quantity=n) for kit, n in parts.items()
        )
    return restated


def also_reserved(tables, chance):
    ordered = tables["stock"]["sku"].map(tables["customer_orders"].set_index("sku")["quantity"])
    return {"stock": tables["stock"].assign(reserved=ordered * chance.choice([0.5, 1], ITEMS))}


def orders(path, tables):
    done = Workspace(path).write(**tables).configure(PARTIES).run("--dry-run")
    assert done.json["summary"]["errors"] == 0
    columns = ["sku", "supplier", "delivery_date", "quantity", "unit_price"]
    return done.table("orders")[columns].sort_values(columns, ignore_index=True)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    tables = plain(np.random.default_rng(18))
    return tables, orders(tmp_path_factory.mktemp("plain"), tables)


@pytest.mark.parametrize(
    "restate", [in_other_units, in_other_currencies, partly_in_kits, also_reserved]
)
def test_the_orders_stay_the_same(original, restate, tmp_path):
    tables, expected = original
    assert len(expected) > ITEMS / 2
    found = orders(tmp_path, tables | restate(tables, np.random.default_rng(1)))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
