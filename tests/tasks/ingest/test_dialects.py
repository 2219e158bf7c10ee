"""Every way of writing a table gives the same rows, or a refusal that names the cause."""

import csv
import io
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tasks.harness import SALES, STOCK, read

CLEAN = "date,sku,quantity\n2026-01-13,Café,1250.5\n2026-02-03,0017,-3\n"
ROWS = [(date(2026, 1, 13), "Café", 1250.5), (date(2026, 2, 3), "0017", -3)]
COLUMNS = ("date", "sku", "quantity")
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "header case and spaces": CLEAN.replace("date,sku,quantity", " DATE , Sku,Quantity "),
    "common headers": CLEAN.replace("date,sku,quantity", "Invoice Date,Item No.,Qty"),
    "line break in a header": CLEAN.replace("quantity", '"Units\nsold"'),
    "line breaks in the header": CLEAN.replace("sku,quantity", '"Item\ncode","Units\nsold"'),
    "codes beside names": CLEAN.replace("\n", ",x,y\n").replace(
        "date,sku,quantity,x,y", "Sale date,Product code,Qty,Product,Week"
    ),
    "line break in a title": '"Sales by\nitem"\n' + CLEAN,
    "line break in an unread header": CLEAN.replace("quantity", 'quantity,"Net\nvalue"'),
    "inches in a title and a row": 'Pipes of 5"\nx,'
    + CLEAN.replace("\n", ",y\nx,").replace("5,y", '5,5"')[:-2],
    "title rows": 'Sales, by item\n"Printed 1.3.2026",,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "totals row": CLEAN + "Total,,1247.5\n",
    "totals under the item": CLEAN + ",Grand total:,1247.5\n",
    "totals without a label": CLEAN + ",,1247.5\n",
    "totals first": CLEAN.replace(SALES, SALES + ",,1247.5\n"),
    "totals with a longer label": CLEAN + "** Total sales 2026 **,,\n",
    "header on each page": CLEAN.replace("5\n", "5\n" + SALES),
    "text kept by a formula": CLEAN.replace("0017", '="0017"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(tmp_path, form):
    result = read(tmp_path, sales=FORMS[form])
    assert result.rows("sales", *COLUMNS) == ROWS
    assert result.complaints == []


def test_a_code_page_is_windows_1252_with_a_warning_unless_set(tmp_path):
    assumed = read(tmp_path, sales=CLEAN.encode("cp1252"))
    assert assumed.rows("sales", *COLUMNS) == ROWS
    assert "encoding" in assumed.only("warning").remedy
    polish = (STOCK + "Żółw,1\n").encode("cp1250")
    stated = read(tmp_path, settings='inputs.encoding = "cp1250"', stock=polish, sales=CLEAN)
    assert stated.rows("stock", "sku") == [("Żółw",)]
    assert stated.rows("sales", *COLUMNS) == ROWS
    assert stated.complaints == []


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    result = read(tmp_path, stock=f"{STOCK}Köln\xa0Süd,1\n".encode() + "Café,1\n".encode("cp1252"))
    assert result.rows("stock", "sku") == [("Köln Süd",), ("Café",)]
    assert result.only("warning").kind == "encoding"


def test_numbers(tmp_path):
    values = {
        "1.234,50": 1234.5, "1,234.50": 1234.5, "1 234,5": 1234.5, "1\u202f234": 1234,
        "1'234.5": 1234.5, "1.234.567": 1234567, "12,34,567": 1234567, "0,125": 0.125,
        "€ 12,50": 12.5, "$12.50": 12.5, "12,50 zł": 12.5, "EUR 3": 3, "-£4": -4, "£-4": -4,
        "5-": -5, "(5)": -5, "($1,200.00)": -1200, "−5": -5, "+5": 5, "5,-": 5, "1.5E+3": 1500,
        ".5": 0.5, "12 BOX": None, "1,2,3": None, "1.23.4": None, "5%": None, "inf": None,
        "--5": None, "1 2": None, "1€2": None, "#N/A": None,
    }  # fmt: skip
    result = read(tmp_path, stock="sku;quantity\n" + "".join(f"{v};{v}\n" for v in values))
    assert [q for (q,) in result.rows("stock", "quantity")] == list(values.values())


def test_dates(tmp_path):
    same = [
        "2026-01-19", "2026/1/19", "20260119", "19.01.2026", "19/1/26", "01/19/2026", "19-Jan-26",
        "19 January 2026", "Jan 19, 2026", "Monday, January 19th, 2026", "19. Januar 2026",
        "2026-W04", "2026W041", "KW 04/2026", "46041", "46041.75", "2026-01-19 23:59",
        "2026-01-19T00:00:00.000+01:00", "2026-01-19T23:30:00Z", "1/19/2026 11:30:00 PM",
        "2026-01-19+01:00", "20260119T103000", "19JAN2026:10:30:00", "2026 Week 4", "Mo, 19.1.26",
    ]  # fmt: skip
    wrong = ["2026-02-30", "31/31/2026", "2026-W54", "soon", "12", "202604"]
    rows = "".join(f"{text};A;1\n" for text in same + wrong)
    days = [day for (day,) in read(tmp_path, sales="date;sku;qty\n" + rows).rows("sales", "date")]
    assert days == [date(2026, 1, 19)] * len(same) + [None] * len(wrong)


def test_times_with_a_zone_move_to_the_zone_that_is_set(tmp_path):
    times = ["2026-01-18T23:30:00Z", "2026-01-18 06:30 PM -05:00", "2026-01-19 00:30", "2026-01-19"]
    sales = SALES + "".join(f"{time},A,1\n" for time in times)
    result = read(tmp_path, settings='timezone = "Europe/Berlin"', sales=sales)
    assert set(result.rows("sales", "date")) == {(date(2026, 1, 19),)}


def test_times_that_are_all_midnight_are_dates(tmp_path):
    sales = SALES + "2026-01-19T00:00:00Z,A,1\n"
    result = read(tmp_path, settings='timezone = "America/Chicago"', sales=sales)
    assert result.rows("sales", "date") == [(date(2026, 1, 19),)]


@pytest.mark.parametrize(
    ("row", "column", "setting", "answers"),
    [
        ("01.02.2018;A;1", "date", "date_order",
         {"day-first": date(2018, 2, 1), "month-first": date(2018, 1, 2)}),
        ("2026-01-05;A;1,234", "quantity", "decimal", {".": 1234, ",": 1.234}),
        ("2026-01-05;A;1.234", "quantity", "decimal", {".": 1.234, ",": 1234}),
    ],
)  # fmt: skip
def test_an_ambiguous_file_names_the_setting_that_decides(tmp_path, row, column, setting, answers):
    sales = f"date;sku;quantity\n{row}\n"
    fault = read(tmp_path, sales=sales).only("fatal")
    assert (fault.file, fault.row, fault.column) == ("inputs/sales.csv", 2, column)
    assert setting in fault.remedy
    for answer, value in answers.items():
        result = read(tmp_path, settings=f'inputs.{setting} = "{answer}"', sales=sales)
        assert result.rows("sales", column) == [(value,)]


def test_a_point_between_commas_is_a_decimal_but_a_comma_stays_open(tmp_path):
    assert read(tmp_path, stock=STOCK + "A,1.234\n").rows("stock", "quantity") == [(1.234,)]
    assert read(tmp_path, stock=STOCK + 'A,1.234\nB,"1,234"\n').only("fatal").row == 3


def test_other_columns_and_other_files_of_the_table_settle_a_doubt(tmp_path):
    files = {
        "sales/a.csv": "date;sku;quantity;price\n31.01.2026;A;1.234;2,50\n",
        "sales/b.csv": "date;sku;quantity\n02.02.2026;A;2.000\n",
    }
    rows = read(tmp_path, files).rows("sales", "date", "quantity")
    assert rows == [(date(2026, 1, 31), 1234), (date(2026, 2, 2), 2000)]


def test_a_setting_that_the_file_contradicts_is_refused(tmp_path):
    stock = STOCK + "A,1.125\nB,2.5\n"
    fault = read(tmp_path, settings='inputs.decimal = ","', stock=stock).only("fatal")
    assert fault.row == 3 and "contradicts" in fault.problem


def test_ids_stay_text(tmp_path):
    ids = ["0017", "17", "NA", "null", "1E5", "4006381333931000123", "TRUE", "2026-01-05", "Total"]
    result = read(tmp_path, stock=STOCK + "".join(f"{sku},1\n" for sku in ids))
    assert result.rows("stock", "sku") == [(sku,) for sku in ids]


def test_a_databases_null_is_empty_in_an_optional_id(tmp_path):
    result = read(tmp_path, items="sku,location,budget\nNULL,NA,NULL\nB,\\N,\n")
    assert result.rows("items", "sku", "location", "budget") == [
        ("NULL", "NA", None),
        ("B", None, None),
    ]


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("A,1 B,2 TOTAL,3", "A B"),
        ("Total,3 A,1 B,2", "A B"),
        ("A,1 B,2 Total,", "A B"),
        ("A,1 B,2 Subtotal,3 C,4 D,5 Subtotal,9 Total,12", "A B C D"),
        ("A,1 B,2 C,4 D,5 Total,5 Total,7", "A B C D"),
        ("A,1 Total,1", "A"),
        ("A,1 Total,5 B,2 Sum,8", "A Total B"),
        ("A,1 Total,1 B,2", "A Total B"),
        ("A,1 Total,1 B,2 Total,2", "A Total B Total"),
        ("Total, A,1", "Total A"),
    ],
)
def test_a_total_is_told_from_an_item_by_its_sum(tmp_path, rows, kept):
    result = read(tmp_path, stock=STOCK + rows.replace(" ", "\n"))
    assert result.rows("stock", "sku") == [(sku,) for sku in kept.split()]


