"""Row filters and the other settings that say how an export is read, and what is told of it."""

import csv
import io
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise.flows.cli.answer import fault_lines
from lotwise.tasks.ingest.header_checks import misspelling_of
from tests.tasks.harness import SALES, STOCK, ago, checked, read, weekly

MOVES = "date,sku,quantity,Type\n" + "".join(
    f"2026-01-13,A,{quantity},{kind}\n"
    for quantity, kind in ((-1, "601"), (-10, "Sale (web)"), (-100, "311"), (-1000, ""))
)


@pytest.mark.parametrize(
    ("setting", "total"),
    [
        ('keep = { Type = [601, "sale*"] }\nnegate = true', 11),
        ('drop = { type = ["311", ""] }\nnegate = true', 11),
        ('drop = { Type = "*" }\nnegate = true', 1000),
        ('keep = { Type = "311" }\nreturns = { Type = "601" }\nnegate = true', 99),
    ],
)
def test_filters_and_signs(tmp_path, setting, total):
    result = read(tmp_path, sales=MOVES, settings=f"[inputs.sales]\n{setting}")
    assert result.complaints == []
    assert sum(quantity for (quantity,) in result.rows("sales", "quantity")) == total


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ('drop.Kind = ["x"]', "no column 'Kind'"),
        ('system = "shopfy"', "is one of shopify"),
        ('system = "shopify"', "not that of a Shopify export"),
        ('columns.sku = ["sku", "Size"]', "no column 'Size'"),
    ],
)
def test_a_setting_that_does_not_fit_the_file_is_refused(tmp_path, setting, told):
    result = read(tmp_path, sales=MOVES, settings=f"inputs.sales.{setting}")
    assert told in result.only("fatal").message


@pytest.mark.parametrize(
    ("sales", "setting", "told"),
    [
        (MOVES, "", "add up to -1,111"),
        (SALES + f"{ago(1)},A,9\n{ago(1)},A,-1\n" * 10, "", "stock movements"),
        (MOVES, 'inputs.sales.keep.Type = ["none"]', "All its 4 rows are left out"),
        (SALES + "".join(f"{ago(week)},o{week},1\n" for week in range(30)), "", "order numbers"),
        ("Order Date,SKU,Menu Item,Qty,Void?\n2026-01-13,A,a,1,true\n", "", 'system = "toast"'),
    ],
)
def test_a_run_warns_of_an_absurd_reading_and_never_guesses(tmp_path, sales, setting, told):
    [warning] = read(tmp_path, sales=sales, settings=setting).complaints
    assert told in warning


notes = st.sampled_from(["", "plain", 'a "word"', "two\nlines", "a,b\n\nc"])
orders = st.lists(st.tuples(st.booleans(), notes, st.lists(st.sampled_from("ABC"), min_size=1)))


@settings(max_examples=25)
@given(orders)
def test_an_orders_first_row_speaks_for_its_lines(tmp_path_factory, orders):
    text, right = io.StringIO(), []
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["Order", "Note", "date", "Cancelled", "sku", "quantity"])
    for number, (cancelled, note, skus) in enumerate(orders):
        for line, sku in enumerate(skus):
            right += [] if cancelled else [(sku, ago(number), text.getvalue().count("\n") + 1)]
            first = [note, ago(number), "x" * cancelled] if line == 0 else ["", "", ""]
            writer.writerow([number, *first, sku, 1])
    recipe = 'inputs.sales = { fill_down = ["Order", "date", "Cancelled"], drop.Cancelled = "*" }'
    result = read(tmp_path_factory.mktemp("orders"), sales=text.getvalue(), settings=recipe)
    assert result.rows("sales", "sku", "date", "row") == right


def test_a_line_without_a_date_is_no_subtotal(tmp_path):
    lines = weekly().split("\n")
    result = read(tmp_path, sales="\n".join([*lines[:2], ",B,10", *lines[2:]]))
    assert (None, "B") in result.rows("sales", "date", "sku")


def test_a_shifted_row_does_not_store_its_customer(tmp_path):
    sales = "date,Customer,sku,quantity\n2026-01-13,X,A,1\n2026-01-13,Doe, Zyxw,A,1\n"
    result = read(tmp_path, sales=sales)
    assert result.rows("sales", "sku", "unreadable") == [("A", None), (None, "(row): ")]


