"""The exports that a firm writes of its world each Monday, with the habits of its systems."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
import pandas as pd

from tests.firm.terms import HISTORY_DAYS, START, on
from tests.firm.world import POUND

# How `open_orders` names an order and its supplier, if it lists them at all.
LISTINGS = ("nothing", "our ids", "no ids", "erp numbers", "erp vendors", "one contract")
RECEIPTS = ("nothing", "our ids", "no ids", "latest days")
_IN_CASES = ("min_quantity", "pack_size", "moq", "max_lot")
_MONEY = ("order_cost", "truck_cost", "min_order_value", "free_freight_value")
_PROMOTIONS_KNOWN_DAYS = 91


@dataclass(frozen=True)
class Books:
    listing: str = "our ids"
    receipts: str = "nothing"
    # The age of the stock count.
    count_days: int = 0
    # Whether the sales say on which days there was nothing to sell.
    flags_stock_outs: bool = True
    # The days that one row of sales adds up.
    sales_days: int = 1

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng([seed, 100])
        listing, receipts = (str(random.choice(habits)) for habits in (LISTINGS, RECEIPTS))
        return cls(listing, receipts, int(random.choice([0, 0, 3, 14])), random.random() < 0.5)

    def exports(self, world):
        """Every input table, by name."""
        today = on(world.day)
        rows = dict(world.terms.tables) | {
            "offers": [_as_listed(world.terms, row) for row in world.terms.tables["offers"]],
            "suppliers": [_in_its_money(row) for row in world.terms.tables["suppliers"]],
            "promotions": [
                row
                for row in world.terms.tables["promotions"]
                if (row["first_day"] - today).days < _PROMOTIONS_KNOWN_DAYS
            ],
            "stock": list(self._stock(world)),
            "open_orders": list(self._open_orders(world)),
            "receipts": list(self._receipts(world)),
            "customer_orders": [
                {"sku": x.sku, "location": x.location, "quantity": x.quantity}
                | {"due_date": on(x.due), "extra": "yes"}
                for x in world.owed
                if x.placed <= world.day and x.quantity
            ],
        }
        unknown = {sku for sku, day in world.terms.launches.items() if day > world.day}
        tables = {n: [x for x in table if x.get("sku") not in unknown] for n, table in rows.items()}
        return {n: pd.DataFrame(table) for n, table in tables.items()} | {
            "sales": self._sales(world)
        }

    def to_come(self, line, day):
        """What the books show as still to come of a line, or None if they cannot tell."""
        if not line.brings and not line.is_transfer:  # Its supplier has said so.
            return 0
        is_as_asked = (line.arrives, line.brings) == (line.due, line.quantity)
        if self.listing != "nothing" or is_as_asked or min(line.due, line.arrives) >= day:
            return line.quantity * line.is_open(day)
        return None

    def _sales(self, world):
        keys, days = list(world.sold), HISTORY_DAYS + world.day
        sold = np.array([world.sold[key][:days] for key in keys])
        out = np.array([world.sold_out[key][:days] for key in keys]) * self.flags_stock_outs
        shape = len(keys), -1, self.sales_days
        sold, out = sold.reshape(shape).sum(axis=2), out.reshape(shape).mean(axis=2)
        row, day = np.nonzero(sold + out)
        ids = pd.DataFrame(keys, columns=["sku", "location"]).iloc[row]
        dates = np.datetime64(START) + (day * self.sales_days - HISTORY_DAYS)
        return ids.assign(date=dates, quantity=sold[row, day], in_stock=1 - out[row, day])

    def _stock(self, world):
        day = max(world.day - self.count_days, 0)
        for (sku, site), lots in world.counts.get(day, world.shelves).items():
            error = world.conduct.count_error
            factor = 1 + np.random.default_rng(crc32(f"{sku}{site}{day}".encode())).uniform(
                -error, error
            )
            perishes = "shelf_life_days" in world.items.get(sku, {})
            counted = {"count_date": on(day)} if self.count_days else {}
            for last_day, quantity in lots or [(None, 0)]:
                expiry = {"expiry_date": on(last_day)} if perishes and quantity else {}
                row = {"sku": sku, "location": site, "quantity": round(factor * quantity)}
                yield row | counted | expiry

    def _open_orders(self, world):
        for line in world.lines if self.listing != "nothing" else ():
            if line.is_open(world.day):
                number = f"45{crc32(line.order_id.encode()) % 10**8:08}"
                ids = {"our ids": line.order_id, "no ids": None, "one contract": "4600000001"}
                vendor = f"V{crc32(line.supplier.encode()) % 10**6}"
                yield _about(line) | {
                    "order_id": ids.get(self.listing, number),
                    "supplier": vendor if self.listing == "erp vendors" else line.supplier,
                    "quantity": line.quantity,
                    "due_date": on(line.due),
                }

    def _receipts(self, world):
        since = world.day - 7 if self.receipts == "latest days" else 0
        for line in world.lines if self.receipts != "nothing" else ():
            if line.received(world.day) and line.arrives >= since:
                yield _about(line) | {
                    "order_id": None if self.receipts == "no ids" else line.order_id,
                    "supplier": line.supplier,
                    "quantity": line.brings,
                    "date": on(line.arrives),
                }


def _about(line):
    return {"sku": line.sku, "location": line.location}


def _in_its_money(supplier):
    rate = POUND if supplier.get("currency") else 1
    return supplier | {term: supplier[term] / rate for term in _MONEY if term in supplier}


def _as_listed(terms, offer):
    """An offer in its supplier's currency and, where the item has cases, by the case."""
    rate = POUND if terms.row("suppliers", supplier=offer["supplier"]).get("currency") else 1
    case = terms.row("units", sku=offer["sku"]) if "pack_size" in offer else {}
    size = case.get("factor", 1)
    limits = {term: offer[term] / size for term in _IN_CASES if term in offer}
    price = round(offer["unit_price"] * size / rate, 9)
    return offer | limits | {"unit_price": price, "unit": case.get("unit")}
