"""The table of rules: what each guard looks at, what it does, and what a buyer does about it.

It is also the `[guards]` section. `false` switches a rule off, and a number is its limit.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from lotwise.tasks.workspace.settings.section import Section

Effect = Literal["refusal", "hold", "notice", "warning"]


@dataclass(frozen=True)
class Rule:
    effect: Effect
    title: str
    evidence: str
    remedy: str
    # A limit must be above this.
    above: float


def _rule(
    default: float | bool, effect: Effect, title: str, evidence: str, remedy: str, above: float = 0
) -> Any:
    field: Any = Field(default, description=evidence)
    field.metadata.append(Rule(effect, title, evidence, remedy, above))
    return field


_RECOUNT = "Mend the count and run again, or approve the order if the count is right."
_CHASE = "If the goods are still to come, list them in open_orders and run again."
_TERMS = "Check the item's pack_size, moq and forecast, or approve the order."


class GuardSettings(Section):
    """`false` switches a rule off. A number is its limit, and a higher one is looser."""

    empty_stock: float = _rule(
        10,
        "hold",
        "The stock is empty",
        "The file or a site counts nothing, against the last count. Without a last count: at "
        "least this many items have just sold, and nine in ten of them have no stock.",
        "Export the stock again, or approve the order if the shelves are empty.",
    )
    missing_count: float = _rule(
        0.1,
        "hold",
        "An item has dropped out of the stock",
        "An item has lost its stock row, and more than this share of its goods with it.",
        _RECOUNT,
    )
    stuck_stock: float = _rule(
        0.1,
        "hold",
        "The stock is stuck",
        "The count is unchanged, though it should have moved by this share of the item's goods. "
        "A count that is stuck too high is a notice.",
        "Check that the stock export still runs.",
    )
    stock_shortfall: float = _rule(
        0.1,
        "hold",
        "Stock is unaccounted for",
        "The count is short by this share of the item's goods, with no likelier cause.",
        _RECOUNT,
    )
    missing_delivery: float = _rule(
        0.1,
        "hold",
        "A delivery has not arrived",
        "The count is short by this share of the item's goods, and by about an order that was due.",
        f"Ask the supplier. {_CHASE} If not, cancel that order, or approve this one.",
    )
    orders_vanished: float = _rule(
        0.1,
        "hold",
        "Open orders have vanished",
        "An order has left open_orders before it was due, and the count is short by this share "
        "of the item's goods.",
        f"Check the export. {_CHASE}",
    )
    early_delivery: float = _rule(
        0.1,
        "notice",
        "A delivery counts twice",
        "The count is over by this share of the item's goods, and by about an order that is due "
        "within days.",
        "Count before the day's deliveries, or enter the goods as `received` in open_orders.",
    )
    stock_surplus: float = _rule(
        0.25,
        "notice",
        "Stock has appeared",
        "The count is over by this share of the item's goods, with no likelier cause.",
        "If the goods were bought by hand, nothing needs doing. If not, mend the count.",
    )
    price_jump: float = _rule(
        1.5,
        "hold",
        "A price has jumped",
        "A price is this many times the last accepted one, or has fallen by this factor squared.",
        "Mend the price and run again, or approve the order to accept it.",
        above=1,
    )
    absurd_lot: float = _rule(
        10,
        "hold",
        "A lot would last for years",
        "A lot lasts over a year, and is worth this many times the usual line. For a customer's "
        "order or `min_stock`, the limit is squared.",
        _TERMS,
        above=1,
    )
    unusual_quantity: bool = _rule(
        True,
        "hold",
        "A quantity is out of step with sales",
        "A line of several packs is `[plan] unusual_factor` times the item's best week, and is "
        "planned for such weeks or lasts over two years.",
        _TERMS,
    )
    unusual_spend: float = _rule(
        5,
        "hold",
        "Spending is far above the usual",
        "A supplier, or the workspace, gets this many times its largest day of the last 13 weeks.",
        "Check the prices and terms of these lines, or approve the order.",
        above=1,
    )
    refused_item: bool = _rule(
        True,
        "hold",
        "The only supplier has refused it",
        "It rejected the item in the last four weeks, or cut or put it off twice this week.",
        "Add another supplier's offer, or approve the order once this one has the item again.",
    )
    caught_up: bool = _rule(
        True,
        "hold",
        "The count is of a later day",
        "A run for a past date has sales beyond that date, and most counts fit their end.",
        "A missed week needs no run of its own: run for today, which replaces these orders.",
    )
    ordered_later: bool = _rule(
        True,
        "hold",
        "A later run has ordered it",
        "A run for a past date proposes an item that a later run has ordered.",
        "Cancel the order, unless both are wanted.",
    )
    post_dated: bool = _rule(
        True,
        "warning",
        "The orders are post-dated",
        "The run's date is after today.",
        "Check --as-of, and cancel the orders if it was a slip.",
    )
    truncated_sales: float = _rule(
        2,
        "warning",
        "The last week looks cut short",
        "The quietest of the eight weeks before it sold this many times as much.",
        "Check that the export is whole.",
        above=1,
    )
    silent_site: bool = _rule(
        True,
        "warning",
        "A site's sales end early",
        "A site has no sales on the last days or weeks, on which it always had some.",
        "Check its export.",
    )
    sales_changed: float = _rule(
        1.8,
        "refusal",
        "The sales have changed at a stroke",
        "Past weeks are restated, or a new week leaps, by this factor for the median item.",
        "Check the export.",
        above=1,
    )
    stock_changed: float = _rule(
        1.8,
        "refusal",
        "The stock has changed at a stroke",
        "For 70% of the items, stock has fallen or risen by this factor, beyond sales and orders.",
        "Check the export.",
        above=1,
    )
    items_vanished: float = _rule(
        0.25,
        "refusal",
        "Items have vanished",
        "This share of the items have lost their past sales or their stock rows.",
        "Check the export.",
    )
    restored_store: bool = _rule(
        True,
        "refusal",
        "The store is older than the outbox",
        "The outbox holds an order, no older than the last run, that the ledger never released.",
        "Restore a newer backup of store/. Failing that, list those orders in open_orders, move "
        "their files out of the outbox, and raise each EDI supplier's `first_control_number`.",
    )

    def limit(self, rule: str) -> float:
        """0 if the rule is off."""
        return float(getattr(self, rule))

    @field_validator("*", mode="before")
    @classmethod
    def _off_or_a_limit(cls, value: object, info: ValidationInfo) -> object:
        name = info.field_name or ""
        default, above = cls.model_fields[name].default, RULES[name].above
        if value is True:
            return default
        if isinstance(default, bool):
            if value is not False:
                raise ValueError("Write true or false")
        elif not isinstance(value, int | float) or not (value == 0 or above < value < math.inf):
            raise ValueError(f"Write false, or a number above {above:g}")
        return value


RULES: dict[str, Rule] = {
    name: field.metadata[-1] for name, field in GuardSettings.model_fields.items()
}