def test_a_supplier_may_be_called_total(tmp_path):
    suppliers = "name,supplier,order_cost\nTotal,S,5\n,Total,5\nTotal,,7\n"
    assert read(tmp_path, suppliers=suppliers).rows("suppliers", "supplier") == [("S",), ("Total",)]


def test_an_export_that_was_appended_twice_counts_once(tmp_path):
    result = read(tmp_path, sales=CLEAN + CLEAN)
    assert result.rows("sales", *COLUMNS) == ROWS
    assert result.only("warning").row == 5


def test_spaces_around_an_id_are_dropped_and_told(tmp_path):
    result = read(tmp_path, stock=STOCK + "A ,1\n")
    assert result.rows("stock", "sku") == [("A",)]
    assert "'A '" in result.only("warning").problem


def test_rows_are_numbered_as_in_an_editor(tmp_path):
    items = 'Items\n\nsku,description\nA,"two\nlines"\n\nB,"Big" one\nC,5" nail\n'
    assert read(tmp_path, items=items).rows("items", "sku", "row") == [("A", 4), ("B", 7), ("C", 8)]


def test_an_unclosed_quote_does_not_swallow_rows(tmp_path):
    fault = read(tmp_path, items='sku,description\nA,"Big one\nB,small\nC,x\n').only("fatal")
    assert (fault.kind, fault.row) == ("unclosed_quote", 2)


