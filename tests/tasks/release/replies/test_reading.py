"""From a supplier's bytes to quantities and dates in our terms."""

import random
from dataclasses import replace
from datetime import date, datetime

import pytest

from lotwise.tasks.release.formats.render import render
from lotwise.tasks.release.replies.message import Unusable
from lotwise.tasks.release.replies.read import read_messages
from lotwise.tasks.release.replies.resolve import resolve
from lotwise.tasks.workspace.ledger.promises import promises
from lotwise.tasks.workspace.settings.parties import SupplierSettings
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.samples import CASES, MONDAY, SAFFRON, TEA, order
from tests.tasks.release.replies.letters import edifact, ubl, x12

PO = order().order_id
# 40 of tea in packs of 10, 800 cases of 40, and 0.3 of saffron; all due on 12 January.
LINES = (TEA, CASES, SAFFRON)
TEA_855 = f"BAK*00*AC*{PO}~PO1*1*40*EA*1.25**BP*0042"
TEA_ORDRSP = f"BGM+231+R1+4'DTM+137:20260105:102'RFF+ON:{PO}'LIN+1+3+0042:IN"
TEA_UBL = "<b:ID>1</b:ID><b:LineStatusCode>3</b:LineStatusCode>"
LATER = "<a:PromisedDeliveryPeriod><b:EndDate>2026-01-20</b:EndDate></a:PromisedDeliveryPeriod>"
CSV = "order_id,sku,quantity,delivery_date\n"


def replies(content, format="x12", **own):
    own, document = SupplierSettings(**own), order(format, LINES, foreign_currency="USD")
    content = content if isinstance(content, bytes) else content.encode()
    return [
        resolve(replace(x, sent=x.sent or datetime(2026, 1, 5)), document, own, "file", MONDAY)
        for x in read_messages(content, own)
    ]


def stands(content, sku="0042", **options):
    """What is to come of one item, by its day in January."""
    ordered = {line.sku: float(line.quantity) for line in LINES}
    promise = promises(ordered, date(2026, 1, 12), replies(content, **options))[sku]
    return {day.day: quantity for day, quantity in promise.portions}


