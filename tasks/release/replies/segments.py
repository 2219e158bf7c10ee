"""Split X12 and EDIFACT into messages, and check that each arrived whole."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from lotwise.tasks.release.replies.message import Unusable, moment, quoted, whole

_ENCODINGS = {"D": "iso8859-2", "E": "iso8859-5", "F": "iso8859-7", "W": "utf-8", "Y": "utf-8"}


@dataclass(frozen=True, slots=True)
class Segment:
    # The first is the tag, so that positions are those of the standards. Each has its components.
    elements: Sequence[Sequence[str]]

    @property
    def tag(self) -> str:
        return self.elements[0][0]

    def get(self, element: int, component: int = 1) -> str:
        components = self.elements[element] if element < len(self.elements) else ()
        return components[component - 1].strip() if component <= len(components) else ""


@dataclass(frozen=True)
class Enclosed:
    """One message, from its header up to its trailer, and what its envelope said."""

    segments: Sequence[Segment]
    sender: str
    sent: datetime
    sequence: int


def first(segments: Sequence[Segment], tag: str, qualifier: str = "") -> Segment | None:
    return next((s for s in segments if s.tag == tag and qualifier in ("", s.get(1))), None)


def required(segments: Sequence[Segment], tag: str) -> Segment:
    if (found := first(segments, tag)) is None:
        raise Unusable(f"It has no {tag} segment.")
    return found


def loops(segments: Sequence[Segment], tag: str) -> list[list[Segment]]:
    """What comes before the first `tag`, then a list from each `tag` on."""
    found: list[list[Segment]] = [[]]
    for segment in segments:
        if segment.tag == tag:
            found.append([])
        found[-1].append(segment)
    return found


def x12_messages(content: bytes) -> Iterator[Enclosed]:
    text = content.decode("latin-1").strip("\x00\x1a \t\r\n")
    # ISA is of fixed length, and declares the separators. Some gateways wrap lines at any column.
    if len(text) < 106 or text[103] != text[3]:
        text = re.sub("[\r\n]", "", text)
    if len(text) < 106 or text[:104].count(text[3]) != 16 or text[105] in (text[3], " "):
        raise Unusable("Its ISA segment does not have the 106 characters that X12 fixes.")
    element, terminator = text[3], text[105]
    pieces = (re.sub("[\r\n]", "", piece) for piece in text.split(terminator))
    segments = [Segment([[x] for x in piece.lstrip().split(element)]) for piece in pieces if piece]
    for isa, body in _enclosed(segments, "ISA", 13, "IEA"):
        sent = moment(f"20{isa.get(9)}{isa.get(10)}", "The envelope's date")
        envelope = isa.get(6), sent, whole(isa.get(13)) or 0
        yield from (Enclosed([receipt], *envelope) for receipt in body if receipt.tag == "TA1")
        for _, group in _enclosed([s for s in body if s.tag != "TA1"], "GS", 6, "GE"):
            for header, rest in _enclosed(group, "ST", 2, "SE", counted=True):
                yield Enclosed([header, *rest], *envelope)


def edifact_messages(content: bytes) -> Iterator[Enclosed]:
    declared = re.search(rb"UNB.UNO(.)", content)
    encoding = _ENCODINGS.get(declared[1].decode("latin-1") if declared else "", "latin-1")
    text = re.sub("[\r\n]", "", content.decode(encoding, "replace")).strip("\x00\x1a \t")
    for unb, body in _enclosed(list(_edifact_segments(text)), "UNB", 5, "UNZ"):
        day = unb.get(4, 1)
        sent = moment(f"{'20' * (len(day) == 6)}{day}{unb.get(4, 2)}", "The envelope's date")
        ungrouped = [segment for segment in body if segment.tag not in ("UNG", "UNE")]
        for header, rest in _enclosed(ungrouped, "UNH", 1, "UNT", counted=True):
            yield Enclosed([header, *rest], unb.get(2), sent, whole(unb.get(5)) or 0)


def _edifact_segments(text: str) -> Iterator[Segment]:
    advice = text[:9] if text.startswith("UNA") else "UNA:+.? '"
    component, element, release, terminator = (advice.ljust(9)[n] for n in (3, 4, 6, 8))
    if len({component, element, release, terminator}) < 4:
        raise Unusable("Its UNA segment does not name four different separators.")
    text = text.removeprefix(advice).replace(terminator + advice, terminator)
    escaped = "" if release == " " else f"{re.escape(release)}.|"
    separator = "|".join(map(re.escape, (component, element, terminator)))
    elements = [[""]]
    for token in re.split(f"({escaped}{separator})", text):
        if token == terminator:
            elements[0][0] = elements[0][0].strip()
            yield Segment(elements)
            elements = [[""]]
        elif token == element:
            elements.append([""])
        elif token == component:
            elements[-1].append("")
        else:
            elements[-1][-1] += token[1:] if escaped and token[:1] == release else token
    if elements != [[""]]:
        raise Unusable("It ends in the middle of a segment, so it is cut short.")


def _enclosed(
    segments: Sequence[Segment], header: str, position: int, trailer: str, counted: bool = False
) -> Iterator[tuple[Segment, Sequence[Segment]]]:
    """Each header with what it encloses. The trailer repeats the header's control number."""
    stray, *blocks = loops(segments, header)
    if stray:
        raise Unusable(f"It has {quoted(stray[0].tag)} where {header} should be.")
    for block in blocks:
        start, end = block[0], block[-1]
        if end.tag != trailer:
            raise Unusable(f"Its {header} is not closed by {trailer}, so it may be cut short.")
        if end.get(2).lstrip("0") != start.get(position).lstrip("0"):
            raise Unusable(f"Its {header} and {trailer} have different control numbers.")
        if counted and whole(end.get(1)) != len(block):
            raise Unusable(f"{trailer} counts {quoted(end.get(1))} segments, of {len(block):,}.")
        yield start, block[1:-1]
