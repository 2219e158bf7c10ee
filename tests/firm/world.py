"""The truth: what is on each shelf, what suppliers will bring, and what it all costs.

It imports nothing from the product, and knows an order only from the file that its supplier gets.
Stock is counted in the morning. Then goods arrive, transfers leave, and customers buy.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from math import ceil, isclose

import holidays
import numpy as np

from tests.firm.terms import HISTORY_DAYS, START, on

POUND = 1.25
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_NEVER = 10**6


@dataclass(frozen=True)
class Conduct:
    """How far the world strays from what was agreed. All but the days are shares."""

    # Of orders, and of lines.
    late: float = 0.0
    early: float = 0.0
    most_days_off: int = 3
    short: float = 0.0
    refused: float = 0.0
    # Of a count, at most.
    count_error: float = 0.0
    # Of the items in each week: those whose price moves by up to 15%, and those bought elsewhere.
    repriced: float = 0.0
    bought_elsewhere: float = 0.0


@dataclass
class Line:
    order_id: str
    sku: str
    location: str
    supplier: str
    placed: int
    due: int
    quantity: float
    # What really happens: on the day that it `arrives`, it `brings` so much and is closed.
    arrives: int = 0
    brings: float = 0.0
    is_transfer: bool = False
    # Of a transfer: each lot's last day of sale and quantity.
    lots: list = field(default_factory=list)

    def received(self, day):
        return self.brings * (self.arrives < day)

    def is_open(self, day):
        return self.arrives >= day


@cache
def _calendar(region):
    country, _, part = region.partition("-")
    return holidays.country_holidays(country, subdiv=part or None)


class World:
    def __init__(self, terms, conduct):
        self.terms, self.conduct, self.day = terms, conduct, 0
        self.random = np.random.default_rng(list(terms.name.encode()))
        self.items = {row["sku"]: row for row in terms.tables["items"]}
        self.parts = defaultdict(dict)
        for row in terms.tables["components"]:
            self.parts[row["sku"]][row["component"]] = row["quantity"]
        self.lines, self.owed = [], [replace(order) for order in terms.customer_orders]
        # By sku and site: each lot's last day of sale and quantity, the oldest first.
        self.shelves = defaultdict(list)
        for (sku, site), quantity in terms.opening_stock.items():
            self.put(sku, site, quantity)
        days = len(next(iter(terms.demand.values())))
        # By sku and site, from the first day of the history: what the tills recorded.
        self.sold, self.sold_out = (defaultdict(lambda: np.zeros(days)) for _ in range(2))
        for (sku, site), demand in terms.demand.items():
            name = self.items.get(sku, {}).get("replaces", sku)
            self.sold[name, site][:HISTORY_DAYS] = demand[:HISTORY_DAYS]
        # By item, from the first planned day: its demand loose and in kits, and what it lost.
        self.wanted, self.lost = (defaultdict(lambda: np.zeros(days)) for _ in range(2))
        self.costs, self.counts, self.last_order = Counter(), {}, {}

    def stock(self, sku, site):
        return sum(quantity for _, quantity in self.shelves[sku, site])

    def put(self, sku, site, quantity, last_day=None):
        life = self.items.get(sku, {}).get("shelf_life_days", _NEVER)
        self.shelves[sku, site].append(
            [self.day + life - 1 if last_day is None else last_day, quantity]
        )
        self.shelves[sku, site].sort()

    def take(self, sku, site, quantity, good_until=0):
        """Take the oldest goods that keep long enough, or else the others. Returns them as lots."""
        taken, shelf = [], self.shelves[sku, site]
        for lot in sorted(shelf, key=lambda lot: lot[0] < good_until):
            if units := min(quantity, lot[1]):
                taken.append([lot[0], units])
                quantity, lot[1] = quantity - units, lot[1] - units
        shelf[:] = [lot for lot in shelf if lot[1]]
        return taken

    # Orders

    def accept(self, rows):
        """Take the rows of one order file. Returns the terms that the order breaks."""
        # A file has the supplier's own columns only where they differ from the firm's.
        own = {"order_quantity": "quantity", "order_price": "unit_price"}
        rows = [{theirs: row[ours] for theirs, ours in own.items()} | row for row in rows]
        lines = [self._line(row) for row in rows]
        self.lines += lines
        supplier = self.terms.row("suppliers", supplier=lines[0].supplier)
        self.costs["lines"] += sum(self.items[line.sku]["order_cost"] for line in lines)
        if not supplier:
            for line in lines:
                line.is_transfer, line.arrives, line.brings = True, line.due, line.quantity
            return []
        self._decide(lines)
        rate = POUND if supplier.get("currency") else 1
        values = [float(row["order_quantity"]) * float(row["order_price"]) * rate for row in rows]
        self._pay(supplier, lines, values)
        broken = [term for x in zip(lines, values, strict=True) for term in self._broken(*x)]
        if sum(values) < supplier.get("min_order_value", 0) - 0.01:
            broken.append("min_order_value")
        since = self.day - self.last_order.get(lines[0].supplier, -_NEVER)
        if 0 < since < 7 * supplier.get("review_weeks", 0):
            broken.append("review_weeks")
        self.last_order[lines[0].supplier] = self.day
        return broken

    def cancel(self, order_id):
        self.lines = [line for line in self.lines if line.order_id != order_id]

    def _line(self, row):
        case = self.terms.row("units", sku=row["sku"], unit=row.get("order_unit", ""))
        quantity = float(row["order_quantity"]) * case.get("factor", 1)
        due = int((np.datetime64(row["delivery_date"]) - np.datetime64(START)).astype(int))
        where = row["location"], row["supplier"]
        return Line(row["order_id"], row["sku"], *where, self.day, due, round(quantity, 6))

    def _decide(self, lines):
        conduct, random = self.conduct, self.random
        chance, days = random.random(), int(random.integers(1, conduct.most_days_off + 1))
        off = days * (chance < conduct.late) - days * (chance > 1 - conduct.early)
        for line in lines:
            chance = random.random()
            line.arrives, line.brings = max(line.due + off, self.day + 1), line.quantity
            if chance < conduct.refused:
                line.arrives, line.brings = self.day, 0
            elif chance > 1 - conduct.short:
                line.brings = ceil(line.quantity * random.uniform(0.4, 0.9))

    def _pay(self, supplier, lines, values):
        trucks = ceil(
            sum(x.quantity for x in lines) / supplier.get("truck_capacity", _NEVER) - 1e-9
        )
        is_free = sum(values) >= supplier.get("free_freight_value", np.inf) - 0.01
        self.costs["orders"] += supplier.get("order_cost", 0)
        self.costs["trucks"] += supplier.get("truck_cost", 0) * trucks * (not is_free)
        for line, value in zip(lines, values, strict=True):
            self.costs["premium"] += value - line.quantity * self.lowest_price(line.sku)

    def lowest_price(self, sku):
        return min((row["unit_price"] for row in self.terms.rows("offers", sku=sku)), default=0)

    def _broken(self, line, value):
        """The terms that a line breaks, under the row of the price list that suits it best."""
        today = on(self.day)
        rows = self.terms.rows("offers", sku=line.sku, supplier=line.supplier)
        rows = [x for x in rows if x.get("valid_from", today) <= today <= x.get("valid_to", today)]

        def broken(row):
            kept = {
                "price": isclose(value, line.quantity * row["unit_price"], rel_tol=1e-6),
                "min_quantity": line.quantity >= row.get("min_quantity", 0),
                "pack_size": line.quantity % row.get("pack_size", 1) == 0,
                "moq": line.quantity >= row.get("moq", 0),
                "max_lot": line.quantity <= row.get("max_lot", np.inf),
                "lead time": line.due >= self.ready(row, self.day),
                "calendar": self.delivers(row, line.due),
            }
            return [f"{term} of {line.sku}" for term, holds in kept.items() if not holds]

        return min(map(broken, rows), key=len, default=[f"no offer for {line.sku}"])

    # Calendars

    def _is_closed(self, offer, day, stops):
        return any(
            row["first_day"] <= on(day) <= row["last_day"]
            for row in self.terms.rows("closures", supplier=offer["supplier"], stops=stops)
            if row.get("sku", offer["sku"]) == offer["sku"]
        )

    def delivers(self, offer, day):
        supplier = self.terms.row("suppliers", supplier=offer["supplier"])
        weekdays = supplier.get("delivery_days", WEEKDAYS)
        return WEEKDAYS[on(day).weekday()] in weekdays and not self._is_closed(offer, day, None)

    def ready(self, offer, placed):
        """The first day that the lead time allows. Stops in production hold all but its transit."""
        supplier = self.terms.row("suppliers", supplier=offer["supplier"])
        days = offer.get("lead_time_days", supplier.get("lead_time_days"))

        def counts(day):
            return days is not None or _calendar(supplier["country"]).is_working_day(on(day))

        def after(count, stopping):
            day = placed
            while count:
                day += 1
                count -= counts(day) and not (
                    stopping and self._is_closed(offer, day, "production")
                )
            return day

        arrival = after(days or supplier["lead_time_working_days"], stopping=False)
        work = sum(map(counts, range(placed + 1, arrival + 1 - supplier.get("transit_days", 0))))
        return arrival + after(work, stopping=True) - after(work, stopping=False)

    # Trading

    def live(self, days):
        """Trade from this morning's count until that of `days` later."""
        for _ in range(days):
            self.counts[self.day] = {
                key: [list(x) for x in lots] for key, lots in self.shelves.items()
            }
            if self.day % 7 == 0:
                self._stray()
            self._move_goods()
            for order in self.owed:
                if order.due <= self.day and order.quantity:
                    order.quantity -= self._sell(order.sku, order.location, order.quantity)
            for (sku, site), demand in self.terms.demand.items():
                self._meet(sku, site, int(demand[HISTORY_DAYS + self.day]))
            self._close_day()

    def _stray(self):
        """Prices move, and two weeks' goods come with no order: always so for a new item."""
        for offer in self.terms.tables["offers"] if self.conduct.repriced else ():
            if self.random.random() < self.conduct.repriced:
                offer["unit_price"] = round(
                    offer["unit_price"] * self.random.uniform(0.85, 1.15), 2
                )
        for (sku, site), demand in self.terms.demand.items():
            is_new = self.terms.launches.get(sku) == self.day
            if is_new or self.random.random() < self.conduct.bought_elsewhere:
                self.put(sku, site, demand[HISTORY_DAYS + self.day :][:14].sum())

    def _move_goods(self):
        for line in self.lines:
            if line.arrives == self.day and not line.is_transfer and line.brings:
                self.put(line.sku, line.location, line.brings)
        for line in self.lines:
            if line.is_transfer and line.placed == self.day:
                line.lots = self.take(line.sku, line.supplier, line.quantity, line.due + 6)
                line.brings = sum(quantity for _, quantity in line.lots)
            for last_day, quantity in line.lots if line.arrives == self.day else ():
                self.put(line.sku, line.location, quantity, last_day)

    def _names(self, sku):
        """What is left of a replaced item is sold first."""
        return [name for name in (self.items[sku].get("replaces"), sku) if name]

    def _sell(self, sku, site, quantity, on_the_till=True):
        left = quantity
        for name in self._names(sku):
            taken = sum(units for _, units in self.take(name, site, left))
            left -= taken
            if taken and on_the_till:
                self.sold[name, site][HISTORY_DAYS + self.day] += taken
        return quantity - left

    def _meet(self, sku, site, wanted):
        parts = self.parts.get(sku, {sku: 1})
        makes = {
            part: sum(self.stock(name, site) for name in self._names(part)) // each
            for part, each in parts.items()
        }
        sold = min(wanted, *makes.values())
        for part, each in parts.items():
            self.wanted[part][self.day] += wanted * each
            self.lost[part][self.day] += max(wanted - makes[part], 0) * each
            self._sell(part, site, sold * each, on_the_till=part == sku)
        if sku in self.parts:
            self.sold[sku, site][HISTORY_DAYS + self.day] = sold
        self.sold_out[sku, site][HISTORY_DAYS + self.day] = not min(makes.values())

    def _close_day(self):
        for (sku, _), lots in self.shelves.items():
            while lots and lots[0][0] <= self.day:
                self.costs["waste"] += lots.pop(0)[1] * self.lowest_price(sku)
            holding = self.items.get(sku, {}).get("holding_cost_per_year", 0) / 364
            self.costs["holding"] += holding * sum(quantity for _, quantity in lots)
        self.day += 1
