"""A firm whose twelve items each sell 10 a day and cost 10. An order cost of 40 makes a lot 350."""

import shutil
from dataclasses import dataclass
from datetime import timedelta

from tests.workspaces import PARTIES, TODAY, Workspace, build, row, week

SKUS = list("ABCDEFGHIJKL")


def counts(usual, **others):
    """The stock table. An item whose count is None has no row."""
    stock = dict.fromkeys(SKUS, usual) | others
    return "sku,quantity\n" + "".join(f"{k},{n}\n" for k, n in stock.items() if n is not None)


def offers(usual=10, **others):
    """The offers table. An item's value is its price, or its columns."""
    cells = {k: v if isinstance(v, dict) else {"unit_price": v} for k, v in others.items()}
    return [row(sku=sku, supplier="S", unit_price=usual) | cells.get(sku, {}) for sku in SKUS]


def daily_sales(until=None, **columns):
    days = [TODAY + timedelta(day) for day in range(-91, 42)]
    return [
        row(date=day, sku=sku, quantity=10, **columns)
        for sku in SKUS
        for day in days
        if day < (until or {}).get(sku, days[-1])
    ]


def firm(path, stock, lead_time=7, order_cost=40, settings="", **tables):
    return build(
        path,
        dict.fromkeys(SKUS, 70),
        PARTIES + settings,
        item=row(order_cost=order_cost, holding_cost_per_year=2.5),
        supplier=row(lead_time_days=lead_time, delivery_days=""),
        **{"sales": daily_sales(), "stock": stock} | tables,
    )


def copy(shop, path):
    return Workspace(shutil.copytree(shop.path, path / "shop"))


@dataclass(frozen=True)
class Monday:
    """A run, as a buyer sees it."""

    outcome: object

    def lines(self, status):
        orders = self.outcome.table("orders")
        return orders[orders["status"] == status].groupby("sku")["quantity"].sum().to_dict()

    @property
    def released(self):
        return self.lines("released")

    @property
    def held(self):
        """The rules that hold each item."""
        return self.outcome.table("holds").groupby("sku")["rule"].agg(" ".join).to_dict()

    def order_id(self, status):
        orders = self.outcome.table("orders")
        (order_id,) = set(orders.loc[orders["status"] == status, "order_id"])
        return order_id

    def told(self, kind):
        faults = self.outcome.table("exceptions")
        return faults[faults["kind"] == kind]


def monday(shop, number, *flags, **tables):
    return Monday(shop.write(**tables).run(*flags, as_of=week(number)))