def test_a_column_for_each_week(tmp_path):
    wide = "Store,Product,2026-W02,Week of 2026-01-12,Total\nN,A,1,,1\nS,A,3,4,7\nTotal,,4,4,8\n"
    rows = read(tmp_path, sales=wide).rows("sales", "location", "date", "quantity", "row")
    second, third = date(2026, 1, 5), date(2026, 1, 12)
    assert rows == [("N", second, 1, 2), ("S", second, 3, 3), ("S", third, 4, 3)]


@pytest.mark.parametrize(
    "sales", [SALES + "2026-01,A,1\n2026-02,A,1\n", "sku,Jan 2026,Feb 2026\nA,1,2\n"]
)
def test_a_named_month_is_its_first_day(tmp_path, sales):
    days = read(tmp_path, sales=sales).rows("sales", "date")
    assert days == [(date(2026, 1, 1),), (date(2026, 2, 1),)]


@pytest.mark.parametrize("dates", [("2026-12", "2026-13"), ("Jan 15", "Jan 22", "Jan 29")])
def test_weeks_and_days_are_not_taken_for_months(tmp_path, dates):
    sales = SALES + "".join(f"{text},A,1\n" for text in dates)
    assert read(tmp_path, sales=sales).only("fatal").kind == "monthly"


def test_a_mapping_names_the_columns(tmp_path):
    sales = "Wann;Was;Stück;quantity\n2026-01-05;A;2;99\n"
    faults = read(tmp_path, sales=sales).found("fatal")
    assert [fault.column for fault in faults] == ["date", "sku"]
    assert "'Wann'" in faults[0].problem and "[inputs.sales.columns]" in faults[0].remedy
    mapping = '[inputs.sales.columns]\ndate = "wann"\nsku = "Was"\nquantity = "Stück"'
    rows = read(tmp_path, settings=mapping, sales=sales).rows("sales", *COLUMNS)
    assert rows == [(date(2026, 1, 5), "A", 2)]


