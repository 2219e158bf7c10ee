"""What a supplier's EDI team looks for: units, codes, addresses, the test mark and numbering."""

import csv
import io
import os
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from lxml import etree

from lotwise.tasks.release.formats import units
from lotwise.tasks.release.formats.render import render
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.parsers import edifact_segments, pdf_pages, x12_segments
from tests.tasks.release.formats.samples import (
    AWKWARD,
    BUYER,
    CASES,
    CHEESE,
    DEPOT,
    SAFFRON,
    SUPPLIER,
    TEA,
    order,
    orders,
)
from tests.tasks.release.office import Desk, want

AGREED = {"account": "C-4711", "ship_to_code": "0042", "site": DEPOT}


def written(format, *lines, own=(), **changes):
    document = order(format, lines or (TEA, SAFFRON), **changes)
    return render(document, Settings(suppliers={"ACME": dict(own)}))


@pytest.mark.parametrize(
    ("format", "parts"),
    [
        ("x12", ["CUR*BY*USD~", "*800*CA*12.34**BP*COLA~PO4*40~", "*12.5*KG*8*"]),
        ("edifact", ["CUX+2:USD", "QTY+21:800:CS'", "203:9872'PRI+AAA:12.34:", "21:12.5:KGM'"]),
        ("ubl", ['"XCS">800<', '"USD">12.34<', '"KGM">12.5<', '"USD">9972.00<']),
        ("peppol", ['"XCS">800<', '"USD">9872.00<']),
    ],
)
def test_a_line_is_in_the_suppliers_unit_and_currency(format, parts):
    text = written(format, CASES, CHEESE, foreign_currency="USD").decode()
    assert [part for part in parts if part not in text] == []


def test_po4_says_what_is_in_the_unit_ordered_and_nothing_else():
    sacks = replace(CHEESE, unit="sack", factor=Decimal("2.5"))
    assert b"*5*SJ*20**BP*BRIE~PO4*1*2.5*KG~" in written("x12", sacks)
    assert b"PO4" not in written("x12", TEA, CHEESE)


def test_a_table_keeps_its_columns_and_adds_the_suppliers_where_they_differ():
    (row,) = csv.DictReader(io.StringIO(written("csv", CASES, foreign_currency="USD").decode()))
    assert (row["quantity"], row["currency"], row["amount"]) == ("32000", "EUR", "9020.05")
    assert list(row.items())[-4:] == [
        ("order_unit", "case"),
        ("order_quantity", "800"),
        ("order_price", "12.34"),
        ("order_currency", "USD"),
    ]
    assert b"order_unit" not in written("csv", CHEESE)


def test_a_buyers_edit_reaches_the_supplier_in_its_own_terms(desk):
    desk.configure(currency="EUR", orders={"hold_above": 0})
    theirs = {"order_unit": "case", "order_quantity": 3, "order_price": 9.99}
    line = want("A", 21, pack_size=7.0, unit_price=9.99 * 1.17 / 7, order_currency="GBP", **theirs)
    (held,) = desk.run(line).ids("held")
    (file,) = desk.approve(held, {"A": 35}).files
    assert file.read_text().strip().endswith(",case,5,9.99,GBP")


def test_offers_in_two_currencies_make_two_orders(desk):
    desk.configure(currency="EUR")
    assert len(desk.run(want("A", 1, order_currency="GBP"), want("B", 1)).files) == 2


@pytest.mark.parametrize(
    ("unit", "code"),
    [
        *[(None, "C62"), ("pcs", "C62"), ("Stk.", "C62"), ("KG", "KGM"), ("m²", "MTK")],
        *[("Cases", "XCS"), ("case of 12", "XCS"), ("CS", "XCS"), ("litres", "LTR")],
        *[("25 kg", "XZZ"), ("100 pcs", "XZZ"), ("Stiege", "XZZ")],
    ],
)
def test_a_unit_is_known_in_its_usual_spellings_and_never_guessed(unit, code):
    assert units.codes_of(unit).ubl == code


def test_a_supplier_may_ask_for_its_own_unit_code():
    assert b"*800*CS*" in written("x12", CASES, own={"unit_codes": {"Case": "CS"}})


@pytest.mark.parametrize(
    ("format", "parts"),
    [
        ("x12", ["*91*C-4711~", "N1*ST*Depot*91*0042~N3*Unit 4, Canal Road~N4*Leeds**LS122TU*GB~"]),
        ("edifact", ["+C-4711::91+", "+0042::91++Depot+Unit 4, Canal Road+Leeds++LS12 2TU+GB'"]),
        ("eancom", [f"BY+{BUYER.gln}::9+", "'RFF+IT:C-4711'", "+GB'RFF+IT:0042'"]),
        ("ubl", ["AccountID>C-4711<", "ID>0042<", "PostalZone>LS12 2TU<", "Code>GB<"]),
        ("peppol", ["ID>C-4711<", "ID>0042<", "PostalZone>LS12 2TU<", "Code>GB<"]),
    ],
)
def test_the_account_the_ship_to_code_and_the_whole_address(format, parts):
    text = written(format, **AGREED).decode()
    assert [part for part in parts if part not in text] == []


@pytest.mark.parametrize("format", ["x12", "edifact"])
@pytest.mark.parametrize("gln", [None, BUYER.gln])
def test_a_test_order_between_firms_without_glns_passes_the_validator(is_clean, format, gln):
    parties = {"buyer": replace(BUYER, gln=gln), "supplier": replace(SUPPLIER, gln=None)}
    ids = {"sender_id": "ZZ:GROCER", "receiver_id": "ZZ:ACME"}
    content = written(format, CHEESE, own=ids, test=True, **parties, **AGREED)
    assert is_clean(content)["clean"], is_clean(content)
    assert b"*0*T*>~" in content or b":0000+7++++++1'" in content


