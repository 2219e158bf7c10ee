"""Each format read back by someone else's parser, into the shape of `samples.facts`."""

import io
import warnings
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
from lxml import etree
from pydifact.segmentcollection import Interchange
from pypdf import PdfReader
from pyx12.x12file import X12Reader


def edifact_segments(content):
    with warnings.catch_warnings(action="ignore"):  # pydifact has no directory for D.96A
        return Interchange.from_str(content.decode("latin-1")).segments


def read_edifact(content):
    segments = edifact_segments(content)
    found = []
    for segment in segments:
        if segment.tag == "LIN":
            found.append({})
        if found and segment.tag in ("LIN", "PIA") and len(segment.elements) > 1:
            number, kind = segment.elements[-1]
            found[-1][kind] = number
        elif found and segment.tag in ("QTY", "PRI", "DTM"):
            found[-1][segment.tag] = segment[0][1]
    assert [s[0] for s in segments if s.tag == "CNT"] == [["2", str(len(found))]]
    return next(s[1] for s in segments if s.tag == "BGM"), [
        (line["IN"], Decimal(line["QTY"]), Decimal(line["PRI"]), date.fromisoformat(line["DTM"]))
        for line in found
    ]


def x12_segments(content):
    reader = X12Reader(io.StringIO(content.decode("latin-1")))
    segments = list(reader)
    reader.cleanup()
    assert reader.pop_errors() == []
    return segments


def read_x12(content):
    found = []
    for segment in x12_segments(content):
        value = segment.get_value
        match segment.get_seg_id():
            case "BEG":
                order_id = value("03")
            case "PO1":
                found.append((value("07"), Decimal(value("02")), Decimal(value("04"))))
            case "DTM" if found:
                found[-1] += (date.fromisoformat(value("02")),)
            case "CTT":
                assert value("01") == str(len(found))
    return order_id, found


def read_ubl(content):
    root = etree.fromstring(content)
    return root.findtext("{*}ID"), [
        (
            line.findtext(".//{*}BuyersItemIdentification/{*}ID"),
            Decimal(line.findtext("{*}Quantity")),
            Decimal(line.findtext(".//{*}PriceAmount")),
            date.fromisoformat(line.findtext(".//{*}StartDate")),
        )
        for line in root.iterfind(".//{*}LineItem")
    ]


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def read_csv(content):
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    return _from_rows(table.to_dict("records"))


def read_xlsx(content):
    headings, *rows = openpyxl.load_workbook(io.BytesIO(content)).active.values
    return _from_rows([dict(zip(headings, map(str, row), strict=True)) for row in rows])


def _from_rows(rows):
    (order_id,) = {row["order_id"] for row in rows}
    return order_id, [
        (
            row["sku"],
            Decimal(row["quantity"]),
            Decimal(row["unit_price"]),
            date.fromisoformat(row["delivery_date"][:10]),
        )
        for row in rows
    ]


READERS = {
    "csv": read_csv,
    "xlsx": read_xlsx,
    "edifact": read_edifact,
    "eancom": read_edifact,
    "x12": read_x12,
    "ubl": read_ubl,
    "peppol": read_ubl,
}
