"""What must hold of a simulated firm: each week for safety, and in the end for liveness."""

from dataclasses import dataclass
from math import isclose

import numpy as np
import pandas as pd

from lotwise.tasks.workspace.outputs import TERM_STEPS
from tests.firm.terms import HISTORY_DAYS, LEAD_TIMES, START, on

SAFETY = ("released twice", "terms", "errors", "reasons")
# The opening stock is nobody's plan, so demand counts once the slowest order can have come.
SETTLED_DAY = max(LEAD_TIMES) + 12
LONG_LOT_WEEKS = 26
_LINE = ["sku", "location", "supplier", "delivery_date"]
_ORDER = ["supplier", "location", "delivery_date"]
# These make a plan hold an order, or an item go short, because of what its terms say.
_STATED = {"unsupplied", "budget_short", "contradictory_terms", "target_out_of_reach"}


def of_a_run(firm, run):
    """Check the firm's rows of one run's tables, before anything is done about its orders."""
    found = run["exceptions"]
    firm.find("errors", found.loc[found["severity"] == "error", "message"])
    for sku, kind in zip(found["sku"], found["kind"], strict=True):
        firm.told[sku].add(kind)
    lines = run["orders"].merge(
        run["reasons"].drop(columns="quantity"), "left", on=_LINE, suffixes=("_", "")
    )
    lines = lines.assign(others=lines.groupby(_ORDER)["sku"].transform("size") - 1)
    firm.lines += lines.assign(day=firm.world.day).to_dict("records")
    firm.find("supply", _wrong_supply(firm, run["supply"]))
    firm.find("holds", _needless_holds(firm, run["holds"], lines))
    firm.find("reasons", _false_steps(firm.terms, lines))
    firm.find("reasons", _false_sentences(firm.world, run))


def _wrong_supply(firm, supply):
    """For each line, ordered = received + to come + closed, as far as the books show it."""
    world, shown = firm.world, {}
    for line in world.lines:
        shown.setdefault((line.sku, line.location), []).append(firm.books.to_come(line, world.day))
    coming = supply.dropna(subset="arrival_date")
    counted = coming.groupby(["sku", "location"])["quantity"].sum().to_dict()
    for key in shown.keys() | counted.keys():
        true = shown.get(key, [])
        if None not in true and not isclose(sum(true), counted.get(key, 0), abs_tol=1e-6):
            yield f"{counted.get(key, 0):g} of {key[0]} count as to come, for {sum(true):g}"
    by_line = coming.groupby(["order_id", "sku"])["quantity"].sum().to_dict()
    for line in world.lines if firm.books.listing in ("our ids", "nothing") else ():
        true, ours = firm.books.to_come(line, world.day), by_line.get((line.order_id, line.sku), 0)
        if true is not None and not isclose(true, ours, abs_tol=1e-6):
            yield f"{ours:g} of {line.sku} on {line.order_id} count as to come, for {true:g}"


def _needless_holds(firm, holds, lines):
    """A line may be held for its terms, or where its supplier has let the firm down."""
    world = firm.world
    let_down = {
        x.sku for x in world.lines if firm.books.to_come(x, world.day) is None or not x.brings
    }
    for_minimum = lines.loc[lines["min_order_value"] > 0.9 * lines["quantity"], "sku"]
    for hold in holds[~holds["rule"].isin(["terms", "under_minimum", "hold_above"])].itertuples():
        if hold.sku not in {*let_down, *for_minimum}:
            yield f"{hold.rule} holds {hold.sku}. {hold.reason}"


def _false_steps(terms, lines):
    """Each step of a line's reason names a term that the line really has."""
    for line in lines[lines["kind"] == "purchase"].to_dict("records"):
        item, offers = terms.row("items", sku=line["sku"]), terms.rows("offers", sku=line["sku"])
        supplier = terms.row("suppliers", supplier=line["supplier"])
        stated = {term for row in (item, supplier, *offers) for term, cell in row.items() if cell}
        now = max((row["unit_price"] for row in offers if "valid_to" in row), default=0)
        later = max((row["unit_price"] for row in offers if "valid_from" in row), default=0)
        true = {
            "order_cost": bool(stated & {"order_cost", "truck_cost"}) or line["order_cost"] < 0,
            "moq": bool(stated & {"moq", "min_quantity"}),
            "price_break": "min_quantity" in stated,
            "price_rise": later > now,
            "price_cut": later < now,
            "shelf_life": "shelf_life_days" in stated,
            "supplier_choice": len({(x["supplier"], x.get("lead_time_days")) for x in offers}) > 1,
            "joint_order": line["others"] > 0,
            "warehouse_stock": False,
            "pack_size": True,
        }
        for step in TERM_STEPS:
            if abs(line[step]) > 1e-6 and not true.get(step, step in stated):
                yield f"{line['sku']} has {line[step]:g} for {step}"