@pytest.mark.parametrize("header", ["item,product,quantity", "sku,SKU,quantity"])
def test_two_headers_for_one_column_are_refused(tmp_path, header):
    assert read(tmp_path, stock=f"{header}\nA,B,1\n").only("fatal").column == "sku"


def test_a_misspelt_or_misplaced_term_is_not_dropped_in_silence(tmp_path):
    result = read(tmp_path, offers="sku,supplier,unit_price,pack_sise\nA,S,1,6\n")
    assert "pack_size" in result.only("warning").remedy
    assert "`offers`" in read(tmp_path, items="sku,MOQ\nA,6\n").only("warning").remedy


def test_counts_of_several_days_are_not_added_up_in_silence(tmp_path):
    stock = "date,sku,quantity\n2026-01-05,A,1\n2026-01-12,B,1\n"
    assert read(tmp_path, stock=stock).complaints == []
    assert read(tmp_path, stock=stock.replace("B", "A")).only("warning").kind == "dated_counts"


def _number(value, mark, group, minus, currency):
    digits = f"{abs(value):,.2f}".translate({ord(","): group, ord("."): mark})
    text = currency.format(digits)
    return minus.format(text) if value < 0 else text


_IDS = st.text("AZaz019é-_/ ,;\"'|", min_size=1, max_size=8).map(lambda text: f"0{text}9")
_LINES = st.tuples(
    st.dates(date(2001, 1, 1), date(2040, 1, 1)),
    _IDS,
    st.integers(-(10**9), 10**9).map(lambda cents: Decimal(cents) / 100),
)
_DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%Y", "%G-W%V-%u", "%d/%m/%Y %H:%M", "excel"]


@settings(max_examples=120)
@given(lines=st.lists(_LINES, max_size=8), data=st.data())
def test_a_table_in_a_random_dialect_reads_back(tmp_path_factory, lines, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    # A 28th shows the order of day and month.
    lines = data.draw(st.permutations([*lines, (date(2026, 1, 28), "A", Decimal(1))]))
    order, dates = data.draw(st.permutations(range(3))), pick(*_DATES)
    mark = pick(".", ",")
    style = (mark, pick("", " ", "'", ".,".replace(mark, "")), pick("-{}", "{}-", "({})"))
    currency = pick("{}", "€{}", "{} €", "USD {}")
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(*",;\t|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows(pick([], [["Sales report"], []]))
    writer.writerow([pick(str, str.upper, " {} ".format)(COLUMNS[at]) for at in order])
    for day, sku, quantity in lines:
        moment = datetime(day.year, day.month, day.day) + timedelta(hours=23)
        written = (day - date(1899, 12, 30)).days if dates == "excel" else f"{moment:{dates}}"
        cells = (written, sku, _number(quantity, *style, currency))
        writer.writerows([[cells[at] for at in order], *pick([], [[]])])
    total = ("Total", "", _number(sum(line[2] for line in lines), *style, currency))
    writer.writerows(pick([], [[total[at] for at in order]]))
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))

    result = read(tmp_path_factory.getbasetemp(), sales=content)
    assert result.found("fatal") == []
    assert result.rows("sales", *COLUMNS) == [(d, s, float(q)) for d, s, q in lines]
