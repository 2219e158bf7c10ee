"""Workbooks, Parquet, folders of exports, URLs, and the limits on size."""

import io
import zipfile
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import fsspec
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lotwise.tasks.ingest import limits
from lotwise.tasks.init.templates import table_template
from lotwise.tasks.workspace.tables import TABLES
from tests.tasks.harness import SALES, STOCK, read

MONDAY = date(2026, 1, 5)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), data := io.BytesIO())
    return data.getvalue()


def test_one_workbook_with_a_sheet_for_each_table(tmp_path):
    sheets = {
        "Notes": [["Weekly export"]],
        "Sales": [
            ["Sales report"],
            [],
            ["Date", "SKU", "Qty"],
            [datetime(2026, 1, 5, 14, 30), "0017", 1.234],
            [46027, 4006381333931, "2,5"],
        ],
        "stock": [["sku", "quantity"]],
        "Open orders": [["sku", "quantity", "due date"], [42, 5, MONDAY]],
    }
    result = read(tmp_path, {"erp.xlsx": workbook(**sheets)}, sales=None, stock=None)
    assert result.complaints == []
    assert result.rows("sales", "date", "sku", "quantity", "row") == [
        (MONDAY, "0017", 1.234, 4),
        (MONDAY, "4006381333931", 2.5, 5),
    ]
    assert result.rows("open_orders", "sku", "file") == [
        ("42", "inputs/erp.xlsx, sheet Open orders")
    ]


def test_a_workbook_with_several_sheets_needs_one_named(tmp_path):
    sheets = {name: [["sku", "quantity"], [name, 1]] for name in ("Old", "New")}
    files = {"stock.xlsx": workbook(**sheets)}
    assert "sheet" in read(tmp_path, files).only("fatal").remedy
    assert read(tmp_path, files, 'inputs.stock.sheet = "new"').rows("stock", "sku") == [("New",)]
    files = {"stock.xlsx": workbook(Notes=[["Counted on Monday"]], Old=sheets["Old"])}
    assert read(tmp_path, files).rows("stock", "sku") == [("Old",)]


def test_a_sheet_of_another_name_is_told_until_a_setting_names_it(tmp_path):
    orders = [["sku", "quantity", "due_date"], ["A", 1, MONDAY]]
    files = {"erp.xlsx": workbook(items=[["sku"]], OpenOrder=orders)}
    assert read(tmp_path, files).only("warning").file == "inputs/erp.xlsx, sheet OpenOrder"
    named = read(tmp_path, files, 'inputs.open_orders.sheet = "OpenOrder"')
    assert named.complaints == [] and named.rows("open_orders", "sku") == [("A",)]


def test_other_sheets_do_not_hide_a_missing_column(tmp_path):
    files = {"stock.xlsx": workbook(Sheet1=[["sku", "count"]], Sheet2=[], Notes=[["Monday"]])}
    assert read(tmp_path, files).only("fatal").column == "quantity"


def test_dates_that_a_spreadsheet_has_swapped_are_refused(tmp_path):
    days = [MONDAY + timedelta(weeks=week) for week in range(26)]

    def sales(dates):
        rows = [["date", "sku", "qty"], *([day, "A", 1] for day in dates)]
        return read(tmp_path, {"sales.xlsx": workbook(Sheet1=rows)})

    swapped = (date(d.year, d.day, d.month) if d.day < 13 else f"{d:%d/%m/%Y}" for d in days)
    assert sales(swapped).only("fatal").kind == "swapped_dates"
    assert total(sales(d if d.month < 4 else f"{d:%d/%m/%Y}" for d in days)) == 26


def test_a_failed_formula_and_a_rounded_barcode_are_unreadable(tmp_path):
    rows = [["sku", "max_stock"], ["A", "#N/A"], [4.006381333931e17, 1], ["B", "=2*3"]]
    result = read(tmp_path, {"items.xlsx": workbook(Sheet1=rows)})
    assert result.rows("items", "unreadable") == [
        ("max_stock: #ERROR",),
        ("sku: 4.00638E+17",),
        ("max_stock: #ERROR",),
    ]


@pytest.mark.parametrize(("hour", "day"), [(0, 5), (1, 4)])
def test_a_timestamp_moves_to_the_zone_unless_it_is_only_a_date(tmp_path, hour, day):
    sales = parquet(date=[datetime(2026, 1, 5, hour, tzinfo=UTC)], sku=["A"], quantity=[1])
    result = read(tmp_path, {"sales.parquet": sales}, 'timezone = "America/Chicago"')
    assert result.rows("sales", "date") == [(date(2026, 1, day),)]