TEA_CASES = [
    (x12("855", f"BAK*00*AK*{PO}"), {12: 40}),
    (x12("855", f"BAK*00*RJ*{PO}"), {}),
    (x12("855", f"{TEA_855}~ACK*IQ*30*EA"), {12: 30}),
    (x12("855", f"{TEA_855}~ACK*IQ*3*CA"), {12: 30}),
    (x12("855", f"{TEA_855}~ACK*IR*40*EA"), {}),
    (x12("855", f"{TEA_855}~ACK*DR***067*20260120"), {20: 40}),
    (x12("855", f"{TEA_855}~ACK*IA*30*EA~ACK*IB*10*EA~DTM*017*20260126"), {12: 30, 26: 10}),
    (x12("855", f"{TEA_855}~ACK*IA*30*EA~ACK*IB*10*EA"), {12: 30}),
    (x12("855", f"{TEA_855}~ACK*IB*0*EA*067*20260126"), {26: 40}),
    (x12("855", f"{TEA_855}~ACK*IA*40*EA*068*20260107"), {12: 40}),
    (x12("855", f"{TEA_855}~ACK*IA*40*EA*067*20250112"), {12: 40}),
    (x12("855", f"BAK*00*AC*{PO}~DTM*067*20260114"), {14: 40}),
    (x12("855", f"{TEA_855}~ACK*IQ*30*EA").replace(b"~", b"\r\n").replace(b"*", b"|"), {12: 30}),
    (x12("997", "AK1*PO*7~AK2*850*0007~AK5*A~AK9*A*1*1*1"), {12: 40}),
    (x12("997", "AK1*PO*7~AK2*850*0007~AK3*N1*4~AK5*R*5~AK9*R*1*1*0"), {}),
    (
        x12(
            "856",
            f"BSN*00*S1*20260106*1200~HL*1**S~DTM*017*20260109~HL*2*1*O~PRF*{PO}~"
            "HL*3*2*I~LIN**BP*0042~SN1**10*EA~HL*4*2*I~LIN**BP*0042~SN1**20*EA",
        ),
        {9: 30, 12: 10},
    ),
    (edifact("ORDRSP", f"BGM+231+R1+29'RFF+ON:{PO}"), {12: 40}),
    (edifact("ORDRSP", f"BGM+231+R1+27'RFF+ON:{PO}"), {}),
    (edifact("ORDRSP", f"{TEA_ORDRSP}'QTY+21:30'FTX+AAI+++Chef?'s out?: sorry"), {12: 30}),
    (edifact("ORDRSP", f"{TEA_ORDRSP}'QTY+21:40'QTY+113:29,5'DTM+69:20260120:102"), {20: 29.5}),
    (edifact("ORDRSP", f"{TEA_ORDRSP}'QTY+113:30'QTY+83:10'DTM+67:20260113:102"), {13: 30}),
    (
        edifact("ORDRSP", f"{TEA_ORDRSP}'QTY+12:30'DTM+69:260112:101'QTY+83:10'DTM+69:20260126"),
        {12: 30, 26: 10},
    ),
    (
        edifact(
            "ORDRSP",
            f"{TEA_ORDRSP}'QTY+21:40'SCC+1'QTY+113:25'DTM+2:20260113:102'"
            "SCC+1'QTY+113:15'DTM+2:20260127:102",
        ),
        {13: 25, 27: 15},
    ),
    (edifact("ORDRSP", TEA_ORDRSP.replace("LIN+1+3", "LIN+1+7") + "'QTY+21:40"), {}),
    (edifact("CONTRL", "UCI+7+US+THEM+7"), {12: 40}),
    (edifact("CONTRL", "UCI+7+US+THEM+7'UCM+7+ORDERS:D:96A:UN+4+13"), {}),
    (
        edifact(
            "DESADV",
            f"BGM+351+D1+9'DTM+11:20260115:102'RFF+ON:{PO}'CPS+1'LIN+9'PIA+5+0042:IN'QTY+12:40",
        ),
        {15: 40},
    ),
    (ubl(PO, "AP"), {12: 40}),
    (ubl(PO, "RE"), {}),
    (ubl(PO, "CA", f'{TEA_UBL}<b:Quantity unitCode="C62">30</b:Quantity>'), {12: 30}),
    (ubl(PO, "CA", f"{TEA_UBL}<a:Delivery>{LATER}</a:Delivery>"), {20: 40}),
    (ubl(PO, "CA", TEA_UBL.replace(">3<", ">7<")), {}),
    (f"{CSV}{PO},0042,30,\n{PO},42,10,2026-01-26\n".encode(), {12: 30, 26: 10}),
    (f"Reply\n\nPO number;Item;Qty;Due date\n{PO};0042;7,5;20.01.2026".encode("utf-16"), {20: 7.5}),
    (f"order_id,sku,quantity,Confirmed qty,date\n{PO},0042,40,6,Tue 13 Jan 2026".encode(), {13: 6}),
    (f"order_id,status\n{PO},Rejected".encode(), {}),
]


@pytest.mark.parametrize(("content", "expected"), TEA_CASES, ids=range(len(TEA_CASES)))
def test_what_is_to_come(content, expected):
    assert stands(content) == expected


@pytest.mark.parametrize(
    "content",
    [
        x12("855", f"BAK*00*AC*{PO}~PO1*2*800*CA*12.34**BP*COLA~ACK*IQ*600*CA"),
        x12("855", f"BAK*00*AC*{PO}~PO1*2*800*CA*12.34**BP*COLA~ACK*IQ*24000*EA"),
        edifact("ORDRSP", f"BGM+231+R+4'RFF+ON:{PO}'LIN+2'QTY+113:600:CT'PRI+AAA:12.34"),
        ubl(PO, "CA", '<b:ID>2</b:ID><b:Quantity unitCode="XCS">600</b:Quantity>'),
        f"{CSV}{PO},COLA,600,\n",
    ],
)
def test_cases_are_turned_back_into_stock_units(content):
    assert stands(content, "COLA") == {12: 24000}
    assert stands(content, "0042") == {12: 40}
    assert [line.price for line in replies(content)[0].lines] == [None]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [(b",32000,", b",24000,", 24000), (b",case,800,", b",case,600,", 24000), (b"", b"", 32000)],
)
def test_the_orders_own_csv_may_come_back_with_any_one_quantity_changed(old, new, expected):
    sent = render(order("csv", LINES, foreign_currency="USD"), Settings())
    assert stands(sent.replace(old, new), "COLA", format="csv") == {12: expected}
    assert {line.price for line in replies(sent, "csv")[0].lines} == {None}


