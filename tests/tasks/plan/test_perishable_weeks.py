"""Perishable items planned week after week against generated demand, sold day by day."""

from dataclasses import dataclass, field, fields, replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma, poisson

from lotwise.models.forecasting.series import Forecast
from lotwise.tasks.plan.planner import plan_week
from lotwise.tasks.plan.situation import survey
from lotwise.tasks.workspace.catalogue.terms import resolve
from lotwise.tasks.workspace.inputs import Inputs, schema_of
from lotwise.tasks.workspace.outputs import SCHEMAS, to_frame
from lotwise.tasks.workspace.settings.root import Settings
from tests.workspaces import TODAY

TARGET = 0.95


def table(schema, count=0, **columns):
    empty = to_frame(schema.empty_table())
    if not count:
        return empty
    filled = pd.DataFrame(columns, index=range(count)).reindex(columns=empty.columns)
    return filled.fillna({"row": 2}).astype(empty.dtypes)


@dataclass
class Shop:
    """Items on the same terms, each with its own demand: Poisson, or else gamma."""

    count: int
    life: int
    lead_time: int = 7
    delivery_days: str = "Mon"
    order_cost: float = 0.0
    pack_size: int = 1
    mean: float = 200.0
    sd: float = 60.0
    day: int = 0
    # [item, day of delivery] What is left of each delivery, past or to come.
    lots: np.ndarray = field(init=False)

    def __post_init__(self):
        self.lots = np.zeros((self.count, 600))
        self.skus = np.array([f"P{number:03}" for number in range(self.count)])
        terms = {"shelf_life_days": self.life, "order_cost": self.order_cost, "fill_rate": TARGET}
        offer = {"supplier": "S", "unit_price": 2, "pack_size": self.pack_size}
        days = {"lead_time_days": self.lead_time, "delivery_days": self.delivery_days}
        self.inputs = replace(
            Inputs(*(table(schema_of(each.name)) for each in fields(Inputs))),
            items=table(schema_of("items"), self.count, sku=self.skus, **terms),
            offers=table(schema_of("offers"), self.count, sku=self.skus, **offer),
            suppliers=table(schema_of("suppliers"), 1, supplier="S", **days),
        )
        series = pd.DataFrame({"sku": self.skus, "location": "main"})
        self.catalogue, _ = resolve(self.inputs, series, Settings())

    def dates(self, days):
        return np.datetime64(TODAY) + days

    def order(self):
        """Plan, and put the lines among the open orders."""
        today = self.dates(self.day)
        item, came = np.nonzero(self.lots[:, : self.day])
        stock = self.rows(item, came) | {"expiry_date": self.dates(came + self.life - 1)}
        inputs = replace(self.inputs, stock=table(schema_of("stock"), len(item), **stock))
        item, wait = np.nonzero(self.lots[:, self.day :])
        due = {"due_date": today + wait, "arrival_date": today + wait, "supplier": "S"}
        supply = table(SCHEMAS["supply"], len(item), **self.rows(item, self.day + wait), **due)
        situation = survey(
            inputs, self.catalogue, self.forecast(), supply, today.item(), Settings()
        )
        lines = plan_week(situation, lines_only=True).tables["lines"]
        delivery = (lines["delivery_date"] - pd.Timestamp(TODAY)).dt.days
        self.lots[self.skus.searchsorted(lines["sku"]), delivery] += lines["quantity"]
        return lines

    def rows(self, item, day):
        return {"sku": self.skus[item], "location": "main", "quantity": self.lots[item, day]}

    def forecast(self):
        weekly, each = np.ones((self.count, 54)), np.ones(self.count)
        return Forecast(
            first_week=TODAY + timedelta(self.day),
            mean=self.mean * weekly,
            sd=self.sd * weekly,
            stated=weekly == 0,
            weekday_share=np.full((self.count, 7), 1 / 7),
            correlation=0 * each,
            whole_units=each * self.sd**2 == self.mean,
            method=np.full(self.count, "generated", object),
            error=self.sd * each,
        )

    def demand(self, random):
        """[day, item] The items share out the week's quantiles, which cuts the test's noise."""
        chance = (random.permutation(self.count) + random.random(self.count)) / self.count
        scale = self.sd**2 / self.mean
        if scale == 1:
            return random.multinomial(poisson.ppf(chance, self.mean).astype(int), [1 / 7] * 7).T
        shares = random.dirichlet([self.mean / scale / 7] * 7, self.count).T
        return shares * gamma.ppf(chance, self.mean / scale, scale=scale)

    def sell_a_week(self, random):
        """The units asked for and sold."""
        asked = sold = 0.0
        for day, demand in enumerate(self.demand(random), start=self.day):
            shelf = self.lots[:, : day + 1]
            taken = np.diff(np.minimum(shelf.cumsum(axis=1), demand[:, None]), prepend=0)
            shelf[:] = (shelf - taken).round(6)
            shelf[:, : max(day + 2 - self.life, 0)] = 0
            asked, sold = asked + demand.sum(), sold + taken.sum()
        self.day += 7
        return np.array([asked, sold])


def fill_rate(shop, weeks):
    """From the first week that a delivery can serve in full."""
    random, totals = np.random.default_rng(0), []
    for _ in range(weeks):
        shop.order()
        totals.append(shop.sell_a_week(random))
    asked, sold = np.sum(totals[shop.lead_time // 7 + 1 :], axis=0)
    return sold / asked


@pytest.mark.parametrize(
    ("terms", "most"),
    [
        ({"life": 10}, 0.962),
        ({"life": 21, "lead_time": 14}, 0.962),
        ({"life": 5, "delivery_days": "Tue,Fri", "lead_time": 2}, 0.965),
        # Whole units, and lots that last for weeks, can only err upwards.
        ({"life": 14, "mean": 4, "sd": 2}, 0.985),
        ({"life": 28, "order_cost": 60, "sd": 120}, 0.99),
    ],
    ids=["ten days", "long lead time", "twice a week", "slow seller", "long cycles"],
)
def test_the_fill_rate_asked_for_is_achieved(terms, most):
    assert TARGET - 0.008 < fill_rate(Shop(400, **terms), weeks=8) < most


@pytest.mark.parametrize(
    "terms",
    [
        {"life": 10, "lead_time": 0},
        {"life": 21, "order_cost": 60, "pack_size": 24},
        {"life": 6, "delivery_days": "Mon,Wed,Fri", "order_cost": 10, "pack_size": 50},
    ],
)
def test_a_rerun_orders_nothing_more(terms):
    shop, random = Shop(8, **terms), np.random.default_rng(1)
    ordered = 0
    for _ in range(4):
        ordered += len(shop.order())
        assert shop.order().empty
        shop.sell_a_week(random)
    assert ordered >= shop.count
