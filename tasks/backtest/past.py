"""The weeks to replay: what was demanded, and what was known as each week began."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import Floats, Ints
from lotwise.models.forecasting.series import History
from lotwise.tasks.forecast.stage import Shared
from lotwise.tasks.plan.goods import NEVER
from lotwise.tasks.workspace.catalogue.price_changes import no_price_changes
from lotwise.tasks.workspace.catalogue.terms import (
    Catalogue,
    resolve,
    stated_terms,
    with_inherited_sales,
)
from lotwise.tasks.workspace.coverage import day_number, day_of, find_coverage, find_months
from lotwise.tasks.workspace.faults import Fault, refusal
from lotwise.tasks.workspace.history import SERIES, load_history, load_sales, weeks_before
from lotwise.tasks.workspace.ingested import stored_table
from lotwise.tasks.workspace.inputs import Inputs, load_inputs
from lotwise.tasks.workspace.job import Job, start_of_week
from lotwise.tasks.workspace.settings.root import Settings

# The least history that the first replayed week is planned from: min/max's shortest window.
WEEKS_TO_LEARN_FROM = 8
_OPENING_STOCK_WEEKS = 13
# The opening stock is no policy's doing, so a replay this long does not count its first weeks.
_WARM_UP_WEEKS, _LONG_REPLAY = 4, 13


@dataclass(frozen=True)
class Past:
    """Weeks and days count from 0 at `first_week`. Items are those of the catalogue."""

    settings: Settings
    first_week: date
    weeks: int
    # Without stock and open orders, and with the promotions that the sales show.
    inputs: Inputs
    series: pd.DataFrame
    history: History
    catalogue: Catalogue
    # [day, item]
    demand: Floats
    # [series, 7] From the sales before the replay.
    sold_by_weekday: Floats
    faults: tuple[Fault, ...]
    # By forecast method, what was last learnt across items. Part of it serves the next weeks too.
    learnt: dict[str, Shared] = field(default_factory=dict)

    @property
    def warm_up_weeks(self) -> int:
        return _WARM_UP_WEEKS if self.weeks >= _LONG_REPLAY else 0

    def date_of(self, week: int) -> date:
        return self.first_week + timedelta(weeks=week)

    def known_in(self, week: int) -> History:
        known = weeks_before(self.history, self.date_of(week))
        return replace(known, sold_by_weekday=self.sold_by_weekday)

    @cached_property
    def warehouse(self) -> Ints:
        """[item] The item that supplies a shop's; -1 for those that buy."""
        items = self.catalogue.items
        sources = pd.MultiIndex.from_frame(items[["sku", "supplied_from"]])
        return pd.MultiIndex.from_frame(items[SERIES]).get_indexer(sources)

    @cached_property
    def _outflow(self) -> Floats:
        net = np.maximum(self.history.sold - self.history.returned, 0)
        own, shops = net[self.catalogue.items["series"]], self.warehouse >= 0
        np.add.at(own, self.warehouse[shops], own[shops])
        return own

    def recent_sales(self, week: int, weeks: int) -> Floats:
        """[item, week] The `weeks` before `week`. A warehouse's include its shops'."""
        end = self._outflow.shape[1] - self.weeks + week
        return self._outflow[:, max(end - weeks, 0) : end]

    @cached_property
    def usual_terms(self) -> pd.DataFrame:
        """Each item's usual offer. A shop has only its location's lead time."""
        items, offers = self.catalogue.items, self.catalogue.offers
        usual = offers[offers["slot"] == 0].rename_axis("offer").reset_index().set_index("item")
        usual = usual.reindex(items.index).fillna({"lead_time_days": items["transfer_days"]})
        plain = {"offer": -1, "lead_time_days": 7, "order_cost": 0, "truck_cost": 0}
        return usual.fillna(plain | {"pack_size": 1, "least_packs": 1, "most_packs": np.inf})

    @property
    def shelf_life_days(self) -> Ints:
        return self.catalogue.items["shelf_life_days"].fillna(NEVER).to_numpy(int)

    @property
    def opening_stock(self) -> Floats:
        """The lead time and two weeks more of recent sales, within what the item can keep."""
        days = np.minimum(self.usual_terms["lead_time_days"] + 14, self.shelf_life_days)
        stock = self.recent_sales(0, _OPENING_STOCK_WEEKS).mean(axis=1) * days / 7
        return np.minimum(stock, self.catalogue.items["max_stock"]).to_numpy()


def end_of_sales(job: Job, before: date | None) -> date:
    """The morning after the last complete week of the ingested sales."""
    dates = stored_table(job.folder, "sales")["date"].drop_null()
    days = dates.to_numpy().astype("datetime64[D]").astype(np.int32)
    if before is not None:
        days = days[days < day_number(start_of_week(before, job.settings))]
    if not len(days):
        return job.as_of  # Validation says what is wrong.
    months = find_months(np.unique(days), day_number(before or date.max))
    if months and months.last_row == days.max():
        return start_of_week(day_of(months.end + 6), job.settings)
    days = days[days > months.last_row] if months else days
    end = start_of_week(day_of(days.max()), job.settings) + timedelta(weeks=1)
    is_complete = find_coverage(days, day_number(end)).covered[-1] == 1
    return end if is_complete else end - timedelta(weeks=1)


