"""The codes that order files have for a unit."""

import re
from collections.abc import Mapping
from typing import NamedTuple


class Codes(NamedTuple):
    x12: str  # element 355
    edifact: str  # UN/ECE Recommendation 20 for a measure, 21 for a package
    ubl: str  # the same lists, where a package's code begins with X


PIECE = Codes("EA", "PCE", "C62")
# For a unit that no list has. A receiver must refuse it, or know from the item what it means.
AGREED = Codes("ZZ", "ZZ", "XZZ")


def _package(x12: str, recommendation_21: str) -> Codes:
    return Codes(x12, recommendation_21, f"X{recommendation_21}")


def _measure(x12: str, recommendation_20: str) -> Codes:
    return Codes(x12, recommendation_20, recommendation_20)


_SPELLINGS = {
    PIECE: "piece pc pce each ea unit item stk st stück h87",
    _measure("DZ", "DZN"): "dozen doz dutzend",
    _measure("PR", "PR"): "pair paar",
    _measure("ST", "SET"): "set",
    _measure("KG", "KGM"): "kilogram kilogramme kilo",
    _measure("GR", "GRM"): "g gram gramme",
    _measure("ME", "MGM"): "mg milligram",
    _measure("MP", "TNE"): "t tonne",
    _measure("LB", "LBR"): "pound",
    _measure("OZ", "ONZ"): "ounce",
    _measure("LT", "LTR"): "l litre liter",
    _measure("ML", "MLT"): "millilitre milliliter",
    _measure("C3", "CLT"): "cl centilitre",
    _measure("H4", "HLT"): "hl hectolitre",
    _measure("GA", "GLL"): "gallon gal",
    _measure("MR", "MTR"): "m metre meter",
    _measure("CM", "CMT"): "centimetre",
    _measure("FT", "FOT"): "foot feet",
    _measure("YD", "YRD"): "yard",
    _measure("SM", "MTK"): "m2 m² sqm",
    _measure("CR", "MTQ"): "m3 m³ cbm",
    _package("CA", "CS"): "case cse caisse caja",
    _package("CT", "CT"): "carton ctn karton",
    _package("BX", "BX"): "box boxes",
    _package("PK", "PK"): "pack package packet pkg pkt packung",
    _package("BG", "BG"): "bag beutel",
    _package("SJ", "SA"): "sack",
    _package("BO", "BO"): "bottle btl flasche",
    _package("CN", "CX"): "can tin dose",
    _package("JR", "JR"): "jar",
    _package("TB", "TU"): "tube",
    _package("RL", "RO"): "roll rolle",
    _package("CP", "CR"): "crate kiste kasten",
    _package("TY", "PU"): "tray",
    _package("DR", "DR"): "drum",
    _package("KE", "KG"): "keg",
    _package("BD", "BE"): "bundle",
    _package("SH", "ST"): "sheet",
    # EANCOM and most D.96A guides keep Recommendation 20's older code for a pallet.
    Codes("PL", "PF", "XPX"): "pallet palette pal plt",
}
# A unit may also go by one of its codes, unless that means something else: KG is no keg.
_CODES = {code.lower(): codes for codes in reversed(_SPELLINGS) for code in codes} | {
    word: codes for codes, words in _SPELLINGS.items() for word in words.split()
}


def codes_of(unit: str | None) -> Codes:
    """Without a unit, an item is counted in pieces. `Cases` and `case of 12` are both a case."""
    words = re.findall(r"m[23²³]|[a-z]\d\d$|[^\W\d_]+", (unit or "piece").lower())
    whole, first = (unit or "").lower(), next(iter(words), "")
    found = _CODES.get(whole) or _CODES.get(first) or _CODES.get(first.removesuffix("s"), AGREED)
    # `25 kg` is a sack, and ordering 4 kg for 4 of them would be worse than naming no unit.
    is_package = found.ubl.startswith("X")
    return found if is_package or whole in _CODES or whole.strip(" .") in (first, "") else AGREED


def code(unit: str | None, standard: str, agreed: Mapping[str, str]) -> str:
    """The code in one of the `Codes` lists, unless the supplier has asked for another."""
    own = {name.lower(): value for name, value in agreed.items()}
    return own.get((unit or "piece").lower()) or getattr(codes_of(unit), standard)
