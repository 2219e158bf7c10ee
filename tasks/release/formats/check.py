"""Find what would stop an order's file from being written, before anything is released.

A fault in the settings makes the run unsafe. A fault in one supplier's row leaves out the items
that it offers, so that the other suppliers still get their orders.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.edi import PRINTABLE_LATIN_1
from lotwise.tasks.release.formats.gs1 import is_gln, is_gtin
from lotwise.tasks.release.formats.render import FORMATS
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.inputs import Inputs, with_default_supplier
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE
from lotwise.tasks.workspace.settings.root import Settings

_NOT_A_GLN = "is not a GLN: it needs 13 digits, the last a correct check digit."
_X12_ENVELOPE_ID = re.compile(r"\w\w:.{2,15}")


def missing_fields(inputs: Inputs, settings: Settings) -> list[Fault]:
    directory = Directory.of(inputs.suppliers, inputs.locations, settings)
    default = {str(settings.defaults["supplier"])} if "supplier" in settings.defaults else set()
    in_use = sorted({*inputs.offers["supplier"].dropna(), *default})
    formats = {name: directory.format(name) for name in in_use}
    # An unknown format is a fault of the table that names it, and is found with the table's.
    structured = {name: f for name, f in formats.items() if f in FORMATS and FORMATS[f].structured}
    offers = with_default_supplier(inputs.offers, settings.defaults)
    offers = offers[offers["supplier"].isin(structured)]
    # Any item without an offer goes to the default supplier.
    unoffered = set(inputs.items["sku"]) - set(inputs.offers["sku"])
    sent_by_gtin = set(offers["sku"]) | (unoffered if default & set(structured) else set())
    faults = [
        *_buyer(settings, sorted(set(structured.values()))),
        *_supplier_settings(settings, {*in_use, *directory.suppliers}, structured),
        *_sites(directory, "fatal" if structured else "warning"),
        *_gtins(inputs.items, sent_by_gtin),
        *_item_ids(offers, structured),
    ]
    for name in in_use:
        if fault := _supplier_gln(directory, name, name in structured):
            if fault.severity == "warning":
                faults.append(fault)
            elif name in default:
                faults.append(replace(fault, severity="fatal"))
            else:
                skus = offers.loc[offers["supplier"] == name, "sku"].unique()
                faults.extend(replace(fault, sku=sku) for sku in skus)
    return faults


def _setting(kind: str, problem: str, remedy: str, severity: Severity = "fatal") -> Fault:
    return Fault(kind, severity, problem, remedy, file=SETTINGS_FILE)


def _at(row: dict[str, Any], column: str) -> dict[str, Any]:
    number = row.get("row")
    return {"file": row.get("file"), "row": number and int(number), "column": column}


def _buyer(settings: Settings, formats: list[str]) -> Iterator[Fault]:
    buyer = settings.buyer
    if buyer.gln and not is_gln(buyer.gln):
        yield _setting("bad_gln", f"[buyer] gln {buyer.gln!r} {_NOT_A_GLN}", "Correct it.")
    if not formats:
        return
    needed = {"[buyer] name": buyer.name, "[buyer] gln": buyer.gln, "currency": settings.currency}
    for key, value in needed.items():
        if not (value or "").strip():
            problem = f"{key} is missing, and orders in {' and '.join(formats)} need it."
            yield _setting("missing_field", problem, "Add it, or use the format csv.")


def _supplier_settings(
    settings: Settings, known: set[str], formats: dict[str, str]
) -> Iterator[Fault]:
    mailing = [f"[suppliers.{name}]" for name, own in settings.suppliers.items() if own.email]
    if settings.notify.email:
        mailing.append("[notify]")
    if settings.smtp is None:
        for table in mailing:
            problem = f"{table} has an email, but no mail server is set."
            yield _setting("missing_field", problem, "Add [smtp] with host and sender.")
    for name, own in settings.suppliers.items():
        if name not in known:
            problem = f"[suppliers.{name}] is not used, because no table has a supplier {name!r}."
            yield _setting("unknown_supplier", problem, "Check its spelling.", "warning")
        for key, value in (("sender_id", own.sender_id), ("receiver_id", own.receiver_id)):
            if value and formats.get(name) == "x12" and not _X12_ENVELOPE_ID.fullmatch(value):
                problem = f"[suppliers.{name}] {key} {value!r} does not fit an X12 envelope."
                remedy = "Use a qualifier of 2 characters and an id of at most 15."
                yield _setting("bad_edi_id", problem, remedy)


def _supplier_gln(directory: Directory, name: str, needed: bool) -> Fault | None:
    row = directory.suppliers.get(name, {"file": "suppliers"})
    gln, place = row.get("gln"), _at(row, "gln")
    if gln and not is_gln(gln):
        problem = f"The gln {gln!r} of supplier {name} {_NOT_A_GLN}"
        return Fault("bad_gln", "error" if needed else "warning", problem, "Correct it.", **place)
    if needed and not gln:
        problem = f"Supplier {name} has no gln, and orders in {directory.format(name)} need it."
        return Fault("missing_field", "error", problem, "Add it, or use the format csv.", **place)
    return None


def _sites(directory: Directory, severity: Severity) -> Iterator[Fault]:
    for name, row in directory.locations.items():
        if "gln" in row and not is_gln(row["gln"]):
            problem = f"The gln {row['gln']!r} of location {name} {_NOT_A_GLN}"
            yield Fault("bad_gln", severity, problem, "Correct or remove it.", **_at(row, "gln"))


def _gtins(items: pd.DataFrame, sent_by_gtin: set[str]) -> Iterator[Fault]:
    """A machine would supply whatever a wrong GTIN names. Other files just go without it."""
    stated = items[items["gtin"].notna()]
    for row in stated.loc[[not is_gtin(gtin) for gtin in stated["gtin"]]].to_dict("records"):
        yield Fault(
            "bad_gtin",
            "error" if row["sku"] in sent_by_gtin else "warning",
            f"The gtin {row['gtin']!r} of {row['sku']} is not a GTIN: it needs 8, 12, 13 or 14 "
            "digits, the last a correct check digit.",
            "Correct or remove it.",
            sku=row["sku"],
            **_at(row, "gtin"),
        )


def _item_ids(offers: pd.DataFrame, formats: dict[str, str]) -> Iterator[Fault]:
    """Free text can be cut or respelt to fit a format. An id cannot."""
    for name in sorted(set(formats.values())):
        if (length := FORMATS[name].id_length) is None:
            continue
        sent = offers[offers["supplier"].map(formats) == name]
        for column in ("sku", "supplier_sku"):
            stated = sent[sent[column].notna()].drop_duplicates(["sku", column])
            fits = stated[column].astype("str").str.fullmatch(f"{PRINTABLE_LATIN_1}{{1,{length}}}")
            for row in stated[~fits].to_dict("records"):
                yield Fault(
                    "id_does_not_fit",
                    "error",
                    f"The {column} {row[column]!r} cannot be written in {name}, which takes up "
                    f"to {length} Latin-1 characters.",
                    f"Change it, or give supplier {row['supplier']} the format ubl or csv.",
                    sku=row["sku"],
                    **_at(row, column),
                )