def load_past(job: Job, weeks: int) -> Past:
    """The last `weeks` of the validated sales."""
    inputs, (series, history) = load_inputs(job.folder), load_history(job.folder)
    known = history.sold.shape[1]
    _require_history(weeks, known)
    first_week = history.first_week + timedelta(weeks=known - weeks)

    # The ledger's orders were placed after the replayed weeks began.
    inputs = replace(inputs, suppliers=inputs.suppliers.assign(last_order_date=pd.NaT))
    catalogue, faults = resolve(inputs, series, job.settings)
    # An heir stands for the item that it replaces, whichever of the two was on the shelf.
    history = with_inherited_sales(history, stated_terms(inputs, series, job.settings.defaults))
    # No policy would stock an item that is discontinued today, or that is bought to order.
    active = catalogue.items.query("status == 'active' and not to_order and not replaced")["series"]
    catalogue, _ = resolve(inputs, series.loc[active], job.settings)
    # Every replayed week is at today's prices.
    catalogue = replace(catalogue, price_changes=no_price_changes())
    if catalogue.items.empty:
        raise refusal("no_items", "No item can be replayed.", "Run `lotwise check` to see why.")

    by_day, by_weekday = _daily_sales(_finer_sales(job, history), series, first_week, weeks)
    net = np.maximum(history.sold - history.returned, 0)[:, -weeks:]
    shape = np.where(by_day.sum(axis=2, keepdims=True) > 0, by_day, 1.0)
    demand = (net[:, :, None] * shape / shape.sum(axis=2, keepdims=True)).reshape(len(series), -1)
    promotions = _promotions(series, history.promo[:, -weeks:], first_week, inputs.promotions)
    todays = {n: getattr(inputs, n)[:0] for n in ("stock", "open_orders", "customer_orders")}
    inputs = replace(inputs, **todays, promotions=promotions)
    demand = np.ascontiguousarray(demand[catalogue.items["series"]].T)
    terms = inputs, series, history, catalogue
    return Past(job.settings, first_week, weeks, *terms, demand, by_weekday, tuple(faults))


def _require_history(weeks: int, known: int) -> None:
    possible = known - WEEKS_TO_LEARN_FROM
    if weeks < 1 or weeks > possible:
        remedy = f"At most {possible} weeks are possible: use --weeks {possible} or fewer."
        raise refusal(
            "short_history",
            f"{weeks} weeks cannot be replayed. The sales have {known} complete weeks, and the "
            f"first {WEEKS_TO_LEARN_FROM} are needed to plan from.",
            remedy if possible > 0 else "0 weeks are possible: export more history.",
        )


def _finer_sales(job: Job, history: History) -> pd.DataFrame:
    """The sales after the monthly totals, which say nothing of days."""
    sales = load_sales(job.folder)
    since = history.first_week + timedelta(weeks=history.monthly_weeks)
    return sales[sales["date"] >= pd.Timestamp(since)] if history.monthly_weeks else sales


def _daily_sales(
    sales: pd.DataFrame, series: pd.DataFrame, first_week: date, weeks: int
) -> tuple[Floats, Floats]:
    """[series, week, 7] for the replay and [series, 7] before it; all 0 for weekly totals."""
    totals = np.zeros((len(series), weeks + 2, 7))
    if not sales.attrs["weekly_totals"]:
        row = pd.MultiIndex.from_frame(series).get_indexer(pd.MultiIndex.from_frame(sales[SERIES]))
        week, weekday = np.divmod((sales["date"] - pd.Timestamp(first_week)).dt.days.to_numpy(), 7)
        sold = sales["quantity"].clip(lower=0).to_numpy() * (row >= 0)
        np.add.at(totals, (row, week.clip(-1, weeks) + 1, weekday), sold)
    return totals[:, 1:-1], totals[:, 0]


def _promotions(
    series: pd.DataFrame, share: Floats, first_week: date, stated: pd.DataFrame
) -> pd.DataFrame:
    """The replayed weeks' promotions as rows known ahead, and the stated ones that come after."""
    days = np.ceil(7 * share - 0.5).astype(int)
    row, week = np.nonzero(days)
    start = np.datetime64(first_week, "s") + (7 * week).astype("timedelta64[D]")
    last_day = start + (days[row, week] - 1).astype("timedelta64[D]")
    shown = series.iloc[row].assign(first_day=start, last_day=last_day)
    end = pd.Timestamp(first_week + timedelta(weeks=share.shape[1]))
    later = stated[stated["last_day"] >= end]
    later = later.assign(first_day=later["first_day"].clip(lower=end))
    return pd.concat([later, shown], ignore_index=True)
