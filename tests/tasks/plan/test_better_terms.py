"""A better term never makes a plan dearer, whatever the supplier's other terms.

The plans are priced here, day by day, from their lines alone.
"""

from collections import defaultdict
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest

from tests.workspaces import PARTIES, TODAY, Workspace, row, week

SEEDS, DAYS, HOLDING_RATE = range(10), 364, 0.25
# A lost sale costs the goods, and this share of them more.
MARGIN = 0.1


def generate(seed):
    random = np.random.default_rng(seed)

    def maybe(**terms):
        return terms if random.random() < 0.5 else {}

    items = [
        row(a_week=round(random.lognormal(3.5, 0.8)), price=round(random.lognormal(2, 0.6), 2))
        | row(lead_time=int(random.choice([3, 7, 12, 20, 30])), weeks=random.uniform(1, 6))
        | maybe(pack_size=6)
        for _ in range(4)
    ]
    units, value = (sum(x["a_week"] * x.get(by, 1) for x in items) for by in ("", "price"))
    supplier = (
        row(min_order_value=round(value * random.uniform(1, 4)))
        | row(delivery_days=str(random.choice(["", "Wed", "Tue,Fri"])))
        | maybe(order_cost=round(value / 40))
        | maybe(truck_cost=round(value / 40), truck_capacity=3 * units)
    )
    return {"items": items, "supplier": supplier, "cv": random.choice([0, 0.25]), "rival": None}


def a_shorter_lead_time(firm):
    slowest = max(firm["items"], key=lambda item: item["lead_time"])
    slowest["lead_time"] = max(slowest["lead_time"] - 5, 1)


def one_more_delivery_day(firm):
    if firm["supplier"]["delivery_days"]:
        firm["supplier"]["delivery_days"] += ",Mon"


def a_lower_minimum(firm):
    firm["supplier"]["min_order_value"] *= 0.7


def one_more_offer(firm):
    firm["rival"] = row(order_cost=20, lead_time_days=9, min_order_value=300)


IMPROVEMENTS = [a_shorter_lead_time, one_more_delivery_day, a_lower_minimum, one_more_offer]


def add(tables, name, firm):
    tables["suppliers"].append(row(supplier=name) | firm["supplier"])
    for number, item in enumerate(firm["items"]):
        sku, mean = f"{name}/{number}", item["a_week"]
        tables["sales"] += [row(sku=sku, date=week(-n), quantity=mean) for n in range(10)]
        stated = row(sku=sku, mean=mean, sd=firm["cv"] * mean)
        tables["forecasts"] += [stated | row(week=week(n)) for n in range(1, 53)]
        tables["stock"].append(row(sku=sku, quantity=round(item["weeks"] * mean)))
        holding = HOLDING_RATE * item["price"]
        tables["items"].append(row(sku=sku, holding_cost_per_year=holding, fill_rate=0.95))
        offer = row(
            sku=sku, supplier=name, unit_price=item["price"], pack_size=item.get("pack_size")
        )
        tables["offers"].append(offer | row(lead_time_days=item["lead_time"]))
        if firm["rival"] and number == 0:
            price = item["price"] * (0.97 if mean % 2 else 1.03)
            tables["offers"].append(offer | row(supplier=f"{name}/rival", unit_price=price))
            tables["suppliers"].append(row(supplier=f"{name}/rival") | firm["rival"])


def cost_of(name, firm, lines):
    """Orders, trucks, purchases, holding and lost sales, less the stock that is left."""
    lines = lines[lines["sku"].str.startswith(f"{name}/")]
    cost = lines["quantity"] @ lines["unit_price"]
    for (supplier, *_), order in lines.groupby(["supplier", "order_date", "delivery_date"]):
        terms = firm["supplier"] if supplier == name else firm["rival"]
        trucks = np.ceil(order["quantity"].sum() / terms.get("truck_capacity", 1))
        cost += terms.get("order_cost", 0) + terms.get("truck_cost", 0) * trucks
    for number, item in enumerate(firm["items"]):
        own = lines[lines["sku"] == f"{name}/{number}"]
        days = [(due - TODAY).days for due in own["delivery_date"]]
        stock = round(item["weeks"] * item["a_week"])
        for arrived in np.bincount(np.array(days, int), own["quantity"], DAYS):
            stock += arrived - item["a_week"] / 7
            cost += item["price"] * (
                HOLDING_RATE / DAYS * max(stock, 0) - (1 + MARGIN) * min(stock, 0)
            )
            stock = max(stock, 0)
        cost -= item["price"] * stock
    return cost


@pytest.fixture(scope="module")
def costs(tmp_path_factory, no_report):
    firms, tables = {}, defaultdict(list)
    for seed in SEEDS:
        firms[f"{seed}"] = generate(seed)
        for improve in IMPROVEMENTS:
            improve(firms.setdefault(f"{seed}-{improve.__name__}", deepcopy(firms[f"{seed}"])))
    for name, firm in firms.items():
        add(tables, name, firm)
    settings = f"{PARTIES}plan.expected_weeks = 52\nrun.workers = 1\n"
    shop = Workspace(tmp_path_factory.mktemp("shop")).write(**tables).configure(settings)
    done = shop.run("--dry-run")
    assert len(done.table("items")) == 4 * len(firms)
    lines = pd.concat([done.table("orders"), done.table("expected")])
    return {name: cost_of(name, firm, lines) for name, firm in firms.items()}


@pytest.mark.parametrize("improve", IMPROVEMENTS)
def test_it_never_costs_over_one_per_cent_more(costs, improve):
    ratios = [costs[f"{seed}-{improve.__name__}"] / costs[f"{seed}"] for seed in SEEDS]
    assert max(ratios) <= 1.01 and min(ratios) < 1
