"""What the kinds of exception are to a buyer. Kinds that call for the same action share a topic."""

from dataclasses import dataclass

from lotwise.tasks.workspace.settings.guards import RULES


@dataclass(frozen=True)
class Topic:
    name: str
    kinds: tuple[str, ...]
    # What to say of several findings with one cause. Without it, the largest speaks for all.
    summary: str = ""
    # Where the cause is an input table, and not the items' supplier.
    table: str | None = None
    # Topics that one action settles together, such as a call to the supplier, share an entry.
    action: str | None = None
    # False where the money is spent already, or the finding only describes the run.
    is_decision: bool = True


HELD, UNSENT, LEFT_OUT = "Held order", "Order not sent", "Item left out"
# For a kind that no topic names.
DATA_FAULT, WARNING, NOTE = "Data fault", "Warning", "Note"
TOO_LATE, UNSUPPLIED = "Too late to change", "Demand not supplied"
_RESCHEDULE = "Orders to move"
# These rules doubt only a line, so the order that they hold is the whole decision.
_OF_A_LINE = ("absurd_lot", "unusual_quantity", "unusual_spend", "ordered_later")

# The most urgent first. That decides between entries with the same money, which is often none.
TOPICS = (
    Topic(
        UNSUPPLIED,
        ("unsupplied",),
        "The plan leaves demand for {items} unsupplied. Each one says what keeps it short.",
        table="items",
    ),
    Topic(HELD, ("held_order", *_OF_A_LINE)),
    Topic(UNSENT, ("undelivered_order",)),
    Topic(LEFT_OUT, ()),
    *(Topic(rule.title, (name,)) for name, rule in RULES.items() if name not in _OF_A_LINE),
    Topic(
        "Supplier cannot deliver",
        ("order_rejected", "order_short"),
        "Orders for {items} were rejected or cut. Check what the plan buys in their place.",
    ),
    Topic("Customer waiting", ("owed_late",)),
    Topic(
        "Coming stock-out",
        ("stock_out", "target_out_of_reach"),
        "{items} will run short. Loosen what limits them, or get stock some other way.",
    ),
    Topic(
        "Late order",
        ("overdue_order", "expedite", "order_delayed"),
        "Orders for {items} are late, or due after the stock runs out. "
        "Ask the supplier for earlier dates.",
        action=_RESCHEDULE,
    ),
    Topic(_RESCHEDULE, ()),
    Topic(
        "Warehouse short",
        ("warehouse_short",),
        "The warehouse has less of {items} than its shops need. Ask for an earlier delivery.",
    ),
    Topic("Order changed by supplier", ("order_changed", "price_changed")),
    Topic("Order not confirmed", ("supplier_silent",)),
    Topic("Reply not read", ("reply_set_aside", "reply_not_moved", "replies_not_fetched")),
    Topic("Lead time is off", ("lead_time_contradicted",)),
    Topic(
        "New item",
        ("first_quantity",),
        "{items} have no sales yet, and need a first quantity. Order them by hand.",
    ),
    Topic(
        "Move, not buy",
        ("move_surplus",),
        "{items} are being bought for one site while another has too much. Move them instead.",
    ),
    Topic("Forecast out of step", ("forecast_out_of_step",)),
    Topic("Budget short", ("budget_short",), table="budgets"),
    Topic(
        "Order not needed",
        ("cancel_order", "postpone"),
        "Orders for {items} come long before they are needed, if at all. "
        "Ask the supplier to postpone or cancel them.",
        action=_RESCHEDULE,
    ),
    Topic(
        "Expiring stock",
        ("expiring_stock", "lot_exceeds_shelf_life"),
        "Some of {items} will expire unsold. Promote them, move them, or ask for smaller packs.",
    ),
    Topic("Expired stock", ("expired_stock",), "Lots of {items} have expired. Write them off."),
    Topic(DATA_FAULT, ()),
    Topic(WARNING, ()),
    Topic("Default in use", ("default_used",), table="items"),
    Topic("Excess stock", ("excess_stock",), is_decision=False),
    Topic("Solver out of time", ("time_limit",), is_decision=False),
    Topic(TOO_LATE, (), is_decision=False),
    Topic(NOTE, (), is_decision=False),
)
BY_NAME = {topic.name: topic for topic in TOPICS}
URGENCY = {topic.name: place for place, topic in enumerate(TOPICS)}
