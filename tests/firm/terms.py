"""A firm's catalogue and terms, as the rows of its input tables, and the demand that it will meet.

Each feature is on or off by the seed, so that every two meet often. One that is on always touches
the first supplier and some of its items.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import ceil

import numpy as np

# Days count from this Monday, the first that is planned. The sales begin earlier.
START, HISTORY_DAYS, FUTURE_DAYS = date(2025, 3, 3), 7 * 78, 7 * 80
HOLDING_RATE = 0.25
LEAD_TIMES = (3, 7, 12, 14, 20, 30)
JOINT_TERMS = ("order_cost", "truck_cost", "min_order_value")
_CHANCE = 0.4
_FEATURES = {}


def on(day):
    return START + timedelta(int(day))


@dataclass
class CustomerOrder:
    sku: str
    location: str
    placed: int
    due: int
    quantity: float


@dataclass
class Terms:
    """Every id starts with `name`, so that several firms can share a workspace."""

    name: str
    # The site that buys.
    site: str
    features: frozenset = frozenset()
    tables: dict = field(default_factory=lambda: defaultdict(list))
    # By sku and site, from the first day of the history.
    demand: dict = field(default_factory=dict)
    customer_orders: list = field(default_factory=list)
    # By sku and site, on the first morning.
    opening_stock: dict = field(default_factory=dict)
    # By sku: the day on which a new item first appears in the books.
    launches: dict = field(default_factory=dict)
    # The items whose own terms put their target out of reach.
    limited: set = field(default_factory=set)

    def rows(self, table, **wanted):
        return [x for x in self.tables[table] if all(x.get(k) == v for k, v in wanted.items())]

    def row(self, table, **wanted):
        return next(iter(self.rows(table, **wanted)), {})

    @property
    def is_joint(self):
        return any(row.get(term) for row in self.tables["suppliers"] for term in JOINT_TERMS)


def generate(seed, features=None):
    """The firm of this seed. With `features`, just those are on, which cuts a failure down."""
    chances = np.random.default_rng([seed, 0]).random(len(_FEATURES))
    drawn = {n for n, x in zip(_FEATURES, chances, strict=True) if x < _FEATURES[n][1]}
    draft = _Draft(seed, frozenset(drawn if features is None else features))
    for number, (name, (add, _)) in enumerate(_FEATURES.items(), 2):
        if name in draft.terms.features:
            # Its own stream, so that switching one feature off leaves the others as they were.
            draft.random = np.random.default_rng([seed, number])
            add(draft)
    return draft.finished()


def all_features():
    return list(_FEATURES)


def feature(chance=_CHANCE):
    def register(add):
        _FEATURES[add.__name__] = add, chance
        return add

    return register


class _Draft:
    """A plain firm, to which the features add."""

    def __init__(self, seed, features):
        self.random = random = np.random.default_rng([seed, 1])
        name = f"f{seed:03}"
        self.terms = Terms(name, f"{name}-main", features)
        self.tables, self.seed = self.terms.tables, seed
        self.tables["locations"].append({"location": self.terms.site})
        # By sku: its mean demand in a week, loose and in kits, and what it costs.
        self.level, self.price = {}, {}
        self.fill_rate = float(random.choice([0.9, 0.95, 0.95, 0.98]))
        for number in range(random.integers(1, 4)):
            supplier = self.add_supplier(f"S{number}", int(random.choice(LEAD_TIMES)))
            for _ in range(random.integers(2, 8)):
                self.add_item(supplier, float(np.clip(random.lognormal(3, 1.1), 1, 500)))
        self.sold_items = list(self.tables["items"])

    def add_supplier(self, name, lead_time_days):
        row = {"supplier": f"{self.terms.name}-{name}", "lead_time_days": lead_time_days}
        self.tables["suppliers"].append(row)
        return row["supplier"]

    def add_item(self, supplier, level):
        sku = f"{self.terms.name}-{len(self.level):02}"
        self.level[sku] = level
        self.price[sku] = price = round(float(self.random.lognormal(2.3, 0.8)), 2)
        item = {"sku": sku, "fill_rate": self.fill_rate, "order_cost": 0.0}
        self.tables["items"].append(item | {"holding_cost_per_year": HOLDING_RATE * price})
        self.tables["offers"].append({"sku": sku, "supplier": supplier, "unit_price": price})
        if level:
            self.terms.demand[sku, self.terms.site] = self.rates(level)
        return self.tables["items"][-1]

    def rates(self, a_week):
        """Mean demand by day, with a week-to-week noise of its own."""
        shape = self.random.uniform(0.1, 0.4) ** -2
        noise = self.random.gamma(shape, 1 / shape, (HISTORY_DAYS + FUTURE_DAYS) // 7)
        return a_week / 7 * noise.repeat(7)

    def suppliers(self):
        """The first supplier, and about half of the others that sell anything."""
        rows = [row for row in self.tables["suppliers"] if self.offers_of(row)]
        return [row for n, row in enumerate(rows) if n == 0 or self.random.random() < 0.5]

    def items(self, share=0.4):
        """One of the first supplier's items, and a share of the others."""
        first = self.random.integers(2)
        chosen = self.random.random(len(self.sold_items)) < share
        return [row for n, row in enumerate(self.sold_items) if n == first or chosen[n]]

    def offers_of(self, supplier):
        """The first row of each item that has this as its first supplier."""
        firsts = {row["sku"]: row for row in reversed(self.tables["offers"])}.values()
        return [row for row in firsts if row["supplier"] == supplier["supplier"]][::-1]

    def offer(self, item):
        return self.terms.row("offers", sku=item["sku"])

    def weekly_value(self, supplier):
        return sum(self.level[x["sku"]] * self.price[x["sku"]] for x in self.offers_of(supplier))

    def cost_for_cycle(self, supplier):
        """The cost of an order at which the economic cycle is one to six weeks."""
        holding = self.weekly_value(supplier) * HOLDING_RATE / 52
        return round(holding * self.random.uniform(1, 6) ** 2 / 2, 2)

    def units(self, item, low, high):
        """So many weeks of the item's demand, in its packs."""
        pack = self.offer(item).get("pack_size", 1)
        return pack * ceil(self.level[item["sku"]] * self.random.uniform(low, high) / pack)

    def lead_time(self, offer):
        supplier = self.terms.row("suppliers", supplier=offer["supplier"])
        usual = supplier.get("lead_time_days") or 1.4 * supplier["lead_time_working_days"]
        return offer.get("lead_time_days", usual)

    def longest_gap(self, offer):
        """The most weeks between two deliveries of an offer."""
        supplier = self.terms.row("suppliers", supplier=offer["supplier"])
        closures = self.terms.rows("closures", supplier=offer["supplier"])
        closed = [x for x in closures if x.get("sku", offer["sku"]) == offer["sku"]]
        days = sum((x["last_day"] - x["first_day"]).days + 1 for x in closed)
        return supplier.get("review_weeks", 1) + ceil(days / 7)

    def finished(self):
        terms, random = self.terms, np.random.default_rng([self.seed, 99])
        for item in self.sold_items:
            sku, offer = item["sku"], self.offer(item)
            room = min(item.get("max_stock", np.inf), offer.get("max_lot", np.inf))
            weeks = min(item.get("shelf_life_days", np.inf) / 7, room / self.level[sku])
            if weeks < self.longest_gap(offer) + 1 + ("shops" in terms.features):
                terms.limited.add(sku)
            days = random.uniform(0.5, 1) * self.lead_time(offer) + random.uniform(0, 28)
            days = min(days, item.get("shelf_life_days", np.inf) / 2)
            stock = min(self.level[sku] * days / 7, item.get("max_stock", np.inf))
            terms.opening_stock.setdefault((sku, terms.site), 0)
            terms.opening_stock[item.get("replaces", sku), terms.site] = round(stock)
        for (sku, site), rates in terms.demand.items():
            if site != terms.site and sku in self.level:
                terms.opening_stock[sku, site] = round(7 * rates.mean())
        terms.demand = {key: random.poisson(rates) for key, rates in terms.demand.items()}
        return terms


