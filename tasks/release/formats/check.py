"""Find what would stop an order's file from being written, before anything is released.

A fault in the settings makes the run unsafe. A fault in one supplier's row leaves out the items
that it offers, so that the other suppliers still get their orders.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from lotwise.tasks.release.formats import units
from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.check_settings import settings_faults
from lotwise.tasks.release.formats.edi import PRINTABLE_LATIN_1
from lotwise.tasks.release.formats.gs1 import NOT_A_GLN, is_gln, is_gtin
from lotwise.tasks.release.formats.render import FORMATS
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.inputs import Inputs, with_default_supplier
from lotwise.tasks.workspace.settings.parties import SupplierSettings
from lotwise.tasks.workspace.settings.root import Settings


def missing_fields(inputs: Inputs, settings: Settings) -> list[Fault]:
    directory = Directory.of(inputs.suppliers, inputs.locations, settings)
    default = {str(settings.defaults["supplier"])} if "supplier" in settings.defaults else set()
    in_use = sorted({*inputs.offers["supplier"].dropna(), *default})
    # An unknown format is a fault of the table that names it, and is found with the table's.
    formats = {name: f for name in in_use if (f := directory.format(name)) in FORMATS}
    structured = {name: f for name, f in formats.items() if FORMATS[f].structured}
    offers = with_default_supplier(inputs.offers, settings.defaults)
    offers = offers[offers["supplier"].isin(structured)]
    # Any item without an offer goes to the default supplier.
    unoffered = set(inputs.items["sku"]) - set(inputs.offers["sku"])
    sent_by_gtin = set(offers["sku"]) | (unoffered if default & set(structured) else set())
    faults = [
        *settings_faults(directory, formats),
        *_sites(directory, set(structured.values())),
        *_gtins(inputs.items, sent_by_gtin),
        *_item_ids(offers, structured),
        *_units(offers, inputs.items, settings),
    ]
    for name, kind in formats.items():
        for fault in _supplier(directory, name, kind):
            if fault.severity == "warning":
                faults.append(fault)
            elif name in default:
                faults.append(replace(fault, severity="fatal"))
            else:
                skus = offers.loc[offers["supplier"] == name, "sku"].unique()
                faults.extend(replace(fault, sku=sku) for sku in skus)
    return faults


def _at(row: dict[str, Any], column: str) -> dict[str, Any]:
    number = row.get("row")
    return {"file": row.get("file"), "row": number and int(number), "column": column}


def _supplier(directory: Directory, name: str, kind: str) -> Iterator[Fault]:
    row, form = directory.suppliers.get(name, {"file": "suppliers"}), FORMATS[kind]
    own = directory.settings.suppliers.get(name, SupplierSettings())

    def fault(code: str, column: str, problem: str, remedy: str) -> Fault:
        severity: Severity = "error" if form.structured else "warning"
        return Fault(code, severity, problem, remedy, supplier=name, **_at(row, column))

    if "gln" in row and not is_gln(row["gln"]):
        problem = f"The gln {row['gln']!r} of supplier {name} {NOT_A_GLN}"
        yield fault("bad_gln", "gln", problem, "Correct it.")
    elif "gln" not in row and form.needs_gln(own.receiver_id):
        other = "use the format edifact" if kind == "eancom" else "set its receiver_id"
        problem = f"Supplier {name} has no gln, and orders in {kind} need it."
        yield fault("missing_field", "gln", problem, f"Add it, or {other}, or use the format csv.")
    if kind == "peppol" and not directory.supplier(name).country:
        problem = f"Supplier {name} has no country, and orders in peppol need it."
        yield fault("missing_field", "country", problem, "Add its code, such as DE.")
    account, shortest = row.get("account"), 2 if kind == "x12" else 1
    fits = f"{PRINTABLE_LATIN_1}{{{shortest},{form.id_length}}}"
    if account and form.id_length and not re.fullmatch(fits, account):
        problem = (
            f"The account {account!r} cannot be written in {kind}, which takes {shortest} to "
            f"{form.id_length} Latin-1 characters."
        )
        yield fault("id_does_not_fit", "account", problem, "Ask the supplier how it is written.")


def _sites(directory: Directory, structured: set[str]) -> Iterator[Fault]:
    severity: Severity = "fatal" if structured else "warning"
    for name, row in directory.locations.items():
        if "gln" in row and not is_gln(row["gln"]):
            problem = f"The gln {row['gln']!r} of location {name} {NOT_A_GLN}"
            yield Fault("bad_gln", severity, problem, "Correct or remove it.", **_at(row, "gln"))
        site = directory.site(name)
        if "peppol" in structured and site.address_lines and not site.country:
            problem = f"Location {name} has no country, and an address in peppol needs one."
            remedy = "Add it, or set [buyer] country."
            yield Fault("missing_field", "fatal", problem, remedy, **_at(row, "country"))


def _units(offers: pd.DataFrame, items: pd.DataFrame, settings: Settings) -> Iterator[Fault]:
    """One warning for each supplier and unit that its system may misread."""
    stock_units = items.dropna(subset="unit").drop_duplicates("sku").set_index("sku")["unit"]
    unit = offers["unit"].astype(object).fillna(offers["sku"].map(stock_units))
    doubtful = offers.assign(unit=unit)[unit.notna() | (offers["pack_size"].astype(float) % 1 > 0)]
    for row in doubtful.drop_duplicates(["supplier", "unit"]).to_dict("records"):
        name, own = row["supplier"], settings.suppliers.get(row["supplier"], SupplierSettings())
        if pd.isna(row["unit"]):
            problem = (
                f"{row['sku']} comes in fractions but has no unit, so {name} will read pieces."
            )
            remedy = "Give it a unit in items, such as kg."
        elif units.code(row["unit"], "ubl", own.unit_codes) == units.AGREED.ubl:
            problem = f"No standard code is known for the unit {row['unit']!r}, so {name} gets ZZ."
            remedy = f"Ask it which code it wants, and put that in [suppliers.{name}] unit_codes."
        else:
            continue
        yield Fault("unit_code", "warning", problem, remedy, supplier=name, **_at(row, "unit"))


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