def test_an_order_is_for_production_unless_it_says_otherwise():
    assert x12_segments(written("x12"))[0].get_value("15") == "P"
    assert b":0000+7'" in written("edifact")
    with pytest.raises(Refused, match="no mark for a test"):
        written("csv", test=True)


def test_a_north_american_city_has_its_state_apart():
    site = replace(DEPOT, city="Columbus, OH", postcode="43215-1234", country="US")
    assert b"~N4*Columbus*OH*432151234*US~" in written("x12", site=site)


def test_a_long_address_in_one_piece_keeps_its_postcode():
    address = (
        "Unit 14, Riverside Business Park, Wellington Bridge Road, Leeds, West Yorkshire, LS12 2TU"
    )
    segments = edifact_segments(written("edifact", buyer=replace(BUYER, address=address)))
    assert " ".join(next(s for s in segments if s.tag == "NAD")[4]) == address


def test_eancom_names_its_subset_and_keeps_lin_for_gtins():
    text = written("eancom").decode()
    assert "+ORDERS:D:96A:UN:EAN008'" in text
    assert "LIN+1'PIA+5+0042:IN'" in text
    assert f"LIN+2++{SAFFRON.gtin}:EN'PIA+1+A/77:SA'" in text


def test_peppol_orders_break_none_of_its_rules():
    schemas = Path(os.environ.get("LOTWISE_UBL_SCHEMAS", "missing"))
    if not (rules := schemas / "peppol" / "PEPPOLBIS-T01.xslt").exists():
        pytest.skip("LOTWISE_UBL_SCHEMAS has no peppol/PEPPOLBIS-T01.xslt")
    saxon = pytest.importorskip("saxonche").PySaxonProcessor(license=False)
    checker = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=str(rules.resolve()))
    schema = etree.XMLSchema(file=str(schemas / "maindoc" / "UBL-Order-2.1.xsd"))

    def broken(content):
        schema.assertValid(etree.fromstring(content))
        report = checker.transform_to_string(xdm_node=saxon.parse_xml(xml_text=content.decode()))
        failures = etree.fromstring(report.encode()).iterfind(".//{*}failed-assert[@flag='fatal']")
        return [failure.findtext("{*}text") for failure in failures]

    @settings(max_examples=10)
    @given(orders("peppol"))
    def passes(document):
        assert broken(render(document, Settings())) == []

    passes()
    every_unit = [replace(CHEESE, unit=codes.ubl) for codes in (*units._SPELLINGS, units.AGREED)]
    ids = {"sender_id": "0192:987654325", "receiver_id": "9930:DE123456789"}
    assert broken(written("peppol", CASES, *every_unit, own=ids, **AGREED)) == []
    assert broken(written("peppol", replace(TEA, unit_price=None), currency="KWD")) == []
    assert broken(written("peppol", SAFFRON, currency="KWD")) == []
    assert len(broken(written("ubl"))) > 5


def test_a_pdf_reads_as_a_purchase_order():
    (page,) = pdf_pages(written("pdf", CASES, CHEESE, foreign_currency="USD", **AGREED))
    for part in (
        *("PO-20260105-7", "Mon 12 Jan 2026", "C-4711", "Acme Foods", "LS12 2TU Leeds", "0042"),
        *("800 case 12.34 9,872.00", "12.5 kg 8.00 100.00", "Amount USD", "Total 9,972.00"),
    ):
        assert part in page
    assert "TEST" not in page


def test_a_pdf_has_every_alphabet_and_runs_over_pages():
    texts = [
        "Żółta łódź, țuică",
        "Ελαιόλαδο παρθένο",
        "Гречка ђ, ჩაი, Թեյ",
        "<b>1 & 2",
        AWKWARD * 40,
    ]
    lines = [replace(TEA, sku=f"S{n:03}", description=texts[n % 4]) for n in range(70)]
    content = written("pdf", *lines, replace(TEA, description=texts[4]), test=True)
    pages = pdf_pages(content)
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert "TEST ORDER" in page
        assert "Quantity" in page or number == len(pages)
    assert all(f"{line.sku} {line.description}" in " ".join(pages) for line in lines)


def test_a_pdf_is_the_same_every_time_and_spells_what_its_font_lacks():
    japanese = replace(TEA, description="おちゃ")
    assert written("pdf", japanese) == written("pdf", japanese)
    assert "ochiya" in pdf_pages(written("pdf", japanese))[0]


def edi_desk(path, name="Grocer", **first_numbers):
    path.mkdir(exist_ok=True)
    own = {supplier: {"first_control_number": n} for supplier, n in first_numbers.items()}
    return Desk(path).configure(
        currency="EUR",
        defaults={"format": "edifact"},
        buyer={"name": name, "gln": BUYER.gln},
        suppliers=own,
    )


def numbers(result):
    return [int(file.read_text().rpartition("+")[2][:-1]) for file in result.files]


def test_control_numbers_start_where_each_supplier_says_and_never_repeat(tmp_path):
    def wants(sku):
        return [want(sku + supplier, 1, supplier=supplier) for supplier in "STU"]

    assert numbers(edi_desk(tmp_path, S=500, T=500).run(*wants("A"))) == [500, 500, 3]
    assert numbers(edi_desk(tmp_path, S=500, U=2).run(*wants("B"))) == [501, 501, 4]


def test_workspaces_that_share_a_gln_do_not_share_ids(tmp_path):
    first, same, other = (
        edi_desk(tmp_path / folder, name).run(want("A", 1)).ids()
        for folder, name in (("a", "North"), ("b", "North"), ("c", "South"))
    )
    assert first == same != other
