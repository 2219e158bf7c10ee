"""An unknown system's export comes out right, or stops with a flag that settles it."""

import re
import shlex
from datetime import date, timedelta

import pytest

from lotwise.tasks.workspace.faults import Refused
from tests.tasks.ingest.test_sources import workbook
from tests.tasks.init.unaided import start

RIGHT = {"Tea": 10, "Scone": 20, "Mug": 30}


def export(header, *rows):
    """Ten orders, on ten days, of 1 Tea, 2 Scones and 3 Mugs."""
    lines = [
        row.format(
            day=date(2026, 1, 1) + timedelta(3 * order),
            later=date(2026, 1, 9) + timedelta(3 * order),
            order=1000 + order,
            line=f"{order}{count}",
            item=item,
            count=count,
        )
        for order in range(10)
        for count, item in enumerate(RIGHT, 1)
        for row in rows
    ]
    return "\n".join([header, *lines, ""])


def grouped(*parts):
    """Each item's heading, its lines and its total."""
    header, heading, line, total = parts
    lines = [header]
    for count, item in enumerate(RIGHT, 1):
        days = (date(2026, 1, 1) + timedelta(3 * order) for order in range(10))
        lines += [
            heading.format(item=item),
            *(line.format(day=d, count=count, item=item) for d in days),
        ]
        lines.append(total.format(item=item, total=10 * count))
    return "\n".join([*lines, total.format(item="", total=60), ""])


UNAIDED = {
    "prices, order numbers and an empty column": export(
        "SKU,Item Price,Order Item No,Product Name,Qty,Date",
        ",{count}.50,{order},{item},{count},{day}",
    ),
    "a line's number": export("Date,Item,Material,Menge", "{day},{count},{item},{count}").replace(
        ",3,Mug", ",1,Mug"
    ),
    "the date of the sale": export(
        "Paid at,Ship Date,Created at,Product,Units", "{later},{later},{day},{item},{count}"
    ),
    "a customer": export("Date,Name,Customer,Description,Qty", "{day},Z{order},Z,{item},{count}"),
    "other quantities": export(
        "Date,Item,Qty Refunded,Qty Shipped,Qty Ordered", "{day},{item},1,0,{count}"
    ),
    "voids, refunds and fees": export(
        "Date,Product,Qty,Type,Voided",
        "{day},{item},{count},Sale,no",
        "{day},{item},2,Sale,no",
        "{day},{item},2,Refund,no",
        "{day},{item},9,Sale,yes",
        "{day},Tip,1,Sale,no",
    ),
    "a stock ledger": export(
        "Posting Date,Entry Type,Item No.,Quantity",
        "{day},Sale,{item},-{count}",
        "{day},Positive Adjmt.,{item},9",
    ),
    "refunds, quotations and fees in another language": export(
        "Date,Type,Quantité,Description",
        "{day},Vente,{count},{item}",
        "{day},Vente,2,{item}",
        "{day},Remboursement,2,{item}",
        "{day},Devis,9,{item}",
        "{day},Vente,1,Frais de port",
    ),
    "a mark for returns": export(
        "Date,Item,Qty,Is Return", "{day},{item},{count},0", "{day},{item},2,0", "{day},{item},2,1"
    ),
    "the order and the delivery beside the invoice": export(
        "Date,Type,Item,Qty",
        "{day},Sales Order,{item},{count}",
        "{day},Item Fulfillment,{item},{count}",
        "{day},Invoice,{item},{count}",
    ),
    "lines that name nothing": export(
        "Invoice No,Date,Item Name,Qty",
        "{order},{day},{item},{count}",
        "{order},{day},,1",
        "{order},{day},NONE,1",
    ),
    "SAP's movement types under other headers": export(
        "Materiale,Tipo mov.,Data,Quantità",
        "{item},601,{day},-{count}",
        "{item},261,{day},-2",
        "{item},262,{day},2",
        "{item},311,{day},-7",
    ),
    "receipt numbers that look like those types": export(
        "Date,Transaction,Item,Qty", "{day},2{line},{item},{count}"
    ),
    "rows for the receipt and its payment": export(
        "Date,Line Type,Quantity,Details,Sku",
        "{day},Sale,{count},{count} X thing,",
        "{day},Sale Line,{count},thing,{item}",
        "{day},Payment,,Cash,",
    ),
    "a date on an order's first row": re.sub(
        r"(?m)^(\d+),[-\d]+,(Scone|Mug)",
        r"\1,,\2",
        export("Order No,Date,Product,Qty", "{order},{day},{item},{count}"),
    ),
    "a status on an order's first row": export(
        "Order No,Date,Status,Product,Qty", "{order},{day},,{item},{count}"
    ).replace(",,Tea", ",Paid,Tea")
    + "9,2026-01-02,Cancelled,Tea,5\n9,2026-01-02,,Mug,5\n",
    "a date in three columns": export(
        "Year,Month,Day,Item,Qty", "{day.year},{day.month},{day.day},{item},{count}"
    ),
    "headings": grouped(",Date,Qty", "{item},,", ",{day},{count}", "Total {item},,{total}"),
    "headings above the dates": grouped(
        "Date,Qty", "{item},", "{day},{count}", "Total {item},{total}"
    ),
    "headings in the item's column": grouped(
        "Item,Date,Qty", "{item},,", ",{day},{count}", ",,{total}"
    ),
    "subtotals": grouped("Item,Date,Qty", ",,", "{item},{day},{count}", "{item}*,,{total}"),
    "items in one cell": export("Date,Description,Total", "{day},{count} x {item},9.50"),
    "numbered lines": export("Date,Item 1,Qty 1,Item 2,Qty 2", "{day},,,{item},{count}")
    + "2026-01-02,Tea,0,Mug,0\n",
}


