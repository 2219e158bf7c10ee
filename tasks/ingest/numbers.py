"""Numbers as people and systems write them."""

import pyarrow as pa
import pyarrow.compute as pc

from lotwise.tasks.workspace.tables import Kind

# Only currencies are dropped. `12 BOX` is not 12 stock units, nor is `2 CUP` Cuban pesos.
CURRENCY_CODES = (
    "eur|usd|gbp|chf|pln|czk|huf|sek|nok|dkk|ron|cad|aud|nzd|jpy|cny|inr|brl|mxn|zar|"
    "aed|ars|bgn|clp|cop|egp|hkd|idr|ils|isk|krw|myr|ngn|php|pkr|rsd|sar|sgd|thb|try|twd|uah|vnd"
)
_CURRENCY = rf"(?i)(?:\b(?:us|ca?|au?|nz|hk|r))?\p{{Sc}}|zł|kč|{CURRENCY_CODES}|(?:kr|fr)\.?"
_SIGNED_CURRENCY = rf"^([-+(]?) ?(?:{_CURRENCY}) ?| ?(?:{_CURRENCY})( ?[-)]?)$"
_MINUS = r"^- ?(.*)$|^(.*?) ?-$|^\( ?(.*?) ?\)$"
_YES = ("true", "t", "yes", "y", "x", "ja", "j", "wahr", "oui", "vrai", "si", "sí")
_NO = ("false", "f", "no", "n", "nein", "falsch", "non", "faux")
# Ends the text of a cell that was stored as a number, whose point says nothing about other cells.
STORED = "e0"


def read_numbers(texts: pa.Array, kind: Kind) -> tuple[pa.Array, pa.Array]:
    """Each text read with a decimal point and with a decimal comma, and null where it cannot be."""
    body = pc.replace_substring_regex(texts, r"[\p{Zs}'\x{2019}]", " ")
    body = pc.replace_substring_regex(body, r"[\x{2212}\x{2013}]", "-")
    body = pc.replace_substring_regex(body, _SIGNED_CURRENCY, r"\1\2")
    body = pc.replace_substring_regex(body, r"^\+|[.,]--?$", "")
    divisor = pc.if_else(pc.match_substring_regex(body, _MINUS), -1.0, 1.0)
    body = pc.replace_substring_regex(body, _MINUS, r"\1\2\3")
    if kind is not Kind.NUMBER:
        divisor = pc.multiply(divisor, pc.if_else(pc.ends_with(body, "%"), 100.0, 1.0))
        body = pc.replace_substring_regex(body, " ?%$", "")
    if kind is Kind.FLAG:
        for words, digit in ((_YES, "1"), (_NO, "0")):
            body = pc.if_else(pc.is_in(pc.utf8_lower(body), pa.array(words)), digit, body)
    point = pc.divide(_read(body, ".", ","), divisor)
    comma = pc.divide(_read(body, ",", "."), divisor)
    return point, pc.if_else(pc.ends_with(body, STORED), point, comma)


def _read(body: pa.Array, mark: str, group: str) -> pa.Array:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    ungrouped = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    fits = pc.match_substring_regex(body, rf"^(?:{ungrouped}|(?:{grouped})(?:[{mark}]\d*)?)$")
    digits = pc.replace_substring_regex(pc.if_else(fits, body, None), f"[{group} ]", "")
    return pc.replace_substring(digits, mark, ".").cast(pa.float64())
