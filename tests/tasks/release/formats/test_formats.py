import csv
import io
import os
import zipfile
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.render import render
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.parsers import READERS, edifact_segments, x12_segments
from tests.tasks.release.formats.samples import AWKWARD, SAFFRON, SITES, TEA, facts, order, orders


def written(document, **supplier):
    return render(document, Settings(suppliers={"ACME": supplier}))


def described(format, text):
    return written(order(format, (replace(TEA, description=text),)))


@pytest.mark.parametrize("format", READERS)
@settings(max_examples=20)
@given(st.data())
def test_another_parser_reads_back_what_was_ordered(format, data):
    document = data.draw(orders(format))
    content = written(document)
    assert READERS[format](content) == facts(document)
    assert written(Order.from_json(document.to_json())) == content


@pytest.mark.parametrize("format", ["edifact", "eancom", "x12"])
@settings(max_examples=35)
@given(st.data())
def test_edi_passes_the_validator(is_clean, format, data):
    document = data.draw(orders(format))
    # mock-edi knows two of the four street fields that D.96A has.
    buyer = replace(document.buyer, address=document.buyer.address[:8])
    verdict = is_clean(written(replace(document, buyer=buyer) if format != "x12" else document))
    assert verdict["clean"], verdict


@pytest.mark.parametrize(
    ("format", "right", "wrong"), [("edifact", b"21:40", b"21:x"), ("x12", b"*40*", b"*x*")]
)
def test_the_validator_can_fail(is_clean, format, right, wrong):
    assert not is_clean(written(order(format)).replace(right, wrong))["clean"]


@pytest.mark.parametrize("format", ["ubl", "peppol"])
def test_ubl_passes_the_oasis_schemas(format):
    folder = os.environ.get("LOTWISE_UBL_SCHEMAS")
    if not folder:
        pytest.skip("LOTWISE_UBL_SCHEMAS does not name the xsd folder of UBL 2.1")
    schema = etree.XMLSchema(file=str(Path(folder, "maindoc", "UBL-Order-2.1.xsd")))

    @settings(max_examples=40)
    @given(orders(format))
    def valid(document):
        schema.assertValid(etree.fromstring(written(document)))

    valid()
    schema.assertValid(etree.fromstring(written(order(format, (replace(TEA, unit_price=None),)))))
    assert not schema.validate(etree.fromstring(written(order("ubl")).replace(b">40<", b">x<")))


def test_csv_says_packs_and_units_in_exact_decimals():
    rows = list(csv.DictReader(io.StringIO(written(order()).decode())))
    assert [(row["sku"], row["quantity"], row["packs"], row["amount"]) for row in rows] == [
        ("0042", "40", "4", "50.00"),
        ("SAF-1", "0.3", "3", "10.01"),
    ]


def test_a_supplier_chooses_headings_and_marks():
    columns = {"Artikel": "sku", "Menge": "quantity"}
    content = written(order(), columns=columns, delimiter=";", decimal=",")
    assert content == b"Artikel;Menge\r\n0042;40\r\nSAF-1;0,3\r\n"
    sheet = openpyxl.load_workbook(io.BytesIO(written(order("xlsx"), columns=columns))).active
    assert list(sheet.values) == [("Artikel", "Menge"), ("0042", 40), ("SAF-1", 0.3)]


def test_a_transfer_ignores_the_settings_of_a_supplier_with_its_id():
    assert written(order(kind="transfer"), columns=["sku", "packs"]) == written(order())


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("+A\n(1)", "'+A\n(1)"),
        ("\tx", "'\tx"),
        ("-42", "-42"),
        ('a,"b"\nc = é', 'a,"b"\nc = é'),
    ],
)
def test_csv_text_is_never_a_formula(text, cell):
    (row,) = csv.DictReader(io.StringIO(described("csv", text).decode(), newline=""))
    assert row["description"] == cell