@pytest.mark.parametrize("case", UNAIDED)
def test_it_comes_out_right(tmp_path, case):
    started = start(tmp_path, sales=UNAIDED[case])
    assert started.complaints == []
    assert started.totals() == RIGHT
    assert min(started.rows("sales", "date")) == (date(2026, 1, 1),)
    assert started.rows_add_up(UNAIDED[case].count("\n") - 1)


def test_a_name_and_its_variation_make_the_id(tmp_path):
    sales = export("Date,Item,Size,Qty", "{day},Cup,{item},{count}")
    assert start(tmp_path, sales=sales).totals() == {f"Cup {n}": sold for n, sold in RIGHT.items()}


def test_a_column_for_each_item_number(tmp_path):
    sales = "Date,1001,1002,Total\n2026-01-13,1,2,3\n2026-01-14,4,,4\nTotal,5,2,7\n"
    assert start(tmp_path, sales=sales).totals() == {"1001": 5, "1002": 2}


def test_the_columns_that_are_not_taken_for_items_are_told(tmp_path):
    sales = "Date,Tea,Mug,Day cream\n2026-01-13,1,2,3\n2026-01-14,4,0,4\n"
    assert "not items: 'Day cream'" in start(tmp_path, sales=sales).told


@pytest.mark.parametrize(("month", "is_settled"), [(11, True), (1, False)])
def test_a_few_days_are_no_months_unless_those_start_on_the_first(tmp_path, month, is_settled):
    sales = "Date,Item,Qty\n" + "".join(f"{month}/{day}/2025,Tea,1\n" for day in (2, 3, 4))
    assert (
        'date_order = "month-first" (a guess' in start(tmp_path, sales=sales).told
    ) == is_settled


def test_a_column_for_each_item_can_be_asked_for(tmp_path):
    sales = "Tag,Tea,Note,Mug\n2026-01-13,1,a,2\n2026-01-13,4,b,\n"
    assert start(tmp_path, "sku=(header)", sales=sales).totals() == {"Tea": 5, "Mug": 2}


