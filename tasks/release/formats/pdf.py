"""A purchase order for a person to read, on A4 pages."""

import io
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from anyascii import anyascii
from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, LongTable, Paragraph, SimpleDocTemplate, Spacer, Table

from lotwise.tasks.release.formats.document import Line, Order, Party, plain
from lotwise.tasks.workspace import words

# DejaVu has every European alphabet. The fonts built into PDF readers do not.
_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_MARGIN = 18 * mm
_WIDTH = A4[0] - 2 * _MARGIN
_GREY, _RULE = colors.HexColor("#555555"), colors.HexColor("#cccccc")
# A row cannot be taller than a page.
_LONGEST_TEXT = 600

_TEXT = ParagraphStyle("text", fontName=_FONT, fontSize=8, leading=11)
_STRONG = ParagraphStyle("strong", _TEXT, fontName=_BOLD)
_SMALL = ParagraphStyle("small", _TEXT, fontSize=7, leading=9.5, textColor=_GREY)
_FIGURE = ParagraphStyle("figure", _TEXT, alignment=TA_RIGHT)
_STRONG_FIGURE = ParagraphStyle("strong figure", _FIGURE, fontName=_BOLD)
_TITLE = ParagraphStyle("title", _STRONG, fontSize=20, leading=26)
_ALARM = ParagraphStyle("alarm", _STRONG, fontSize=12, leading=16, textColor=colors.firebrick)
_TOP_LEFT = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (0, -1), 0)]
_TEST = "TEST ORDER: DO NOT DELIVER"


def write(order: Order) -> bytes:
    """Laid out twice, since the first page has to say how many there are."""
    _load_fonts()
    _, pages = _lay_out(order, 0)
    return _lay_out(order, pages)[0]


def _lay_out(order: Order, pages: int) -> tuple[bytes, int]:
    content = io.BytesIO()
    document = SimpleDocTemplate(
        content,
        pagesize=A4,
        # The frame within them has 6 points of padding.
        **dict.fromkeys(("leftMargin", "rightMargin", "topMargin"), _MARGIN - 6),
        bottomMargin=22 * mm,
        title=f"Purchase order {order.order_id}",
        author=_printable(order.buyer.name),
        initialFontName=_FONT,
        invariant=True,  # no clock and no random id
    )
    footer = partial(_footer, order, pages)
    document.build(list(_story(order)), onFirstPage=footer, onLaterPages=footer)
    return content.getvalue(), document.page


def _story(order: Order) -> Iterator[Flowable]:
    yield _text("Purchase order", _TITLE)
    if order.test:
        yield _text(_TEST, _ALARM)
    facts = {
        "Order number": order.order_id,
        "Order date": words.day(order.order_date),
        "Delivery date": words.day(order.delivery_date),
        "Our account": order.account,
    }
    parties = {
        "Supplier": _party(order.supplier),
        "Buyer": _party(order.buyer),
        "Deliver to": _party(order.ship_to, order.ship_to_code),
    }
    for columns, share in (
        ({name: [_text(fact, _STRONG)] for name, fact in facts.items() if fact}, 4),
        ({name: block for name, block in parties.items() if block}, 3),
    ):
        cells = [[_text(name, _SMALL), *block] for name, block in columns.items()]
        yield Spacer(0, 4 * mm)
        yield Table([cells], _WIDTH / share, style=_TOP_LEFT, hAlign="LEFT")
    yield Spacer(0, 6 * mm)
    yield _lines(order)
    yield Spacer(0, 6 * mm)
    yield _text(
        "Please confirm the quantities, prices and delivery date, and quote the order number on "
        "your delivery note and invoice. Prices are before tax."
    )


def _party(party: Party, code: str | None = None) -> list[Paragraph]:
    numbers = [party.gln and f"GLN {party.gln}", code and f"Your code {code}"]
    return [
        *([_text(party.name, _STRONG)] if party.name else []),
        *map(_text, party.address_lines),
        *(_text(number, _SMALL) for number in numbers if number),
    ]


def _lines(order: Order) -> LongTable:
    currency = f" {order.order_currency}" if order.order_currency else ""
    headings = [
        *(_text(name, _STRONG) for name in ("#", "Item", "Description")),
        _text("Quantity", _STRONG_FIGURE),
        _text("Unit", _STRONG),
        *(_text(name + currency, _STRONG_FIGURE) for name in ("Price", "Amount")),
    ]
    rows = [headings, *(_row(order, number, line) for number, line in enumerate(order.lines, 1))]
    if order.total is not None:
        figures = (_text(text, _STRONG_FIGURE) for text in ("Total", _figure(order.total)))
        rows.append([*[""] * 5, *figures])
    style = [
        *_TOP_LEFT,
        ("RIGHTPADDING", (-1, 0), (-1, -1), 0),
        ("LINEBELOW", (0, 0), (-1, 0), 0.8, colors.black),
        ("LINEBELOW", (0, 1), (-1, len(order.lines)), 0.3, _RULE),
    ]
    widths = [_WIDTH * share for share in (0.05, 0.19, 0.29, 0.11, 0.09, 0.13, 0.14)]
    return LongTable(rows, widths, style=style, repeatRows=1)


def _row(order: Order, number: int, line: Line) -> list[Any]:
    ours = line.supplier_sku and f"Our no. {line.sku}"
    packs = (
        f"{line.packs:,} \N{MULTIPLICATION SIGN} {plain(line.pack_size)} {line.stock_unit or ''}"
    )
    price = line.order_price
    return [
        _text(str(number), _SMALL),
        [_text(line.supplier_sku or line.sku), *(_text(x, _SMALL) for x in (ours, line.gtin) if x)],
        [_text(line.description or ""), _text(packs if line.pack_size != 1 else "", _SMALL)],
        _text(_figure(line.order_quantity), _STRONG_FIGURE),
        _text(line.unit or ""),
        _text("" if price is None else max(_figure(price), f"{price:,.2f}", key=len), _FIGURE),
        _text(_figure(order.order_amount(line)), _FIGURE),
    ]


def _footer(order: Order, pages: int, canvas: Canvas, document: SimpleDocTemplate) -> None:
    canvas.setFont(_FONT, 7)
    canvas.setFillColor(_GREY)
    mark = f"    {_TEST}" if order.test else ""
    canvas.drawString(_MARGIN, 12 * mm, f"Purchase order {order.order_id}{mark}")
    canvas.drawRightString(A4[0] - _MARGIN, 12 * mm, f"Page {document.page} of {pages}")


def _figure(number: Decimal | None) -> str:
    return "" if number is None else f"{number:,f}"


def _text(text: str, style: ParagraphStyle = _TEXT) -> Paragraph:
    """A paragraph is markup, so users' text is escaped."""
    return Paragraph(escape(_printable(text)[:_LONGEST_TEXT]), style)


def _printable(text: str) -> str:
    """A letter that the font lacks is spelt in ASCII, since it would print as an empty box."""
    glyphs = _load_fonts()
    letters = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(c if ord(c) in glyphs and c.isprintable() else anyascii(c) for c in letters)


@cache
def _load_fonts() -> frozenset[int]:
    """Returns the characters that both have, less those that are written from right to left."""
    folder = files("lotwise.tasks.release.formats") / "vendor"
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (_FONT, _BOLD)]
    for font in fonts:
        registerFont(font)
    both = set.intersection(*(set(font.face.charToGlyph) for font in fonts))
    return frozenset(c for c in both if unicodedata.bidirectional(chr(c)) not in ("R", "AL"))
