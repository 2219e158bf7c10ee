from pathlib import Path

import pytest

from docs.generate import PAGES
from lotwise.tasks.release.formats.render import FORMATS
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.settings.defaults import read_weekdays
from lotwise.tasks.workspace.settings.describe import parts
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import DEFAULTABLE


def load(folder, text):
    (folder / "lotwise.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_settings(folder)


def test_an_empty_file_is_valid_and_a_missing_one_is_not(tmp_path):
    with pytest.raises(Refused, match="lotwise init"):
        load_settings(tmp_path)
    assert load(tmp_path, "") == Settings()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark(tmp_path, encoding):
    assert load(tmp_path, 'buyer.name = "Café"\r\n'.encode(encoding)).buyer.name == "Café"


def test_a_weekday_in_full_and_a_gln_without_quotes(tmp_path):
    settings = load(tmp_path, 'week_start = "sunday"\nbuyer.gln = 4012345000009')
    assert (settings.week_start, settings.buyer.gln) == ("Sun", "4012345000009")


def test_defaults_are_spelled_as_in_a_table(tmp_path):
    text = '[defaults]\nsupplier = 7\nmoq = 6\ndelivery_days = "friday; Mon-Tue"\nformat = "UBL"'
    expected = {"supplier": "7", "moq": 6, "delivery_days": "Mon,Tue,Fri", "format": "ubl"}
    assert load(tmp_path, text).defaults == expected
    assert read_weekdays("Fridays and Mon to Tue") == "Mon,Tue,Fri"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("timezon = 'UTC'", "Did you mean `timezone`"),
        ("date_order = 'day-first'", "belongs under [inputs]"),
        ("timezone = 'Mars/Base'", "not a time zone"),
        ("week_start = 'Mon,Tue'", "'Sat' or 'Sun'"),
        ("currency = '€'", "three-letter"),
        ("buyer = 'Me'", "is a section"),
        ("x = ", "Not valid TOML"),
        ("defaults.leadtime_days = 7", "Did you mean `lead_time_days`"),
        ("defaults.service_level = 95", "below 1"),
        ("defaults.pack_size = nan", "above 0"),
        ("defaults.pack_size = true", "above 0"),
        ("defaults.delivery_days = 'Someday'", "Tue,Fri"),
        ("defaults = { fill_rate = 0.9, service_level = 0.9 }", "contradict"),
        ("inputs.encoding = 'klingon'", "not a known encoding"),
        ("inputs.sales.columns.PKod = 'sku'", "its values your headers"),
        ("inputs.sales.query = 'select 1'", "needs the database's URL"),
    ],
)
def test_a_mistake_is_explained(tmp_path, text, told):
    with pytest.raises(Refused) as refused:
        load(tmp_path, text)
    assert str(refused.value).startswith("lotwise.toml: ") and told in str(refused.value)


def test_all_mistakes_are_told_together(tmp_path):
    with pytest.raises(Refused) as refused:
        load(tmp_path, "a = 1\n[defaults]\nmoq = -1\nmodel = 'x'")
    assert len(refused.value.faults) == 3


@pytest.mark.parametrize("url", ["postgresql://me:w0rd@db/erp", "https://erp/x.csv?token=w0rd"])
def test_a_secret_in_the_file_is_refused_and_not_repeated(tmp_path, url):
    with pytest.raises(Refused, match="environment variable") as refused:
        load(tmp_path, f"inputs.sales.source = '{url}'")
    assert "w0rd" not in str(refused.value)


def test_every_setting_is_described():
    assert [key.name for part in parts() for key in part.keys if not key.description] == []


def test_the_declared_formats_are_those_that_can_be_written():
    assert set(DEFAULTABLE["format"].choices) == set(FORMATS)


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_pages_are_current(name):
    page = Path(__file__).parents[3] / "docs" / name
    assert page.read_text(encoding="utf-8") == PAGES[name](), "Run `make docs`."