def test_parquet_of_any_types(tmp_path):
    late = datetime(2026, 1, 4, 23, 30, tzinfo=UTC)
    sales = parquet(
        date=pa.array([late], pa.timestamp("ns", "Europe/Berlin")),
        sku=[4006381333931000123],
        quantity=[Decimal("1.234")],
        location=pa.array(["N"], pa.large_string()).dictionary_encode(),
        price=pa.array([0.1], pa.float32()),
        in_stock=[True],
        promo=pa.nulls(1),
        line_id=[7.0],
    )
    columns = ("date", "sku", "quantity", "location", "price", "in_stock", "promo", "line_id")
    assert read(tmp_path, {"sales.parquet": sales}).rows("sales", *columns) == [
        (MONDAY, "4006381333931000123", 1.234, "N", 0.1, 1, None, "7")
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("stock.csv", b""),
        ("stock.csv", bytes(range(256))),
        ("stock.xlsx", b"sku,quantity\n"),
        ("stock.xlsx", workbook(stock=[["sku", "quantity"]])[:-300]),
        ("stock.parquet", parquet(sku=["A"], quantity=[1])[:-20]),
        ("stock.parquet", parquet(sku=[["A"]], quantity=[1])),
        ("stock.json", b"[]"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_read_is_named(tmp_path, name, content):
    assert read(tmp_path, {name: content}).only("fatal").file == f"inputs/{name}"


def test_a_missing_table_and_a_file_that_is_no_table(tmp_path):
    result = read(tmp_path, {"open_order.csv": "x", "~$stock.xlsx": "x"}, stock=None)
    assert "`stock`" in result.only("fatal").problem
    assert "[inputs.open_orders]" in result.only("warning").remedy


def test_two_files_for_one_table_unless_one_is_an_empty_template(tmp_path):
    files = {"stock.parquet": parquet(sku=["A"], quantity=[1])}
    assert read(tmp_path, files, stock=STOCK).rows("stock", "sku") == [("A",)]
    assert read(tmp_path, files, stock=STOCK + "B,1\n").only("fatal").kind == "two_sources"


def test_a_mapping_is_not_asked_of_a_template(tmp_path):
    files = {"stock.parquet": parquet(code=["A"], quantity=[1])}
    template = table_template(TABLES["stock"])
    result = read(tmp_path, files, 'inputs.stock.columns.sku = "code"', stock=template)
    assert result.rows("stock", "sku") == [("A",)]


def test_a_pattern_and_an_fsspec_folder(tmp_path):
    memory = fsspec.filesystem("memory")
    for day in (5, 12):
        memory.pipe(f"/{tmp_path.name}/{day}.csv", f"{SALES}2026-01-{day:02},A,{day}\n".encode())
    sources = (
        f'[inputs.sales]\nsource = "memory://{tmp_path.name}"\n'
        '[inputs.stock]\nsource = "inputs/count-*.csv"'
    )
    result = read(tmp_path, {f"count-{sku}.csv": f"{STOCK}{sku},1\n" for sku in "AB"}, sources)
    assert result.complaints == []
    assert result.rows("sales", "quantity") == [(5,), (12,)]
    assert result.rows("stock", "sku") == [("A",), ("B",)]


def test_a_file_over_http_with_a_token_from_the_environment(tmp_path, monkeypatch):
    (tmp_path / "sales.csv").write_text(f"{SALES}{MONDAY},A,3\n")
    monkeypatch.setenv("TOKEN", "w0rd")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        source = (
            f'[inputs.sales]\nsource = "http://127.0.0.1:{server.server_port}/%s?token=${{TOKEN}}"'
        )
        try:
            found, lost = (
                read(tmp_path, settings=source % name) for name in ("sales.csv", "x.csv")
            )
        finally:
            server.shutdown()
    assert found.rows("sales", "quantity", "file") == [(3, "[inputs.sales] sales.csv")]
    assert "x.csv" in lost.only("fatal").problem and "w0rd" not in lost.only("fatal").message


def total(result, table="sales"):
    assert result.found("fatal") == []
    return sum(quantity for (quantity,) in result.rows(table, "quantity"))


def test_identical_lines_are_sales_but_an_identical_file_is_not(tmp_path):
    lines = ["2026-01-05,A,1\n", "2026-01-05,A,1\n", "2026-01-06,A,2\n"]
    files = {
        "sales/week.csv": SALES + "".join(lines),
        "sales/week (2).csv": (SALES + "".join(lines[::-1])).replace(",", ";"),
    }
    result = read(tmp_path, files)
    assert total(result) == 4
    assert result.only("warning").file == "inputs/sales/week (2).csv"


def test_overlapping_exports_wait_for_a_setting(tmp_path):
    files = {
        "sales/w9.csv": SALES + "2026-01-05,A,1\n2026-01-06,B,10\n2026-01-07,A,100\n",
        "sales/w10.csv": SALES + "2026-01-06,A,1000\n2026-01-07,A,10000\n",
    }
    fault = read(tmp_path, files).only("fatal")
    assert "w9.csv" in fault.problem and "2026-01-06 to 2026-01-07" in fault.problem
    assert total(read(tmp_path, files, 'inputs.overlap = "add"')) == 11111
    assert total(read(tmp_path, files, 'inputs.sales.overlap = "newer"')) == 11001


def test_a_back_dated_line_does_not_replace_weeks_in_silence(tmp_path):
    files = {
        "sales/1.csv": SALES + "".join(f"2026-01-{day},A,1\n" for day in range(10, 30)),
        "sales/2.csv": SALES + "2026-01-10,A,-1\n2026-02-02,A,1\n",
    }
    assert "20 rows" in read(tmp_path, files, 'inputs.overlap = "newer"').only("warning").problem


def test_exports_of_different_sites_do_not_overlap(tmp_path):
    header = "date,sku,quantity,location\n"
    files = {f"sales/{site}.csv": f"{header}2026-01-05,A,1,{site}\n" for site in "NS"}
    assert total(read(tmp_path, files)) == 2


def test_line_ids_tell_overlapping_exports_apart(tmp_path):
    header = "date,sku,quantity,line_id\n"
    files = {
        "sales/1.csv": header + "2026-01-05,A,1,a\n2026-01-06,A,10,b\n2026-01-06,A,5,c\n",
        "sales/2.csv": header + "2026-01-06,A,10,b\n2026-01-06,A,100,c\n2026-01-07,A,1000,a\n",
    }
    assert total(read(tmp_path, files)) == 1111
    twice = read(tmp_path, sales=header + "2026-01-05,A,1,a\n2026-01-05,A,2,a\n").only("error")
    assert (twice.sku, twice.row, twice.column) == ("A", 3, "line_id")


def test_two_stock_counts_are_not_added_up(tmp_path):
    files = {"stock/w1.csv": STOCK + "A,1\nB,10\n", "stock/w2.csv": STOCK + "A,100\n"}
    assert read(tmp_path, files).only("fatal").kind == "overlap"
    assert total(read(tmp_path, files, 'inputs.overlap = "newer"'), "stock") == 100
    assert total(read(tmp_path, files, 'inputs.overlap = "add"'), "stock") == 111


@pytest.mark.parametrize("limit", ["FILE_BYTES", "TABLE_ROWS", "LINE_CHARACTERS", "FILES_A_TABLE"])
def test_a_file_beyond_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 10)
    files = {f"items/{n}.csv": f"sku\n{n}\n" for n in range(11)}
    assert {fault.kind for fault in read(tmp_path, files).found("fatal")} == {"too_large"}


def test_a_small_workbook_that_is_huge_once_opened_is_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "sku", "stray"
    book.save(sparse := io.BytesIO())
    assert "cells" in read(tmp_path, {"items.xlsx": sparse.getvalue()}).only("fatal").problem

    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1_000_000)
    packed = io.BytesIO(workbook(items=[["sku"]]))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2_000_000)
    assert "unpacked" in read(tmp_path, {"items.xlsx": packed.getvalue()}).only("fatal").problem


def test_a_source_in_a_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "till-1.csv").write_text(SALES + "2026-01-05,A,3\n")
    assert total(read(tmp_path, settings='[inputs.sales]\nsource = "~/till-*.csv"')) == 3
    unknown = read(tmp_path, settings='[inputs.sales]\nsource = "~no-such-user/till.csv"')
    assert unknown.only("fatal").kind == "missing_table"


def test_a_newer_export_of_other_items_replaces_nothing(tmp_path):
    files = {f"sales/{sku}.csv": f"{SALES}2026-01-05,{sku},1\n" for sku in "AB"}
    assert "no item in common" in read(tmp_path, files).only("fatal").problem
    assert total(read(tmp_path, files, 'inputs.overlap = "newer"')) == 2


def test_dates_with_a_short_year_first_are_not_taken_for_day_first(tmp_path):
    days = [date(2025, 10, 6) + timedelta(weeks=week) for week in range(20)]
    misleading = read(tmp_path, sales=SALES + "".join(f"{day:%y-%m-%d},A,1\n" for day in days))
    assert "year first" in misleading.only("fatal").problem
    assert total(read(tmp_path, sales=SALES + "".join(f"{d:%d-%m-%y},A,1\n" for d in days))) == 20
