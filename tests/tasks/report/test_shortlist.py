from datetime import date
from random import Random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.tasks.report.shortlist.entries import held
from lotwise.tasks.report.shortlist.findings import classify
from lotwise.tasks.report.shortlist.ranking import MOST_ENTRIES, rank
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ledger.desk_notes import SetAside
from lotwise.tasks.workspace.outputs import exceptions_frame, to_arrow, to_frame
from tests.workspaces import build, row

ITEMS = to_frame(to_arrow("items", pd.DataFrame({"sku": list("ABC"), "supplier": list("SST")})))


def short_list(faults, orders=(), aside=None):
    exceptions = to_frame(to_arrow("exceptions", exceptions_frame(faults)))
    return rank(orders, classify(exceptions, ITEMS), aside or {})


def late(sku, money, **about):
    return Fault("overdue_order", "warning", "Late.", sku=sku, money_at_stake=money, **about)


def test_a_late_supplier_and_its_300_items_are_one_entry():
    faults = [late(f"item {n}", 2, supplier="Slow") for n in range(300)]
    faults.append(Fault("expedite", "warning", "Hurry.", sku="A", supplier="Slow"))
    (entry,) = short_list(faults).first
    assert (entry.subject, entry.money, entry.findings) == ("Slow", 600, 301)
    assert "301 items" in entry.text


def test_what_to_hurry_and_what_to_put_off_is_one_call_to_the_supplier():
    early = Fault("postpone", "info", "B is early.", sku="B", money_at_stake=1)
    (entry,) = short_list([late("A", 2), early]).first
    assert (entry.topic, entry.subject, entry.money) == ("Orders to move", "S", 3)
    assert entry.text == "Late. B is early."


def test_a_finding_that_names_no_cause_goes_with_its_items_supplier():
    first = short_list([late("A", 1), late("B", 2), late("C", 5)]).first
    assert [(entry.subject, entry.money) for entry in first] == [("C", 5), ("S", 3)]


def test_held_orders_come_first_and_then_the_most_money():
    faults = [late("A", 900), Fault("odd", "warning", "Odd.", file="stock.csv", money_at_stake=999)]
    orders = [held("PO1", "S", "No price.", 0), held("PO2", "S", "Large.", 50)]
    assert [(entry.topic, entry.subject) for entry in short_list(faults, orders).first] == [
        ("Held order", "PO2 to S"),
        ("Held order", "PO1 to S"),
        ("Data fault", "stock.csv"),
        ("Late order", "A"),
    ]


def test_what_no_action_can_change_is_only_counted():
    short = short_list(
        [
            Fault("stock_out", "warning", "Gone.", sku="A", money_at_stake=9, too_late=True),
            Fault("stock_out", "warning", "Gone.", sku="C", money_at_stake=1, too_late=True),
            Fault("line_withheld", "info", "Only a note.", money_at_stake=7),
            Fault("excess_stock", "info", "Too much.", sku="B", money_at_stake=5),
            Fault("postpone", "info", "Early.", sku="B"),
        ]
    )
    assert [entry.topic for entry in short.first] == ["Order not needed"]
    assert [(entry.topic, entry.findings) for entry in short.counted] == [
        ("Too late to change", 2),
        ("Note", 1),
        ("Excess stock", 1),
    ]


def test_an_error_without_money_is_one_entry_and_is_not_crowded_out():
    faults = [Fault("no_gln", "error", "No GLN.", sku=sku, file="suppliers.csv") for sku in "CAB"]
    faults += [late("A", 1 + n, supplier=f"S{n}") for n in range(60)]
    short = short_list(faults)
    last = short.first[-1]
    assert (last.topic, last.subject, last.findings) == ("Item left out", "suppliers.csv", 3)
    assert [entry.money for entry in short.later] == list(range(11, 0, -1))


@pytest.mark.parametrize(
    ("now", "returns"), [([100], False), ([105], False), ([120], True), ([50, 50], True)]
)
def test_an_entry_set_aside_returns_when_it_gets_worse(now, returns):
    (before,) = short_list([late("A", 100)]).first
    aside = {before.key: SetAside(date.max, before.money, before.findings, "Kim")}
    short = short_list([late("A", money) for money in now], aside=aside)
    assert (len(short.first), len(short.worse), len(short.aside)) == (returns, returns, not returns)


@settings(max_examples=15)
@given(st.integers(0, 70), st.integers(), st.integers(0, 99))
def test_every_finding_is_in_one_entry_whatever_their_order(orders, seed, suppliers):
    kinds = ["expedite", "postpone", "excess_stock", "unheard_of"]
    faults = [
        Fault(kinds[n % 4], "warning", "", supplier=f"S{n % (1 + suppliers)}", money_at_stake=n % 9)
        for n in range(200)
    ]
    waiting = [held(f"PO{n}", "S", "", 0) for n in range(orders)]
    short = short_list(faults, waiting)
    everything = short.first + short.later + short.counted
    assert sum(entry.findings for entry in everything) == 200 + orders
    assert sum(entry.money for entry in everything) == sum(one.money_at_stake for one in faults)
    assert len(short.first) == min(short.count, MOST_ENTRIES)
    assert sum(entry.is_order for entry in short.first) >= min(orders, 40)
    Random(seed).shuffle(faults)
    assert short_list(faults, waiting) == short


def test_a_shortage_that_the_target_allows_is_no_exception(tmp_path):
    stock = [row(sku="SLIGHT", quantity=90), row(sku="EMPTY", quantity=0)]
    shop = build(tmp_path, {"SLIGHT": 100, "EMPTY": 100}, stock=stock, item={"fill_rate": 0.95})
    found = shop.run("--dry-run").table("exceptions").query("kind == 'stock_out'")
    assert found[["sku", "too_late"]].to_numpy().tolist() == [["EMPTY", True]]
