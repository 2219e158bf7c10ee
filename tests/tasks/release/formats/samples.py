"""Orders to write, plain and awkward. Every name and number here is made up."""

from dataclasses import fields, replace
from datetime import date, timedelta
from decimal import Decimal

import pandas as pd
from hypothesis import strategies as st

from lotwise.tasks.release.formats.document import Line, Order, Party
from lotwise.tasks.workspace.inputs import Inputs

MONDAY = date(2026, 1, 5)
BUYER = Party("", "Corner Grocer", "4012345000009", "1 High Street, Leeds")
SUPPLIER = Party("ACME", "Acme Foods", "5412345000013", country="BE")
MAIN = Party("main", "main")
SITES = (MAIN, Party("N", "N"), Party("York", "York", "5412345000020", "2 Mill Lane"))
GTIN = "4006381333931"
AWKWARD = '=1+1 Crème brûlée: 50% off? Chef\'s *best* ~<b>&"Łódź"\n' + "very long " * 20

TEA = Line("0042", Decimal(40), 4, Decimal(10), Decimal("1.25"))
SAFFRON = Line(
    "SAF-1",
    Decimal("0.3"),
    3,
    Decimal("0.1"),
    Decimal("33.35"),
    supplier_sku="A/77",
    gtin=GTIN,
    description="Saffron",
)
# 800 cases of 40 at 12.34 dollars, a dollar being 0.9137 euros; and 12.5 kg.
CASES = Line(
    "COLA",
    Decimal(32000),
    800,
    Decimal(40),
    Decimal("0.28187645"),
    unit="case",
    factor=Decimal(40),
    rate=Decimal("0.9137"),
)
CHEESE = Line("BRIE", Decimal("12.5"), 5, Decimal("2.5"), Decimal(8), stock_unit="kg", unit="kg")
DEPOT = Party("D", "Depot", None, None, "Unit 4, Canal Road", "Leeds", "LS12 2TU", "GB")


def order(format="csv", lines=(TEA, SAFFRON), **changes):
    dates, parties = (MONDAY, MONDAY + timedelta(7)), (BUYER, SUPPLIER, MAIN)
    plain = Order("PO-20260105-7", "purchase", *dates, format, 7, "EUR", *parties, lines)
    return replace(plain, **changes)


texts = st.one_of(st.text(max_size=200), st.text("+:?'*>~|!\\<&=@\" ,;\r\néßa", max_size=200))
ids = st.text("+:?'*>~|!\\<&\",;éA0", max_size=33).map("S{}".format)


@st.composite
def lines(draw):
    pack = draw(st.sampled_from(["1", "12", "0.1", "2.125"]).map(Decimal))
    packs = draw(st.integers(1, 10**6))
    return Line(
        draw(ids),
        pack * packs,
        packs,
        pack,
        draw(st.decimals(0, 10**4, places=4)),
        draw(st.none() | ids),
        draw(st.sampled_from([None, GTIN, "96385074", "036000291452"])),
        draw(st.none() | texts),
    )


def orders(format):
    return st.builds(
        order,
        st.just(format),
        st.lists(lines(), min_size=1, max_size=4).map(tuple),
        buyer=st.builds(Party, st.just(""), texts.map("B{}".format), st.just(BUYER.gln), texts),
        site=st.sampled_from(SITES),
        control_number=st.integers(1, 999_999_999),
    )


def facts(order):
    """What a supplier must get right."""
    return order.order_id, [
        (line.sku, line.quantity, line.unit_price, order.delivery_date) for line in order.lines
    ]


def inputs(**tables):
    columns = {
        "items": ["sku", "gtin", "unit"],
        "suppliers": ["supplier", "name", "gln", "format", "country", "account"],
        "offers": ["sku", "supplier", "supplier_sku", "unit", "pack_size"],
        "locations": ["location", "gln", "address", "country"],
    }

    def table(name):
        names = columns.get(name, [])
        rows = [dict(zip(names, cells, strict=False)) for cells in tables.get(name, [])]
        frame = pd.DataFrame(rows, columns=names, dtype="str")
        return frame.assign(file=f"{name}.csv", row=frame.index + 2)

    return Inputs(**{field.name: table(field.name) for field in fields(Inputs)})
