import pytest
from pydantic import ValidationError

from lotwise.tasks.release.formats.check import missing_fields
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.samples import BUYER, GTIN, SUPPLIER, inputs

COMPLETE = {"currency": "EUR", "buyer": {"name": BUYER.name, "gln": BUYER.gln}}
OFFERS = [("A", "ACME", None), ("A", "ACME", None), ("B", "ACME", None), ("C", "PLAIN", None)]
WRONG_GLN = "5412345000014"


def faults(format="edifact", gln=SUPPLIER.gln, settings=COMPLETE, **tables):
    tables = {"suppliers": [("ACME", "Acme", gln, format)], "offers": OFFERS} | tables
    return missing_fields(inputs(**tables), Settings(**settings))


def outcomes(*arguments, **changes):
    return [(fault.severity, fault.sku) for fault in faults(*arguments, **changes)]


@pytest.mark.parametrize("format", ["edifact", "eancom", "x12"])
def test_names_glns_and_a_currency_are_enough_and_all_needed(format):
    assert faults(format) == []
    missing = faults(format, settings={})
    assert {fault.severity for fault in missing} == {"fatal"}
    keys = [fault.problem.split(" is missing")[0] for fault in missing]
    assert keys == ["[buyer] name", "[buyer] gln", "currency"]


def test_a_gln_is_needed_only_where_nothing_else_can_name_a_party():
    nameless = {"currency": "EUR", "buyer": {"name": BUYER.name}}
    agreed = nameless | {"suppliers": {"ACME": {"sender_id": "ZZ:US", "receiver_id": "ZZ:THEM"}}}
    assert faults("ubl", None, nameless) == faults("pdf", None, {}) == []
    assert faults("x12", None, agreed) == faults("edifact", None, agreed) == []
    assert outcomes("eancom", None, agreed) == [("fatal", None), ("error", "A"), ("error", "B")]


def test_peppol_needs_endpoints_and_countries():
    ids = {"sender_id": "0192:987654325", "receiver_id": "9930:DE123456789"}
    settings = {"currency": "EUR", "buyer": {"name": "B"}, "suppliers": {"ACME": ids}}
    belgian = {"suppliers": [("ACME", "Acme", None, "peppol", "BE")]}
    assert faults(settings=settings, **belgian) == []
    assert {fault.column for fault in faults("peppol", None, settings)} == {"country"}
    york = {"locations": [("York", None, "2 Mill Lane")]}
    assert outcomes(settings=settings, **belgian, **york) == [("fatal", None)]
    assert faults(settings=settings | {"country": "GB"}, **belgian, **york) == []


@pytest.mark.parametrize("format", ["csv", "xlsx", "ubl"])
def test_a_test_order_that_would_pass_for_a_real_one_is_refused(format):
    settings = COMPLETE | {"suppliers": {"ACME": {"test": True}}}
    assert outcomes(format, settings=settings) == [("fatal", None)]
    assert outcomes("x12", settings=settings) == [("warning", None)]


def test_a_unit_that_the_supplier_may_misread_is_a_warning():
    offers = [("A", "ACME", None, "Stiege"), ("B", "ACME", None, None, "2.5")]
    assert [fault.kind for fault in faults(offers=offers)] == ["unit_code"] * 2
    agreed = COMPLETE | {"suppliers": {"ACME": {"unit_codes": {"stiege": "PU"}}}}
    assert faults(offers=offers, items=[("B", None, "kg")], settings=agreed) == []


def test_plain_files_and_idle_suppliers_need_nothing():
    assert missing_fields(inputs(), Settings()) == []
    assert faults("xlsx", None, {}) == []
    assert faults("x12", None, {}, offers=[]) == []


@pytest.mark.parametrize("gln", [None, WRONG_GLN, "54-12345000013", "96385074"])
def test_a_suppliers_gln_leaves_out_only_its_items(gln):
    assert outcomes(gln=gln) == [("error", "A"), ("error", "B")]
    assert faults(gln=gln)[0].message.startswith("suppliers.csv, row 2, column gln: ")


def test_a_wrong_gln_that_no_file_needs_is_a_warning():
    assert outcomes("csv", WRONG_GLN) == [("warning", None)]
    assert outcomes("csv", locations=[("York", WRONG_GLN, None)]) == [("warning", None)]


def test_the_buyers_own_wrong_gln_stops_the_run():
    assert outcomes("csv", settings={"buyer": {"gln": WRONG_GLN}}) == [("fatal", None)]
    assert outcomes(locations=[("York", WRONG_GLN, None)]) == [("fatal", None)]


def test_formats_and_suppliers_from_defaults_are_checked_too():
    settings = COMPLETE | {"defaults": {"format": "x12"}}
    assert outcomes(None, settings=settings) == [("error", "C")]
    settings = COMPLETE | {"defaults": {"format": "x12", "supplier": "ANY"}}
    assert outcomes(settings=settings, offers=[]) == [("fatal", None)]


def test_a_wrong_gtin_leaves_an_item_out_where_a_machine_would_act_on_it():
    items = [("A", "4006381333932"), ("B", GTIN), ("C", "123")]
    assert outcomes(items=items) == [("error", "A"), ("warning", "C")]


def test_an_id_is_never_cut_or_respelt():
    offers = [("A" * 36, "ACME", None), ("B", "ACME", "茶"), ("É+1", "ACME", "x")]
    assert outcomes("edifact", offers=offers) == [("error", "A" * 36), ("error", "B")]
    assert outcomes("x12", offers=offers) == [("error", "B")]
    assert outcomes("ubl", offers=offers) == []


@pytest.mark.parametrize(
    ("settings", "severity", "words"),
    [
        ({"suppliers": {"ACME": {"email": "a@b.example"}}}, "fatal", "[smtp]"),
        ({"notify": {"email": ["a@b.example"]}}, "fatal", "[smtp]"),
        ({"suppliers": {"ACME": {"sender_id": "ZZ:" + "X" * 16}}}, "fatal", "at most 15"),
        ({"suppliers": {"ACNE": {}}}, "warning", "spelling"),
    ],
)
def test_settings_that_could_not_work(settings, severity, words):
    (fault,) = faults("x12", settings=COMPLETE | settings)
    assert fault.severity == severity
    assert words in fault.message


SFTP = {"host": "127.0.0.1", "host_key": "k", "user": "u"}


@pytest.mark.parametrize(
    "supplier",
    [
        {"columns": ["sku", "description"]},
        {"columns": ["sku", "quantty"]},
        {"email": "a@b.example\nBcc: c@d.example"},
        {"sftp": SFTP},
        {"sftp": SFTP | {"password_env": "P"}, "email": "a@b.example"},
    ],
)
def test_settings_that_are_refused_when_read(supplier):
    with pytest.raises(ValidationError):
        Settings(suppliers={"ACME": supplier})


def test_an_offer_without_a_supplier_is_checked_as_the_default_suppliers():
    settings = COMPLETE | {"defaults": {"supplier": "ACME"}}
    offers, items = [("A", None, "茶"), ("B", None, None)], [("B", "4006381333932")]
    assert outcomes(settings=settings, offers=offers, items=items) == [
        ("error", "B"),
        ("error", "A"),
    ]
