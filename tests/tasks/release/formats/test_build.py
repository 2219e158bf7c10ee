import csv
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import PurePosixPath

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotwise.tasks.release.expected import write_expected
from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.release.formats.render import file_path
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import to_arrow, to_frame, write_table
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.samples import GTIN, MONDAY, SUPPLIER, inputs, order

LINE = {
    "sku": "A",
    "location": "main",
    "supplier": "ACME",
    "kind": "purchase",
    "order_date": MONDAY,
    "delivery_date": MONDAY + timedelta(7),
    "quantity": 3 * 0.1,
    "packs": 3,
    "pack_size": 0.1,
}
TABLES = inputs(suppliers=[("ACME", None, SUPPLIER.gln, None)])


def built(*changes, **defaults):
    lines = to_frame(to_arrow("lines", pd.DataFrame([LINE | change for change in changes])))
    directory = Directory.of(TABLES.suppliers, TABLES.locations, Settings(defaults=defaults))
    return directory.order("PO-1", lines)


def test_quantities_are_exact_and_an_unknown_price_stays_unknown():
    document = built({}, {"sku": "B", "quantity": 1e6, "unit_price": 1e-7})
    assert [f"{line.quantity:f}" for line in document.lines] == ["0.3", "1000000"]
    assert [line.unit_price for line in document.lines] == [None, Decimal("0.0000001")]
    assert document.total is None


def test_row_order_does_not_change_the_order():
    assert built({"sku": "B"}, {"sku": "A"}) == built({"sku": "A"}, {"sku": "B"})


def test_the_default_format_fills_an_empty_cell():
    assert [built({}).format, built({}, format="ubl").format] == ["csv", "ubl"]


def test_a_transfer_gets_a_plain_file():
    assert built({"kind": "transfer"}, format="x12").format == "csv"


def test_a_wrong_gtin_is_never_sent():
    document = built({"gtin": GTIN}, {"sku": "B", "gtin": "4006381333932"})
    assert [line.gtin for line in document.lines] == [GTIN, None]


@pytest.mark.parametrize("name", ["ACME", "s_1", "0042", "Müller & Co", "a.b-c", "St. Ives"])
def test_a_plain_id_names_its_folder(name):
    document = order("ubl", supplier=replace(SUPPLIER, id=name))
    assert file_path(document) == PurePosixPath(name, "PO-20260105-7.xml")


@given(
    st.sets(
        st.text()
        | st.text("./\\: a~\x00\n")
        | st.sampled_from(["NUL", "con.txt", "é" * 200, "é" * 201, "a/b", "a_b", "a-b"])
    )
)
def test_names_stay_in_their_folder_and_never_collide(ids):
    names = {safe_name(text) for text in ids}
    assert len(names) == len(ids)
    for name in names:
        assert name[0].isalnum()
        assert name[-1].isalnum()
        assert not set(name) & set('/\\:*?"<>|\x00\n')
        assert len(name.encode()) <= 80
        assert name not in ("NUL", "con.txt")


def test_each_supplier_gets_its_own_next_weeks_marked_as_no_order(tmp_path):
    changes = [
        {"order_date": MONDAY + timedelta(weeks=2), "description": "=1+1"},
        {"order_date": MONDAY + timedelta(weeks=30)},
        {"kind": "transfer", "supplier": "depot"},
        {"supplier": "../up", "sku": "B"},
    ]
    write_table(tmp_path, "expected", pd.DataFrame([LINE | change for change in changes]))
    write_expected(Job(tmp_path, tmp_path, MONDAY, Settings()))
    names = sorted(path.stem for path in (tmp_path / "expected").iterdir())
    assert names == ["ACME", safe_name("../up")]
    (row,) = csv.DictReader((tmp_path / "expected/ACME.csv").read_text().splitlines())
    assert row["notice"] == "forecast, not an order"
    assert (row["expected_order_date"], row["expected_quantity"]) == ("2026-01-19", "0.3")
    assert row["description"] == "'=1+1"


def test_nothing_expected_writes_no_file(tmp_path):
    write_table(tmp_path, "expected", pd.DataFrame())
    write_expected(Job(tmp_path, tmp_path, MONDAY, Settings()))
    assert not list(tmp_path.glob("expected/*"))


def test_the_settings_say_how_far_ahead_suppliers_are_told(tmp_path):
    lines = [LINE | {"order_date": MONDAY + timedelta(weeks=weeks)} for weeks in (2, 20, 30)]
    write_table(tmp_path, "expected", pd.DataFrame(lines))
    write_expected(Job(tmp_path, tmp_path, MONDAY, Settings(plan={"expected_weeks": 26})))
    assert len(pd.read_csv(tmp_path / "expected/ACME.csv")) == 2