@pytest.mark.parametrize(
    ("header", "settled"),
    [
        ("Order Status", 'columns.status = "Order Status"'),
        ("Order Status", 'columns.status = ""'),
        ("Void", 'drop.Void = ["b"]'),
        ("Base UoM", 'ignore = ["Base UoM"]'),
    ],
)
def test_an_unread_column_that_matters_warns_until_it_is_settled(tmp_path, header, settled):
    def warnings(values, setting=""):
        stock = f"sku,quantity,{header}\n" + "".join(f"A,1,{value}\n" for value in values)
        return read(tmp_path, stock=stock, settings=setting).complaints

    [warning] = warnings("ab")
    assert header in warning and "may" in warning
    assert warnings("aa") == warnings("ab", f"inputs.stock.{settled}") == []


@pytest.mark.parametrize(
    ("text", "name", "is_meant"),
    [
        ("min_stock", "max_stock", False),
        ("customer_orders", "open_orders", False),
        ("lead_time_working_days", "lead_time_days", False),
        ("lead_time_weeks", "lead_time_days", False),
        ("max_order_value", "min_order_value", False),
        ("Pack Sise", "pack_size", True),
        ("shelflife_day", "shelf_life_days", True),
        ("shelf life", "shelf_life_days", True),
    ],
)
def test_a_hint_proposes_no_name_of_another_meaning(text, name, is_meant):
    assert misspelling_of(text, [name]) == (name if is_meant else None)


def test_a_file_that_only_shares_a_new_tables_name(tmp_path):
    prices = "sku,supplier,price,from\nA,S,2,2026-01-01\n"
    source = 'inputs.offers.source = "inputs/prices.csv"'
    result = read(tmp_path, {"receipts/1.pdf": "x"}, source, prices=prices, units="Flat,Floor\n")
    assert result.rows("offers", "sku") == [("A",)] and result.rows("prices", "sku") == []
    assert Counter(f.severity for f in result.faults if f.kind == "unused_file") == {"warning": 2}
    assert result.found("fatal") == []


def test_a_header_that_is_now_read_is_told_until_a_run_has_read_it(tmp_path, monkeypatch):
    def told(previous, setting=""):
        folder = previous and previous.job.folder
        monkeypatch.setattr("lotwise.tasks.ingest.new_names.previous_run", lambda *_: folder)
        result = read(tmp_path, stock="sku,quantity,UoM\nA,1,box\n", settings=setting)
        return result, [fault.severity for fault in result.faults if fault.kind == "newly_read"]

    before, severities = told(None, 'inputs.stock.columns.unit = ""')
    assert before.rows("stock", "unit") == [(None,)] and severities == []
    first, severities = told(before)
    assert first.rows("stock", "unit") == [("box",)] and severities == ["warning"]
    assert told(first)[1] == [] and told(None)[1] == ["info"]


@pytest.mark.parametrize(
    ("prices", "currencies"),
    [(("300 JPY", "£2", "$2", "2"), ["JPY", "GBP", None, None]), (("€2", "2 EUR"), [None, None])],
)
def test_a_currency_in_the_cell_is_the_rows(tmp_path, prices, currencies):
    offers = "sku,supplier,unit_price\n" + "".join(f"A,S,{price}\n" for price in prices)
    result = read(tmp_path, offers=offers, settings='currency = "EUR"')
    assert [code for (code,) in result.rows("offers", "currency")] == currencies


def test_a_cell_that_contradicts_its_currency_column_is_an_error(tmp_path):
    offers = "sku,supplier,unit_price,currency\nA,S,300 JPY,EUR\nB,S,2 EUR,eur\n"
    assert read(tmp_path, offers=offers).only("error").sku == "A"


def test_one_cause_is_one_message_and_the_gravest_is_first(tmp_path):
    sales = SALES + "".join(f"{ago(1)},i{n},\n" for n in range(300))
    stock = STOCK + "".join(f"i{n},{'n/a' if n < 9 else 1}\n" for n in range(300))
    lines = fault_lines(checked(tmp_path, sales=sales, stock=stock).faults)
    assert lines[0].startswith("refused") and "300 of 300 rows" in lines[0]
    [line] = [line for line in lines if "'n/a'" in line]
    assert "8 more rows: 3 (i1)" in line and len(lines) < 5
