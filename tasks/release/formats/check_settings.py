"""Find what in lotwise.toml would stop orders from being written or sent."""

import re
from collections.abc import Iterator, Mapping

from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.gs1 import NOT_A_GLN, is_gln
from lotwise.tasks.release.formats.render import FORMATS, unmarkable
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE
from lotwise.tasks.workspace.settings.parties import SupplierSettings
from lotwise.tasks.workspace.settings.root import Settings

# For `sender_id` and `receiver_id`: the pattern, and the same in words.
_PARTY_IDS = {
    "x12": (r"\w\w:.{2,15}", "a qualifier of 2 characters and an id of at most 15"),
    "peppol": (r"\d{4}:.+", "a scheme of 4 digits and an id, such as 0192:987654325"),
}


def settings_faults(directory: Directory, formats: Mapping[str, str]) -> Iterator[Fault]:
    """`formats` has the format of each supplier that offers something."""
    settings = directory.settings
    yield from _buyer(directory, formats)
    yield from _mail_server(settings)
    for name, own in settings.suppliers.items():
        if name in formats:
            yield from _supplier(name, own, formats[name])
        elif name not in directory.suppliers:
            problem = f"[suppliers.{name}] is not used, because no table has a supplier {name!r}."
            yield _fault("unknown_supplier", problem, "Check its spelling.", "warning")
        if own.ship_to and (uncoded := set(directory.locations) - set(own.ship_to)):
            problem = (
                f"[suppliers.{name}] ship_to has no code for {', '.join(sorted(uncoded)[:5])}."
            )
            yield _fault("missing_field", problem, "Add one, if it delivers there.", "warning")


def _fault(kind: str, problem: str, remedy: str, severity: Severity = "fatal") -> Fault:
    return Fault(kind, severity, problem, remedy, file=SETTINGS_FILE)


def _buyer(directory: Directory, formats: Mapping[str, str]) -> Iterator[Fault]:
    settings, buyer = directory.settings, directory.settings.buyer
    if buyer.gln and not is_gln(buyer.gln):
        yield _fault("bad_gln", f"[buyer] gln {buyer.gln!r} {NOT_A_GLN}", "Correct it.")
    structured = {kind for kind in formats.values() if FORMATS[kind].structured}
    by_gln = {
        kind
        for name, kind in formats.items()
        if FORMATS[kind].needs_gln(settings.suppliers.get(name, SupplierSettings()).sender_id)
    }
    party = directory.buyer()
    by_country = structured & {"peppol"} if party.address_lines else set()
    other_id = "" if "eancom" in by_gln else "or give those suppliers a sender_id, "
    for key, value, kinds, other_way in (
        ("[buyer] name", buyer.name, structured, ""),
        ("[buyer] gln", buyer.gln, by_gln, other_id),
        ("[buyer] country", party.country, by_country, ""),
        ("currency", settings.currency, structured, ""),
    ):
        if kinds and not (value or "").strip():
            problem = f"{key} is missing, and orders in {' and '.join(sorted(kinds))} need it."
            yield _fault("missing_field", problem, f"Add it, {other_way}or use the format csv.")


def _mail_server(settings: Settings) -> Iterator[Fault]:
    mailing = [f"[suppliers.{name}]" for name, own in settings.suppliers.items() if own.email]
    if settings.notify.email:
        mailing.append("[notify]")
    for table in mailing if settings.smtp is None else ():
        problem = f"{table} has an email, but no mail server is set."
        yield _fault("missing_field", problem, "Add [smtp] with host and sender.")


def _supplier(name: str, own: SupplierSettings, kind: str) -> Iterator[Fault]:
    if own.test and not FORMATS[kind].can_mark_test:
        yield unmarkable(name, kind)
    elif own.test:
        problem = f"[suppliers.{name}] test is set, so its orders will not be delivered."
        yield _fault("test_orders", problem, "Remove it when the trial is over.", "warning")
    pattern, shape = _PARTY_IDS.get(kind, (".*", ""))
    for key, value in (("sender_id", own.sender_id), ("receiver_id", own.receiver_id)):
        if value and not re.fullmatch(pattern, value):
            problem = f"[suppliers.{name}] {key} {value!r} does not fit the format {kind}."
            yield _fault("bad_edi_id", problem, f"Use {shape}.")
    if kind == "x12" and any(len(code) < 2 for code in own.ship_to.values()):
        problem = f"[suppliers.{name}] ship_to has a code of one character, and X12 needs two."
        yield _fault("bad_edi_id", problem, "Ask the supplier how it is written.")
