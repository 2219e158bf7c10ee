"""Every item's terms, with the defaults filled in. Nothing here depends on the date."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lotwise.models.common.arrays import TOLERANCE, Floats, Ints
from lotwise.models.forecasting.series import History
from lotwise.models.forecasting.succession import carry_over
from lotwise.tasks.workspace.catalogue import contradictions
from lotwise.tasks.workspace.catalogue.offers import Defaults, disagreements, resolve_offers
from lotwise.tasks.workspace.catalogue.price_changes import no_price_changes, price_changes
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import Inputs, among
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TARGETS

DEFAULT_FILL_RATE = 0.95
DEFAULT_HOLDING_RATE = 0.25
_DAYS_A_YEAR = 52 * 7
# With free holding, every plan that buys early would tie with the one that buys in time.
_LEAST_HOLDING_RATE = 1e-4


@dataclass(frozen=True)
class Catalogue:
    """The items that can be planned. An item is a SKU at one location.

    `items` has the columns of the input table, and
      - `series`: its row in the history and the forecast;
      - `supplied_from` and `transfer_days`, for a shop, and its location's `review_weeks`;
      - in `order_cost`, its location's as well as its own;
      - `supplier` and `unit_price`: those of its usual offer;
      - `transfer_service`, once a warehouse's shops are planned: the service level that it gives
        them, which its purchases then follow in place of its own target;
      - `to_order`: whether it is bought for customer orders only. Its `status` is then `active`;
      - `replaced`: whether another of the items has taken over from it;
      - `group`: the items with the same number share an order's terms or a budget; -1 if none does.

    `offers` has a row for each `item` (a position in `items`) and `slot`, with the offer's terms
    and its supplier's. Shops have none. `price_row` indexes `break_packs` and `break_prices`,
    which are today's, and `price_changes`, which has those that are listed for later.
    """

    items: pd.DataFrame
    offers: pd.DataFrame
    break_packs: Ints
    break_prices: Floats
    price_changes: pd.DataFrame = field(default_factory=no_price_changes)

    def prices(self, offer: Ints, quantity: Floats) -> Floats:
        """The unit price of each quantity from a row of `offers`. Row -1 has none."""
        prices, bought = np.full(len(offer), np.nan), offer >= 0
        terms = self.offers[["price_row", "pack_size"]].iloc[offer[bought]]
        packs = quantity[bought] / terms["pack_size"].to_numpy() + TOLERANCE
        step = (self.break_packs[terms["price_row"]] <= packs[:, None]).sum(axis=1) - 1
        prices[bought] = self.break_prices[terms["price_row"], step]
        return prices


def resolve(
    inputs: Inputs, series: pd.DataFrame, settings: Settings
) -> tuple[Catalogue, list[Fault]]:
    """The terms of `series`, whose index gives their rows. Items with an error are left out."""
    offers, break_packs, break_prices = resolve_offers(inputs, series["sku"], settings.defaults)
    changes = price_changes(inputs, settings.defaults, offers, break_packs, break_prices)
    items = stated_terms(inputs, series, settings.defaults)
    usual = offers.loc[offers["slot"] == 0, ["sku", "supplier", "unit_price"]]
    items = items.merge(usual, how="left", on="sku")
    items["model"] = items["model"].fillna(_implied_model(items, offers))
    items["to_order"] = items["status"] == "to_order"
    items["status"] = items["status"].mask(items["to_order"], "active")

    errors = [
        *disagreements(inputs.offers),
        *contradictions.of_offers(offers, settings),
        *contradictions.of_items(items, inputs.budgets),
    ]
    items = items[~is_named(items, errors)].reset_index(drop=True)
    items["replaced"] = items.index.isin(predecessors(items))
    # No display stock is bought of an item that has an heir.
    items["min_stock"] = items["min_stock"].fillna(0.0).mask(items["replaced"], 0.0)
    notices = _apply_built_in_defaults(items)
    buyers = items.loc[items["supplied_from"].isna(), [*SERIES, "review_weeks"]]
    buyers = buyers.rename_axis("item").reset_index()
    offers = buyers.merge(offers, on="sku").sort_values(["item", "slot"], ignore_index=True)
    items = items.assign(group=_groups(items, offers), transfer_service=np.nan)
    return Catalogue(items, offers, break_packs, break_prices, changes), [*errors, *notices]


def predecessors(items: pd.DataFrame) -> Ints:
    """[item] The position of the item that it replaces at its site, or -1."""
    old = np.full(len(items), -1)
    if (heirs := items["replaces"].notna().to_numpy()).any():
        wanted = pd.MultiIndex.from_frame(items.loc[heirs, ["replaces", "location"]])
        old[heirs] = pd.MultiIndex.from_frame(items[SERIES]).get_indexer(wanted)
    return old


def with_inherited_sales(history: History, items: pd.DataFrame) -> History:
    """The history in which each heir has the sales of the item that it replaces, in its unit."""
    return carry_over(history, predecessors(items), items["replaces_factor"].fillna(1.0).to_numpy())


def daily_holding_cost(items: pd.DataFrame) -> Floats:
    least = _LEAST_HOLDING_RATE * np.fmax(items["unit_price"].to_numpy(), 1)
    return np.maximum(items["holding_cost_per_year"].to_numpy(), least) / _DAYS_A_YEAR


def has_order_terms(offers: pd.DataFrame) -> pd.Series:
    """Which offers are from a supplier whose orders have a cost or a minimum."""
    return offers["order_cost"] + offers["truck_cost"] + offers["min_order_value"] > 0


def is_named(table: pd.DataFrame, faults: list[Fault]) -> pd.Series:
    """Which rows of `table` belong to an item that has an error among `faults`."""
    errors = [fault for fault in faults if fault.severity == "error"]
    named = table["sku"].isin({fault.sku for fault in errors if fault.location is None})
    if at_one_site := {(fault.sku, fault.location) for fault in errors if fault.location}:
        named |= pd.MultiIndex.from_frame(table[SERIES]).isin(at_one_site)
    return named


def components(members: Ints, links: Ints, count: int) -> Ints:
    """Number `count` members so that those joined through any links have the same number."""
    size = count + links.max(initial=0) + 1
    graph = coo_array((np.ones(len(members)), (members, count + links)), shape=(size, size))
    return connected_components(graph, directed=False)[1][:count]


def stated_terms(inputs: Inputs, series: pd.DataFrame, defaults: Defaults) -> pd.DataFrame:
    """Cell by cell, a site's own row wins over the general one, and that over `[defaults]`."""
    keys = series[SERIES].rename_axis("series").reset_index()
    general = inputs.items["location"].isna()
    items = keys.merge(inputs.items[general].drop(columns="location"), how="left", on="sku")
    # The three targets exclude each other, so they are inherited as one.
    targets = list(TARGETS)
    if not general.all():
        own = keys.merge(inputs.items[~general], how="left", on=SERIES)
        items.loc[own[targets].notna().any(axis=1), targets] = np.nan
        items = own.fillna(items)
    untargeted = items[targets].isna().all(axis=1)
    items.loc[untargeted, targets] = [defaults.get(name, np.nan) for name in targets]
    items = items.fillna({name: value for name, value in defaults.items() if name not in targets})
    sites = inputs.locations[["location", "supplied_from", "review_weeks"]].assign(
        transfer_days=inputs.locations["lead_time_days"],
        site_order_cost=inputs.locations["order_cost"],
    )
    unstated = {
        "review_weeks": defaults.get("review_weeks", 1),
        "transfer_days": defaults.get("lead_time_days", np.nan),
    }
    items = items.merge(sites, how="left", on="location").fillna(unstated)
    on_top = items.pop("site_order_cost")
    return items.assign(order_cost=items["order_cost"].add(on_top, fill_value=0.0))