def test_one_workbook_gives_both_sales_and_stock(tmp_path):
    sheets = {
        "Sales": [["Day", "Item", "Qty"], ["2026-01-13", "A", 2]],
        "Stock": [["Item", "SOH"], ["A", 7]],
    }
    (book := tmp_path / "shop.xlsx").write_bytes(workbook(**sheets))
    started = start(tmp_path, sales=book, stock=book)
    assert (started.complaints, started.totals(), started.totals("stock")) == (
        [],
        {"A": 2},
        {"A": 7},
    )


def test_an_item_without_a_code_goes_by_its_name(tmp_path):
    sales = export("Date,SKU,Item Name,Qty", "{day},c{count},{item},{count}").replace("c3", "")
    assert start(tmp_path, sales=sales).totals() == {"c1": 10, "c2": 20, "Mug": 30}


DOUBTFUL = {
    "two dates": export("Order Date,Invoice Date,Item,Qty", "{day},{later},{item},{count}"),
    "no telling header": export("Date,Kind,Product line,Qty", "{day},k{count},{item},{count}"),
    "money or units": export("Date,Item,Sales", "{day},{item},{count}").replace(",1\n", ",1.5\n"),
    "negative sales": export("Day,Material,Qty", "{day},{item},-{count}"),
    "no quantity": "Date,Item\n2026-01-01,Tea\n2026-01-01,Tea\n",
    "each line a new item": export("Day,Item Code,Qty", "{day},{line},{count}"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_it_stops_and_each_flag_that_it_prints_works(tmp_path, case):
    with pytest.raises(Refused) as refused:
        start(tmp_path, sales=DOUBTFUL[case])
    assert not (tmp_path / "shop").exists()
    flags = re.findall(r"--column ('[^']*'|\S+)", str(refused.value))
    assert flags
    for number, flag in enumerate(flags):
        (folder := tmp_path / str(number)).mkdir()
        started = start(folder, *shlex.split(flag), sales=DOUBTFUL[case])
        assert started.found("fatal") == [] and min(started.totals().values()) > 0


def test_a_cell_that_lists_a_whole_order_is_no_item(tmp_path):
    sales = export("Date,Description", '{day},"Tea, {count} x Scone"')
    with pytest.raises(Refused, match="No column looks like `sku`"):
        start(tmp_path, "quantity=(1)", sales=sales)


def test_the_takings_of_each_day_are_no_items(tmp_path):
    sales = "Date,Gross Sales,Net Sales,Cash,Tips\n2026-01-13,9,8,$4,$1\n2026-01-14,7,6,$3,$2\n"
    with pytest.raises(Refused, match="sku"):
        start(tmp_path, sales=sales)


def test_at_a_terminal_it_asks(tmp_path):
    asked = []

    def ask(question, options):
        asked.append(list(options))
        return options[-1]

    sales = "Order Date,Invoice Date,Item,Qty\n01/02/2026,01/03/2026,Tea,1\n"
    started = start(tmp_path, sales=sales, ask=ask)
    assert asked == [["Order Date", "Invoice Date"], ["day-first", "month-first"]]
    assert started.rows("sales", "date") == [(date(2026, 1, 3),)]


def test_stock_and_offers_are_read_by_the_ids_of_the_sales(tmp_path):
    started = start(
        tmp_path,
        sales=export("Date,Item,Qty", "{day},{item},{count}"),
        stock="Product ID,Label,Reorder Qty,Units in stock\n1,Tea,9,4\n2,Mug,9,5\n",
        offers="Label,Vendor Name,Retail Price,Cost Each,Case Qty\nTea,Leaf Ltd,3.00,1.20,6\n",
    )
    assert started.totals("stock") == {"Tea": 4, "Mug": 5}
    offers = started.rows("offers", "sku", "supplier", "unit_price", "pack_size")
    assert offers == [("Tea", "Leaf Ltd", 1.2, 6)]
