"""The names of units of measure, and the sizes of those that need no row in `units`."""

import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotwise.models.common.arrays import Floats

COUNT = "piece"


class Measure(NamedTuple):
    """Units of one dimension convert by their sizes. A case or a box is a dimension of its own."""

    name: str
    dimension: str
    size: float


# Left out on purpose: the ton, the ounce and the gallon, each of which has several sizes.
_SPELLINGS = {
    Measure("piece", COUNT, 1): "pc pcs pce ea each unit un item no nos nr st stk stck stuck "
    "stueck stuk pz pza pezzi pieza ud uds unidad unidades unite szt h87 c62",
    Measure("dozen", COUNT, 12): "doz dz dzn dtz dutzend douzaine docena",
    Measure("mg", "weight", 1e-3): "milligram milligramme milligramm mgm",
    Measure("g", "weight", 1): "gr gm grm gram gramme gramm gramo",
    Measure("kg", "weight", 1e3): "kgm kilo kilogram kilogramme kilogramm kilogramo",
    Measure("t", "weight", 1e6): "tne tonne tonnen metricton",
    Measure("ml", "volume", 1): "mlt millilitre milliliter cm3",
    Measure("cl", "volume", 10): "clt centilitre centiliter",
    Measure("dl", "volume", 100): "dlt decilitre deciliter",
    Measure("l", "volume", 1e3): "lt ltr litre liter litro dm3",
    Measure("hl", "volume", 1e5): "hlt hectolitre hectoliter hektoliter",
    Measure("m3", "volume", 1e6): "cbm mtq cubicmetre cubicmeter",
    Measure("mm", "length", 1): "mmt millimetre millimeter",
    Measure("cm", "length", 10): "cmt centimetre centimeter",
    Measure("m", "length", 1e3): "mtr metre meter",
}
_BUILT_IN = {
    spelling: measure
    for measure, others in _SPELLINGS.items()
    for spelling in (measure.name, *others.split())
}


@lru_cache(maxsize=4096)
def measure(unit: str) -> Measure:
    """Whatever its case, accents, punctuation and plural: `Kgs.` is `kg`, and `Boxes` is `box`."""
    letters = unicodedata.normalize("NFKD", unit).casefold().replace("(s)", "")
    # Marks between digits stay, so that a `1.5 l bottle` is not a `15 l bottle`.
    marks = ".,/" if any(letter.isdigit() for letter in letters) else ""
    name = "".join(letter for letter in letters if letter.isalnum() or letter in marks) or unit
    if name not in _BUILT_IN and len(name) > 2 and name.endswith("s") and not name.endswith("ss"):
        name = name[:-2] if name.endswith(("xes", "ches", "shes", "sses")) else name[:-1]
    return _BUILT_IN.get(name, Measure(name, name, 1))


def is_built_in(unit: str) -> bool:
    return measure(unit) in _SPELLINGS


def exact(values: Floats, digits: int = 13) -> Floats:
    """To so many significant digits, which takes off the noise of binary fractions."""
    size = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1.0))
    scale = 10.0 ** np.clip(digits - np.ceil(np.log10(size)), 0, 22)
    return np.round(values * scale) / scale