@pytest.mark.parametrize("text", [AWKWARD, "{=1}", "mailto:a@b.example", "<r>a & b</r>"])
def test_excel_text_stays_text(text):
    sheet = openpyxl.load_workbook(io.BytesIO(described("xlsx", text))).active
    (cell,) = (cell for cell in sheet[2] if cell.value == text)
    assert (cell.data_type, cell.hyperlink) == ("s", None)


def test_excel_is_dated_by_the_order_and_not_by_the_clock():
    with zipfile.ZipFile(io.BytesIO(written(order("xlsx")))) as book:
        assert book.read("docProps/core.xml").count(b"2026-01-05T00:00:00Z") == 2
        assert {member.date_time[0] for member in book.infolist()} == {1980}


def test_edifact_keeps_separators_accents_and_all_of_a_long_text():
    segments = edifact_segments(described("edifact", AWKWARD))
    words = [text for s in segments if s.tag == "IMD" for text in s[2][3:]]
    assert " ".join(words).split() == AWKWARD.replace("Łódź", "Lódz").split()


def test_x12_respells_text_and_keeps_its_usual_separators():
    content = described("x12", AWKWARD)
    words = [s.get_value("05") for s in x12_segments(content) if s.get_seg_id() == "PID"]
    assert words[0].startswith('=1+1 Creme brulee: 50% off? Chef\'s xbestx -<b)&"Lodz" very')
    assert " ".join(words).count("very") == 20
    assert (content[3:4], content[104:106]) == (b"*", b">~")


def test_x12_hash_total_is_that_of_the_standards_example():
    quantities = ["0.0018", "0.18", "1.8", "18.01"]
    lines = tuple(replace(TEA, quantity=Decimal(quantity)) for quantity in quantities)
    assert b"~CTT*4*1855~" in written(order("x12", lines))


@pytest.mark.parametrize(
    ("gtin", "field"),
    [
        ("036000291452", b"UP*036000291452~"),
        ("04006381333931", b"EN*4006381333931~"),
        ("10614141000415", b"UK*10614141000415~"),
    ],
)
def test_x12_names_a_gtin_by_its_length(gtin, field):
    assert field in written(order("x12", (replace(SAFFRON, gtin=gtin),)))


def test_envelopes_carry_the_control_number_and_the_agreed_ids():
    ids = {"sender_id": "ZZ:GROCER", "receiver_id": "01:123456789"}
    edifact, x12 = (written(order(format), **ids) for format in ("edifact", "x12"))
    assert b"UNB+UNOC:3+GROCER:ZZ+123456789:01+260105:0000+7'" in edifact
    assert b"*ZZ*GROCER         *01*123456789      *260105*0000*U*00401*000000007*" in x12
    assert b"+4012345000009:14+5412345000013:14+" in written(order("edifact"))


@pytest.mark.parametrize(("format", "mark"), [("edifact", b"NAD+DP+"), ("x12", b"N1*ST*")])
def test_goods_go_to_the_site_or_else_to_the_buyer(format, mark):
    assert b"1 High Street" in written(order(format)).split(mark)[1]
    assert SITES[2].gln.encode() in written(order(format, site=SITES[2])).split(mark)[1]


@pytest.mark.parametrize(
    ("currency", "amounts", "total"),
    [("EUR", ["10.01", "10.01"], "20.02"), ("JPY", ["10", "10"], "20")],
)
def test_ubl_total_is_the_sum_of_the_rounded_lines(currency, amounts, total):
    root = etree.fromstring(written(order("ubl", (SAFFRON, SAFFRON), currency=currency)))
    assert [e.text for e in root.iterfind(".//{*}LineItem/{*}LineExtensionAmount")] == amounts
    assert root.findtext(".//{*}PayableAmount") == total


def test_ubl_text_stays_text():
    root = etree.fromstring(described("ubl", AWKWARD + "\x00"))
    assert root.findtext(".//{*}Item/{*}Name") == AWKWARD + " "
