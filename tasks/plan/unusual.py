"""Lines far out of step with what the item has ever sold. They wait for a buyer."""

import numpy as np
import pandas as pd

from lotwise.models.forecasting.series import History
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.timeline import days_from
from lotwise.tasks.workspace.history import SERIES

# With fewer weeks since its first sale, an item has no step to be out of.
_LEAST_WEEKS = 8
_MOST_YEARS_OF_SALES = 2


def hold_unusual(
    lines: pd.DataFrame, reasons: pd.DataFrame, situation: Situation, history: History
) -> pd.DataFrame:
    """Hold a line planned for far more demand than the best week, or that would last for years."""
    keys = [*SERIES, "supplier", "delivery_date"]
    facts = lines.merge(reasons[[*keys, "demand", "covers_until"]], how="left", on=keys)
    facts = facts.merge(_sales(situation, history), how="left", on=SERIES)
    limit = situation.settings.plan.unusual_factor * facts["best_week"]
    a_week = (
        facts["demand"]
        * 7
        / (days_from(situation.timeline.as_of, facts["covers_until"]) + 1).clip(7)
    )
    for_years = facts["quantity"] > _MOST_YEARS_OF_SALES * facts["a_year"]
    unusual = (facts["quantity"] > limit) & (facts["packs"] > 1) & ((a_week > limit) | for_years)
    hold = lines["hold"].to_numpy(object, na_value=None, copy=True)
    for row in facts[unusual & facts["hold"].isna()].itertuples():
        hold[row.Index] = (
            f"{row.quantity:,.10g} of {row.sku} is far out of step with its sales: the best week "
            f"sold {row.best_week:,.10g}, and a year sells about {row.a_year:,.0f}."
        )
    return lines.assign(hold=hold)


def _sales(situation: Situation, history: History) -> pd.DataFrame:
    """A warehouse is judged by its shops' sales together with its own."""
    items = situation.catalogue.items
    net = pd.DataFrame(np.maximum(history.sold - history.returned, 0)[items["series"]])
    shops = items["supplied_from"].notna()
    sites = pd.concat([items["location"], items.loc[shops, "supplied_from"]])
    net = (
        net.loc[sites.index].groupby([items["sku"][sites.index].to_numpy(), sites.to_numpy()]).sum()
    )
    weekly = net.to_numpy()
    weeks = np.maximum.accumulate(weekly > 0, axis=1).sum(axis=1)
    table = net.index.to_frame(index=False, name=SERIES).assign(
        best_week=weekly.max(axis=1, initial=0),
        a_year=weekly[:, -52:].sum(axis=1) * 52 / np.clip(weeks, 1, 52),
    )
    return table[weeks >= _LEAST_WEEKS]