def _false_sentences(world, run):
    """What is said of an item's coming shortages agrees with its suppliers' calendars."""
    plan = run["plan"].query("lost > 0.5 and location == @world.terms.site")
    lost_on = (plan["date"] - pd.Timestamp(START)).dt.days.groupby(plan["sku"]).agg(list)
    found = run["exceptions"].query("kind == 'stock_out' and location == @world.terms.site")
    for sku in found.loc[found["message"].str.contains("No order can arrive sooner"), "sku"]:
        first = _first_delivery(world, sku, world.day)
        if sku in lost_on and first <= lost_on[sku][0]:
            yield f"{sku} runs out on {on(lost_on[sku][0])}, but an order could come on {on(first)}"
    items = run["items"].query("location == @world.terms.site")
    for sku in items.loc[items["why_not"].str.contains("orders last until", na=False), "sku"]:
        if sku in lost_on and lost_on[sku][0] < _first_delivery(world, sku, world.day + 7):
            yield f"{sku} is said to last, but runs out on {on(lost_on[sku][0])}"


def _first_delivery(world, sku, placed):
    """The first day on which any supplier could deliver the first order that it allows."""
    days = []
    for offer in world.terms.rows("offers", sku=sku):
        weeks = world.terms.row("suppliers", supplier=offer["supplier"]).get("review_weeks", 0)
        day = world.ready(
            offer, max(placed, world.last_order.get(offer["supplier"], -99) + 7 * weeks)
        )
        while not world.delivers(offer, day):
            day += 1
        days.append(day)
    return min(days, default=10**6)


@dataclass(frozen=True)
class Service:
    """Of the items whose terms allow their target, once the firm has settled."""

    demand: float
    lost: float
    target: float
    # The standard error that chance alone gives the fill rate of a firm that is on target.
    error: float

    @property
    def fill_rate(self):
        return 1 - self.lost / self.demand if self.demand else 1.0


def service(firm):
    """The firm's fill rate, and how far chance could move it.

    Lost sales come in stock-outs, which are taken to be independent, and exponential in size with
    a mean of one week's sd. Their total then has a variance of twice that size for each unit that
    the target lets go.
    """
    world, days = firm.world, slice(SETTLED_DAY, firm.world.day)
    skus = [sku for sku in world.wanted if sku not in firm.terms.limited]
    target = firm.terms.tables["items"][0]["fill_rate"]
    demand = np.array([world.wanted[sku][days].sum() for sku in skus])
    sd = [world.wanted[sku][days].reshape(-1, 7).sum(axis=1).std() for sku in skus]
    error = np.sqrt(2 * (1 - target) * demand @ sd) / max(demand.sum(), 1)
    return Service(demand.sum(), sum(world.lost[sku][days].sum() for sku in skus), target, error)


def starved(firm):
    """The items that lost over half of their demand, where no run put that down to their terms."""
    world, days = firm.world, slice(SETTLED_DAY, firm.world.day)
    shares = {s: world.lost[s][days].sum() / max(x[days].sum(), 1) for s, x in world.wanted.items()}
    return [
        f"{sku} lost {share:.0%}"
        for sku, share in shares.items()
        if share > 0.5 and not (sku in firm.terms.limited and firm.told[sku] & _STATED)
    ]


def weeks_of(firm, line):
    """How long a purchase lasts, at the item's true demand of the half year after its order."""
    days = slice(HISTORY_DAYS + line["day"], HISTORY_DAYS + line["day"] + 7 * LONG_LOT_WEEKS)
    each = {kit: parts.get(line["sku"], 0) for kit, parts in firm.world.parts.items()}
    each[line["sku"]] = 1
    demand = sum(each.get(sku, 0) * x[days].sum() for (sku, _), x in firm.terms.demand.items())
    owed = sum(x.quantity for x in firm.terms.customer_orders if x.sku == line["sku"])
    return (line["quantity"] - owed) * LONG_LOT_WEEKS / max(demand, 1)


def long_lots(firm, plain=None):
    """The lots of over half a year for which no stated term is the reason.

    With the same firm replayed on `plain` plans, a lot must also be twice as long as any there.
    """
    stated = [
        "moq",
        "pack_size",
        "price_break",
        "price_rise",
        "min_order_value",
        "free_freight_value",
    ]
    found = []
    for line in firm.lines:
        if line["kind"] == "purchase" and (weeks := weeks_of(firm, line)) > LONG_LOT_WEEKS:
            others = [x for x in plain.lines if x["sku"] == line["sku"]] if plain else []
            usual = max((weeks_of(plain, other) for other in others), default=0)
            rest = weeks * (1 - sum(line[step] for step in stated) / line["quantity"])
            if rest > LONG_LOT_WEEKS and weeks > 2 * usual:
                found.append(f"{line['sku']} on {on(line['day'])} lasts {weeks:.0f} weeks")
    return found


def unmet_orders(firm, days_late):
    """The customers' orders that are still owed so long after they were due."""
    world = firm.world
    late = [x for x in world.owed if x.quantity and x.due + days_late < world.day]
    return [f"{x.quantity:g} of {x.sku} are owed" for x in late if x.sku not in firm.terms.limited]