# What is sold


@feature()
def season(draft):
    days = np.arange(HISTORY_DAYS + FUTURE_DAYS) + draft.random.uniform(0, 364)
    for rates in draft.terms.demand.values():
        rates *= 1 + 0.3 * np.sin(2 * np.pi * days / 364)


@feature()
def promotions(draft):
    for item in draft.items():
        for week in range(draft.random.integers(-78, -68), FUTURE_DAYS // 7, 10):
            days = slice(HISTORY_DAYS + 7 * week, HISTORY_DAYS + 7 * week + 7)
            draft.terms.demand[item["sku"], draft.terms.site][days] *= 2
            row = {"sku": item["sku"], "first_day": on(7 * week), "last_day": on(7 * week + 6)}
            draft.tables["promotions"].append(row)
        draft.level[item["sku"]] *= 1.1


@feature()
def kit(draft):
    name, level = f"{draft.terms.name}-kit", draft.random.uniform(2, 20)
    draft.terms.demand[name, draft.terms.site] = draft.rates(level)
    for item in draft.items(0.15):
        each = int(draft.random.integers(1, 4))
        draft.tables["components"].append({"sku": name, "component": item["sku"], "quantity": each})
        draft.level[item["sku"]] += each * level


@feature()
def shops(draft):
    terms, sites = draft.terms, [f"{draft.terms.name}-shop{n}" for n in range(2)]
    for site in sites:
        days = int(draft.random.integers(1, 4))
        row = {"location": site, "supplied_from": terms.site, "lead_time_days": days}
        draft.tables["locations"].append(row)
    for item in draft.items():
        rates = terms.demand.pop((item["sku"], terms.site))
        terms.demand |= {(item["sku"], site): rates / len(sites) for site in sites}


@feature()
def successor(draft):
    item = draft.items(0)[0]
    item["replaces"] = old = f"{item['sku']}-old"
    draft.tables["items"].append({"sku": old, "status": "discontinued", "order_cost": 0.0})


@feature()
def last_sale_date(draft):
    item = draft.items(0)[0]
    last_day = int(draft.random.integers(90, 200))
    if not draft.terms.rows("components", component=item["sku"]):
        item["last_sale_date"] = on(last_day)
        for (sku, _), rates in draft.terms.demand.items():
            rates[HISTORY_DAYS + last_day + 1 :] *= sku != item["sku"]


@feature()
def customer_orders(draft):
    for item in draft.items(0.2):
        site = next(site for sku, site in draft.terms.demand if sku == item["sku"])
        for placed in draft.random.integers(0, 70, 2).tolist():
            due, quantity = placed + int(draft.random.integers(0, 20)), draft.units(item, 0.3, 1)
            draft.terms.customer_orders.append(
                CustomerOrder(item["sku"], site, placed, due, quantity)
            )


@feature()
def to_order(draft):
    item = draft.add_item(draft.tables["suppliers"][0]["supplier"], 0)
    item["status"] = "to_order"
    for placed in draft.random.integers(0, 100, 2).tolist():
        order = CustomerOrder(item["sku"], draft.terms.site, placed, placed + 21, 3)
        draft.terms.customer_orders.append(order)


# When it can come


@feature(0.75)
def mixed_lead_times(draft):
    for supplier in draft.suppliers():
        choices = draft.random.choice(LEAD_TIMES, 3, replace=False).tolist()
        for number, offer in enumerate(draft.offers_of(supplier)):
            if number != 2:
                offer["lead_time_days"] = choices[number % 3]


@feature(0.5)
def delivery_days(draft):
    for supplier in draft.suppliers():
        days = ["Mon", "Wed", "Tue,Fri", "Mon,Tue,Wed,Thu,Fri"]
        supplier["delivery_days"] = str(draft.random.choice(days))


@feature()
def working_days(draft):
    for supplier in draft.suppliers():
        supplier["lead_time_working_days"] = ceil(supplier.pop("lead_time_days") * 5 / 7)
        supplier["country"] = str(draft.random.choice(["DE", "GB-ENG", "IL"]))


def _closure(draft, supplier, **columns):
    first = int(draft.random.integers(20, 140))
    last = first + int(draft.random.integers(4, 18))
    row = {"supplier": supplier, "first_day": on(first), "last_day": on(last)}
    draft.tables["closures"].append(row | columns)


@feature()
def closure(draft):
    for supplier in draft.suppliers():
        _closure(draft, supplier["supplier"])


@feature()
def item_closure(draft):
    for item in draft.items(0.1):
        _closure(draft, draft.offer(item)["supplier"], sku=item["sku"])


@feature()
def production_stop(draft):
    for supplier in draft.suppliers():
        supplier["transit_days"] = 2
        _closure(draft, supplier["supplier"], stops="production")


@feature()
def review_weeks(draft):
    for supplier in draft.suppliers():
        supplier["review_weeks"] = int(draft.random.choice([2, 2, 3, 4]))


# What an order costs


@feature(0.5)
def order_cost(draft):
    for supplier in draft.suppliers():
        supplier["order_cost"] = draft.cost_for_cycle(supplier)


@feature()
def trucks(draft):
    for supplier in draft.suppliers():
        units = sum(draft.level[offer["sku"]] for offer in draft.offers_of(supplier))
        supplier["truck_capacity"] = ceil(units * draft.random.uniform(1, 5))
        supplier["truck_cost"] = draft.cost_for_cycle(supplier)


@feature()
def free_freight(draft):
    for supplier in draft.suppliers():
        supplier.setdefault("truck_cost", draft.cost_for_cycle(supplier))
        weeks = draft.random.uniform(2, 6)
        supplier["free_freight_value"] = round(weeks * draft.weekly_value(supplier))


@feature(0.5)
def minimum(draft):
    for supplier in draft.suppliers():
        weeks = draft.random.uniform(0.5, 4)
        supplier["min_order_value"] = round(weeks * draft.weekly_value(supplier))


@feature(0.5)
def line_cost(draft):
    for item in draft.sold_items:
        item["order_cost"] = float(draft.random.choice([1, 2, 5]))


# What a lot may be


@feature()
def packs(draft):
    for item in draft.items(0.6):
        sizes = [size for size in (2, 6, 12, 24) if size <= max(2 * draft.level[item["sku"]], 2)]
        draft.offer(item)["pack_size"] = int(draft.random.choice(sizes))


@feature()
def moq(draft):
    for item in draft.items():
        draft.offer(item)["moq"] = draft.units(item, 1, 3)


@feature()
def max_lot(draft):
    for item in draft.items(0.2):
        draft.offer(item)["max_lot"] = draft.units(item, 3, 8)


@feature()
def max_stock(draft):
    for item in draft.items(0.2):
        item["max_stock"] = draft.units(item, 4, 10) + 5


@feature()
def min_stock(draft):
    for item in draft.items(0.1):
        item["min_stock"] = ceil(draft.level[item["sku"]] * draft.random.uniform(0.1, 0.6))


@feature()
def shelf_life(draft):
    for item in draft.items(0.25):
        item["shelf_life_days"] = int(draft.random.choice([21, 35, 60, 120]))


@feature(0.3)
def budget(draft):
    suppliers, name = draft.tables["suppliers"], f"{draft.terms.name}-budget"
    amount = sum(draft.weekly_value(row) * row.get("review_weeks", 1) for row in suppliers)
    if draft.random.random() < 0.2:
        amount *= draft.random.uniform(0.7, 1)
        draft.terms.limited |= set(draft.level)
    else:
        amount *= draft.random.uniform(1.5, 2.5)
        amount = max(amount, *(1.2 * row.get("min_order_value", 0) for row in suppliers))
    smallest = [x["unit_price"] * x.get("moq", 0) for x in draft.tables["offers"]]
    amount = ceil(max(amount, 1.3 * max(smallest)))
    draft.tables["budgets"].append({"budget": name, "week": START, "amount": amount})
    for item in draft.tables["items"]:
        item["budget"] = name


# What is offered


def _another_row(draft, item, share_of_price, **columns):
    first = draft.offer(item)
    price = round(share_of_price * first["unit_price"], 2)
    draft.tables["offers"].append(first | {"unit_price": price} | columns)


@feature()
def price_breaks(draft):
    for item in draft.items():
        _another_row(
            draft, item, draft.random.uniform(0.93, 0.99), min_quantity=draft.units(item, 4, 12)
        )


@feature()
def slow_offer(draft):
    for item in draft.items(0.1):
        _another_row(draft, item, draft.random.uniform(0.9, 0.99), lead_time_days=42)


@feature()
def second_supplier(draft):
    other = draft.add_supplier("quick", int(draft.random.choice([2, 5])))
    draft.tables["suppliers"][-1]["order_cost"] = float(draft.random.choice([0, 15]))
    for item in draft.items():
        price = round(draft.random.uniform(1.02, 1.25) * draft.price[item["sku"]], 2)
        draft.tables["offers"].append({"sku": item["sku"], "supplier": other, "unit_price": price})


@feature()
def priority(draft):
    for offer in draft.tables["offers"]:
        offer["priority"] = 2 if offer["supplier"].endswith("quick") else 1


@feature()
def price_change(draft):
    for item in draft.items(0.2):
        day, factor = int(draft.random.integers(10, 150)), draft.random.choice([0.9, 1.03, 1.08])
        for row in draft.terms.rows(
            "offers", sku=item["sku"], supplier=draft.offer(item)["supplier"]
        ):
            later = {"valid_from": on(day), "unit_price": round(factor * row["unit_price"], 2)}
            draft.tables["offers"].append(row | later)
            row["valid_to"] = on(day - 1)


@feature()
def cases(draft):
    """The books list these offers by the case, as does the order file."""
    for item in draft.items():
        size = draft.offer(item).get("pack_size", 1)
        draft.tables["units"].append({"sku": item["sku"], "unit": "case", "factor": size})


@feature()
def currency(draft):
    """The books list these suppliers' money in pounds, as does the order file."""
    for supplier in draft.suppliers():
        supplier["currency"] = "GBP"
