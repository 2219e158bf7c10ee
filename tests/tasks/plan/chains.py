"""A warehouse W and its shops in memory: one week's plan, and week after week of them.

Unless a test says otherwise: transfers and purchases take 7 days, ordering is free, supplier S
charges 10, and a unit costs 1 a year to hold.
"""

from dataclasses import dataclass, field, fields
from datetime import timedelta

import numpy as np
import pandas as pd

from lotwise.models.forecasting.series import Forecast
from lotwise.tasks.plan.planner import Planned, plan_week
from lotwise.tasks.plan.situation import survey
from lotwise.tasks.workspace.catalogue.terms import resolve
from lotwise.tasks.workspace.inputs import Inputs, schema_of
from lotwise.tasks.workspace.outputs import SCHEMAS, to_frame
from lotwise.tasks.workspace.settings.root import Settings
from tests.workspaces import TODAY

FORECAST_WEEKS = 54


def typed(schema, rows):
    empty = to_frame(schema.empty_table())
    if len(rows) == 0:
        return empty
    return pd.DataFrame(rows).reindex(columns=empty.columns).fillna({"row": 2}).astype(empty.dtypes)


def forecast_of(mean, sd, as_of=TODAY, whole_units=False):
    count = len(mean)
    return Forecast(
        first_week=as_of - timedelta(as_of.weekday()),
        mean=mean,
        sd=sd,
        stated=np.zeros(mean.shape, bool),
        weekday_share=np.full((count, 7), 1 / 7),
        correlation=np.zeros(count),
        whole_units=np.full(count, whole_units),
        method=np.full(count, "generated", object),
        error=np.zeros(count),
    )


def plan(
    series,
    forecast,
    as_of=TODAY,
    *,
    method="search",
    lines_only=False,
    supply=(),
    site=(),
    warehouse=(),
    item=(),
    offer=(),
    supplier=(),
    **tables,
):
    """`site`, `warehouse`, `item`, `offer` and `supplier` are columns for their tables' rows."""
    skus = series["sku"].unique()
    shops = [name for name in series["location"].unique() if name != "W"]
    usual = {
        "items": [{"sku": sku, "holding_cost_per_year": 1, **dict(item)} for sku in skus],
        "offers": [{"sku": sku, "supplier": "S", "unit_price": 10, **dict(offer)} for sku in skus],
        "suppliers": [{"supplier": "S", "lead_time_days": 7, **dict(supplier)}],
        "locations": [
            {"location": "W", **dict(warehouse)},
            *(
                {"location": s, "supplied_from": "W", "lead_time_days": 7, **dict(site)}
                for s in shops
            ),
        ],
    } | tables
    inputs = Inputs(
        **{f.name: typed(schema_of(f.name), usual.get(f.name, ())) for f in fields(Inputs)}
    )
    settings = Settings.model_validate({"methods": {"echelon": method}})
    catalogue, faults = resolve(inputs, series, settings)
    supply = typed(SCHEMAS["supply"], supply)
    planned = plan_week(survey(inputs, catalogue, forecast, supply, as_of, settings), lines_only)
    return Planned(planned.tables, [*faults, *planned.faults])


@dataclass
class Chain:
    """Generated seasonal demand, sold day by day: Poisson without a `cv`, and otherwise gamma."""

    items: int
    shops: int
    weekly: float = 100.0
    cv: float | None = 0.3
    terms: dict = field(default_factory=dict)
    day: int = 0

    def __post_init__(self):
        sites = [*(f"S{number:02}" for number in range(self.shops)), "W"]
        skus = [f"P{number:04}" for number in range(self.items)]
        self.keys = pd.MultiIndex.from_product([skus, sites], names=["sku", "location"])
        self.series = self.keys.to_frame(index=False)
        self.is_shop = (self.series["location"] != "W").to_numpy()
        self.rng = np.random.default_rng(1)
        size = self.weekly * self.rng.uniform(0.5, 1.5, len(self.keys)) * self.is_shop
        phase = np.repeat(self.rng.uniform(0, 2 * np.pi, self.items), len(sites))
        season = 1 + 0.5 * np.sin(2 * np.pi * np.arange(200) / 26 + phase[:, None])
        self.mean = size[:, None] * season
        self.sd = np.sqrt(self.mean) if self.cv is None else self.cv * self.mean
        self.stock = np.round(2 * np.where(self.is_shop, size, self.weekly * self.shops))
        self.due = np.zeros((len(self.keys), 7 * 200))

    def plan(self, lines_only=True):
        today, weeks = np.datetime64(TODAY) + self.day, self.day // 7 + np.arange(FORECAST_WEEKS)
        row, wait = np.nonzero(self.due[:, self.day :])
        supply = self.series.iloc[row].assign(
            supplier=np.where(self.is_shop[row], "W", "S"),
            kind=np.where(self.is_shop[row], "transfer", "purchase"),
            due_date=today + wait,
            arrival_date=today + wait,
            quantity=self.due[row, self.day + wait],
        )
        forecast = forecast_of(
            self.mean[:, weeks], self.sd[:, weeks], today.item(), self.cv is None
        )
        stock = self.series.assign(quantity=self.stock)
        return plan(
            self.series,
            forecast,
            today.item(),
            lines_only=lines_only,
            supply=supply,
            stock=stock,
            **self.terms,
        )

    def order(self):
        """Place today's lines. Returns what each row's transfers take out of its stock."""
        lines = self.plan().tables["lines"]
        row = self.keys.get_indexer(pd.MultiIndex.from_frame(lines[["sku", "location"]]))
        day = (lines["delivery_date"] - pd.Timestamp(TODAY)).dt.days
        quantity, taken = lines["quantity"].to_numpy(), np.zeros(len(self.keys))
        np.add.at(self.due, (row, day), quantity)
        np.add.at(taken, row - row % (self.shops + 1) + self.shops, quantity * self.is_shop[row])
        return taken

    def demand(self):
        mean = self.mean[:, self.day // 7]
        if self.cv is None:
            return self.rng.poisson(mean / 7)
        return self.rng.gamma(1 / (7 * self.cv**2), mean * self.cv**2)

    def replay(self, weeks, warm_up=4):
        totals = dict.fromkeys(["wanted", "lost", "cycles", "short", "held"], 0.0)
        is_short = np.zeros(len(self.keys), bool)
        for self.day in range(7 * (warm_up + weeks)):
            if self.day % 7 == 0:
                self.stock -= self.order()
            delivered = self.due[:, self.day] > 0
            self.stock += self.due[:, self.day]
            assert self.stock.min() > -1e-6, "The warehouse shipped more than it had."
            wanted = self.demand()
            lost = np.maximum(wanted - self.stock, 0)
            self.stock -= wanted - lost
            if self.day >= 7 * warm_up:
                figures = (
                    wanted,
                    lost,
                    delivered & self.is_shop,
                    delivered & is_short & self.is_shop,
                    self.stock / 7,
                )
                for name, values in zip(totals, figures, strict=True):
                    totals[name] += values.sum()
            is_short = (is_short & ~delivered) | (lost > 1e-6)
        return Service(
            fill_rate=1 - totals["lost"] / totals["wanted"],
            service_level=1 - totals["short"] / totals["cycles"],
            weeks_of_stock=totals["held"] / totals["wanted"],
            transfers_a_week=totals["cycles"] / weeks / self.is_shop.sum(),
        )


@dataclass(frozen=True)
class Service:
    fill_rate: float
    service_level: float
    # In the warehouse and the shops together.
    weeks_of_stock: float
    transfers_a_week: float