def _implied_model(items: pd.DataFrame, offers: pd.DataFrame) -> pd.Series:
    has_choices = (offers["breaks"] > 1) | (offers["slot"] > 0) | (offers["truck_cost"] > 0)
    sourced = offers.loc[has_choices, "sku"]
    applies = {
        "echelon": items["supplied_from"].notna() | contradictions.supplies_shops(items),
        "perishable": items["shelf_life_days"].notna(),
        "sourcing": among(items["sku"], sourced),
        "budget": items["budget"].notna(),
    }
    return pd.Series(np.select(list(applies.values()), list(applies), "seasonal"), dtype="str")


def _apply_built_in_defaults(items: pd.DataFrame) -> list[Fault]:
    price = items["unit_price"].where(items["unit_price"] > 0, 1.0)
    built_in = {
        "fill_rate": (DEFAULT_FILL_RATE, f"a fill rate of {DEFAULT_FILL_RATE}"),
        "holding_cost_per_year": (
            DEFAULT_HOLDING_RATE * price,
            f"{DEFAULT_HOLDING_RATE:.0%} of the price (or of 1, without a price)",
        ),
        "order_cost": (0.0, "no cost for an order line"),
    }
    notices = []
    for column, (value, meaning) in built_in.items():
        unstated = items[list(TARGETS) if column in TARGETS else [column]].isna().all(axis=1)
        items[column] = items[column].mask(unstated, value)
        if count := int(unstated.sum()):
            what = "service target" if column in TARGETS else column
            problem = f"No {what} is stated for {count:,} of the items, so they use {meaning}."
            remedy = f"State {column} in items, or under [defaults]."
            notices.append(Fault("default_used", "warning", problem, remedy))
    items.fillna({"waste_cost": 0.0, "max_stock": np.inf, "status": "active"}, inplace=True)
    return notices


def _groups(items: pd.DataFrame, offers: pd.DataFrame) -> Ints:
    """An item that is alone with its supplier's costs just pays them, and needs no group."""
    active = items["status"] == "active"
    offers = offers[active.to_numpy()[offers["item"]]]
    on_value = (offers["min_order_value"] > 0) | (
        np.isfinite(offers["free_freight_value"]) & (offers["truck_cost"] > 0)
    )
    has_costs = (offers["order_cost"] > 0) | (offers["truck_cost"] > 0)
    shared = offers[
        on_value | (has_costs & offers.duplicated(["supplier", "location"], keep=False))
    ]
    budgets = items.loc[active & items["supplied_from"].isna(), "budget"].dropna()
    orders = shared.groupby(["supplier", "location"]).ngroup().to_numpy()
    members = np.concatenate([shared["item"], budgets.index]).astype(int)
    links = np.concatenate([orders, len(orders) + pd.factorize(budgets)[0]]).astype(int)
    linked = np.isin(np.arange(len(items)), members)
    return np.where(linked, components(members, links, len(items)), -1)
