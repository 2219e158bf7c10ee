"""The codes that order files have for a unit."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from lotwise.tasks.workspace.catalogue.units import measure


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


# `measure` knows the other spellings of pieces and metric units, and takes off a plural.
_SPELLINGS = {
    PIECE: "piece",
    _measure("DZ", "DZN"): "dozen",
    _measure("PR", "PR"): "pair paar",
    _measure("ST", "SET"): "set",
    _measure("KG", "KGM"): "kg",
    _measure("GR", "GRM"): "g",
    _measure("ME", "MGM"): "mg",
    _measure("MP", "TNE"): "t",
    _measure("LB", "LBR"): "pound",
    _measure("OZ", "ONZ"): "ounce",
    _measure("LT", "LTR"): "l",
    _measure("ML", "MLT"): "ml",
    _measure("C3", "CLT"): "cl",
    _measure("H4", "HLT"): "hl",
    _measure("GA", "GLL"): "gallon gal",
    _measure("MR", "MTR"): "m",
    _measure("CM", "CMT"): "cm",
    _measure("MM", "MMT"): "mm",
    _measure("FT", "FOT"): "foot feet",
    _measure("YD", "YRD"): "yard",
    _measure("SM", "MTK"): "m2 sqm",
    _measure("CR", "MTQ"): "m3",
    _package("CA", "CS"): "case cse caisse caja",
    _package("CT", "CT"): "carton ctn karton",
    _package("BX", "BX"): "box",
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
    if found := _CODES.get(measure(unit or "piece").name):
        return found
    # `25 kg` is a sack, and ordering 4 kg for 4 of them would be worse than naming no unit.
    named = (
        _CODES.get(measure(word).name, PIECE) for word in re.findall(r"[^\W\d_]{3,}", unit or "")
    )
    return next((codes for codes in named if codes.ubl.startswith("X")), AGREED)


def code(unit: str | None, standard: str, agreed: Mapping[str, str]) -> str:
    """The code in one of the `Codes` lists, unless the supplier has asked for another."""
    own = {measure(name).name: value for name, value in agreed.items()}
    return own.get(measure(unit or "piece").name) or getattr(codes_of(unit), standard)
