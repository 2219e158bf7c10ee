"""A simulated firm with real demand and ordinary noise, which writes its exports every Monday."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_sales import read_sales

WEEKS, HISTORY_WEEKS = 26, 78
SERIES = ["sku", "location"]
# Only the slower two suppliers' orders are listed in open_orders.
LEAD_TIMES, LISTED = {"S5": 5, "S7": 7, "S10": 10, "S14": 14}, ["S10", "S14"]
COUNT_ERROR, PRICE_MOVE, DAYS_OFF = 0.03, 0.15, 3
# Shares: of deliveries, of items, and of items in each week.
OFF_SCHEDULE, NEW, REPRICED, BOUGHT_BY_HAND, PROMOTED = 0.1, 0.08, 0.2, 0.02, 0.03
Tables = dict[str, pd.DataFrame]


@dataclass
class Firm:
    """Days count from the first Monday of the history."""

    random: np.random.Generator
    first_day: date
    weekly_totals: bool
    series: pd.DataFrame
    offers: pd.DataFrame
    # [series, day]
    demand: np.ndarray
    promoted: np.ndarray
    sold: np.ndarray
    launch_day: np.ndarray
    shelf: np.ndarray
    # The released lines, with their `row` of `series` and the day on which each really `arrives`.
    orders: pd.DataFrame
    day: int = 7 * HISTORY_WEEKS

    @classmethod
    def of(cls, shared: Path, name: str, seed: int) -> "Firm":
        random, sales = np.random.default_rng(seed), read_sales(shared, name, sample=False)
        last_monday = sales["date"].max() - pd.Timedelta(days=sales["date"].max().weekday())
        first = last_monday - pd.Timedelta(weeks=HISTORY_WEEKS + WEEKS - 1)
        sales, weekly_totals = sales[sales["date"] >= first], sales["date"].dt.weekday.max() == 0
        series, row = (
            sales.groupby(SERIES).size().reset_index()[SERIES],
            sales.groupby(SERIES).ngroup(),
        )
        demand, promoted = np.zeros((2, len(series), 7 * (HISTORY_WEEKS + WEEKS)))
        cells = row, (sales["date"] - first).dt.days
        demand[cells], promoted[cells] = sales["quantity"].clip(lower=0), sales.get("promo", 0)
        if weekly_totals:
            on_offer = random.random(demand[:, ::7].shape) < PROMOTED
            weeks = (demand[:, ::7] * np.where(on_offer, 2.5, 1)).astype(int)
            demand = random.multinomial(weeks, [1 / 7] * 7).reshape(demand.shape).astype(float)
            promoted = on_offer.repeat(7, axis=1)
        skus = series["sku"].unique()
        offers = pd.DataFrame({"sku": skus}).assign(
            supplier=random.choice(list(LEAD_TIMES), len(skus)),
            unit_price=random.lognormal(1.5, 0.8, len(skus)).round(2),
            pack_size=random.choice([1, 1, 6, 12], len(skus)),
        )
        launches = 7 * random.integers(HISTORY_WEEKS + 1, HISTORY_WEEKS + WEEKS, len(skus))
        launches = pd.Series(launches * (random.random(len(skus)) < NEW), skus)
        launch_day = series["sku"].map(launches).to_numpy()
        demand *= np.arange(demand.shape[1]) >= launch_day[:, None]
        shelf = np.ceil(21 * demand[:, : 7 * HISTORY_WEEKS].mean(axis=1))
        series = series.merge(offers[["sku", "supplier"]], how="left")
        orders = pd.DataFrame(columns=[*SERIES, "supplier", "order_id", "quantity", "due_date"])
        orders = orders.assign(row=0, placed=0, due=0, arrives=0).astype({"quantity": float})
        state = demand, promoted > 0, demand.copy(), launch_day, shelf, orders
        return cls(random, first.date(), weekly_totals, series, offers, *state)

    @property
    def today(self) -> date:
        return self.first_day + timedelta(self.day)

    def exports(self) -> Tables:
        known, step = self.launch_day <= self.day, 7 if self.weekly_totals else 1
        sold = self.sold[:, : self.day].reshape(len(known), -1, step).sum(axis=2)
        row, period = np.nonzero(sold)
        on_offer, day = np.nonzero(self.promoted[:, : self.day + 28 : step] & known[:, None])
        error = self.random.uniform(-COUNT_ERROR, COUNT_ERROR, len(known))
        ids, to_come = self.series[SERIES], self.orders[self.orders["arrives"] >= self.day]
        listed = to_come[to_come["supplier"].isin(LISTED)]
        return {
            "sales": ids.iloc[row].assign(
                date=self._dates(period * step), quantity=sold[row, period]
            ),
            "promotions": ids.iloc[on_offer].assign(
                first_day=self._dates(day * step), last_day=self._dates(day * step + step - 1)
            ),
            "stock": ids.assign(quantity=np.round(self.shelf * (1 + error)))[known],
            "offers": self.offers[self.offers["sku"].isin(ids["sku"][known])].copy(),
            "suppliers": pd.DataFrame(LEAD_TIMES.items(), columns=["supplier", "lead_time_days"]),
            "open_orders": listed[[*SERIES, "supplier", "order_id", "quantity", "due_date"]],
        }

    def live_a_week(self, lines: pd.DataFrame) -> None:
        """Place these lines, and trade until next Monday morning."""
        ids = lines["order_id"].unique()
        off = self.random.integers(1, DAYS_OFF + 1, len(ids)) * self.random.choice(
            [-1, 1], len(ids)
        )
        off = pd.Series(off * (self.random.random(len(ids)) < OFF_SCHEDULE), ids)
        due = (lines["delivery_date"] - pd.Timestamp(self.first_day)).dt.days
        placed = lines.assign(
            due_date=lines["delivery_date"].dt.date,
            placed=self.day,
            due=due,
            arrives=due + lines["order_id"].map(off),
        ).merge(self.series[SERIES].reset_index(names="row"))
        self.orders = pd.concat([self.orders, placed[self.orders.columns]], ignore_index=True)
        by_hand = (self.random.random(len(self.shelf)) < BOUGHT_BY_HAND) | (
            self.launch_day == self.day
        )
        self.shelf += by_hand * self.demand[:, self.day : self.day + 14].sum(axis=1)
        for day in range(self.day, self.day + 7):
            self.shelf += self.by_series(self.orders[self.orders["arrives"] == day])
            self.sold[:, day] = np.minimum(self.shelf, self.demand[:, day])
            self.shelf -= self.sold[:, day]
        self.day += 7
        move = self.random.uniform(-PRICE_MOVE, PRICE_MOVE, len(self.offers))
        self.offers["unit_price"] *= 1 + move * (self.random.random(len(move)) < REPRICED)

    def by_series(self, orders: pd.DataFrame) -> np.ndarray:
        return np.bincount(orders["row"].astype(int), orders["quantity"], len(self.shelf))

    def missing_deliveries(self) -> pd.DataFrame:
        """The series with an order that was due, has not come, and is listed nowhere."""
        orders = self.orders[~self.orders["supplier"].isin(LISTED)]
        return orders.loc[(orders["due"] < self.day) & (orders["arrives"] >= self.day), SERIES]

    def _dates(self, days: np.ndarray) -> np.ndarray:
        return np.datetime64(self.first_day) + days