def test_a_supplier_may_answer_under_its_own_headings():
    own = {"columns": {"Nr": "order_id", "Art": "supplier_sku", "Menge": "quantity"}}
    content = f"Nr;Art;Menge\n{PO};A/77;0,2"
    assert stands(content, "SAF-1", delimiter=";", decimal=",", **own) == {12: 0.2}


@pytest.mark.parametrize(
    ("content", "price"),
    [
        (x12("855", TEA_855.replace("*1.25*", "*1.3*")), 1.3),
        (x12("855", TEA_855.replace("*1.25*", "*125*HP")), None),
        (edifact("ORDRSP", f"{TEA_ORDRSP}'PRI+AAA:13:::10"), 1.3),
        (ubl(PO, "CA", f"{TEA_UBL}<a:Price><b:PriceAmount>1.3</b:PriceAmount></a:Price>"), 1.3),
    ],
)
def test_a_changed_price_is_found_whatever_its_basis(content, price):
    assert replies(content)[0].lines[0].price == price


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b" \n", "empty"),
        (b"Dear Sir, thank you for your order.\n", "not X12, EDIFACT or UBL"),
        (x12("855", TEA_855)[:-20], "cut short"),
        (x12("855", TEA_855).replace(b"SE*4", b"SE*5"), "counts '5' segments"),
        (x12("855", f"{TEA_855}~ACK*IQ*-3*EA"), "not a number"),
        (x12("855", f"{TEA_855}~ACK*IQ*3*KG"), "is in 'KG'"),
        (x12("855", f"{TEA_855}~ACK*XX*3*EA"), "not a line's status"),
        (x12("855", f"{TEA_855}~ACK*IA*40*EA*067*20260231"), "not a date"),
        (x12("855", f"{TEA_855}~ACK*IA*40*EA*067*20990101"), "years after"),
        (x12("855", TEA_855.replace("0042", "COFFEE")), "not one of the lines"),
        (edifact("ORDRSP", TEA_ORDRSP)[:-3], "cut short"),
        (edifact("ORDRSP", "BGM+231+R1+29"), "no RFF"),
        (ubl(PO, "AP")[:-5], "not well-formed"),
        (ubl("&x;", "AP").replace(b"?>", b'?><!DOCTYPE r [<!ENTITY x "PO">]>'), "DTD"),
        (f"{CSV}{PO},0042,nan,\n", "Row 2: quantity is 'nan'"),
        (f'{CSV}{PO},0042,"1,200",\n', "could be thousands"),
        (f"{CSV}{PO},0042,3,01/02/2026\n", "two dates"),
        (f"{CSV}{PO},0042,3", "Row 2 has 3 cells"),
        (f"order_id,sku,Menge,delivery_date\n{PO},0042,3,\n", "'Menge' is not known"),
        (f"order_id,sku,quantity,packs\n{PO},0042,30,2\n", "disagree"),
    ],
)
def test_what_cannot_be_trusted_says_why(content, words):
    with pytest.raises(Unusable, match=words):
        replies(content)


def test_an_invoice_is_passed_over():
    assert replies(x12("810", "BIG*20260105*1")) == replies(edifact("INVOIC", "BGM+380")) == []


def test_a_damaged_file_is_read_or_set_aside_and_never_crashes():
    dice, outcomes = random.Random(19), {"read": 0, "set aside": 0}
    junk = [b"", b"*", b"~", b"'", b"+", b":", b"?", b",", b'"', b"<", b"\x00", b"\xff", b"\n"]
    junk += [b"-1", b"0", b"9" * 30, b"1e999", "٣²".encode(), b"ACK", b"QTY+113", b"LIN'"]
    for _ in range(6000):
        content = bytearray(dice.choice(TEA_CASES)[0])
        for _ in range(dice.randint(1, 3)):
            at, start = dice.randrange(len(content) + 1), dice.randrange(len(content) + 1)
            piece = dice.choice([*junk, content[start : start + 12]])
            content[at : at + dice.choice([0, 1, 1, 4])] = piece
        try:
            lines = [line for reply in replies(bytes(content)) for line in reply.lines]
        except Unusable:
            outcomes["set aside"] += 1
        else:
            outcomes["read"] += 1
            assert all(0 <= x.quantity < 1e20 and (x.day or MONDAY) >= MONDAY for x in lines)
    assert min(outcomes.values()) > 500
