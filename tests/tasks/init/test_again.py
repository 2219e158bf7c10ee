"""`init` run again corrects a guess, and keeps what the user has written."""

import tomllib

import pytest

from lotwise.tasks.init.settings_file import edited
from lotwise.tasks.workspace.faults import Refused
from tests.tasks.init.unaided import reread, start

SALES = "Date,Item,Shelf,Qty\n2026-01-13,Tea,s1,1\n2026-01-14,Mug,s2,2\n"


def test_a_corrected_guess_renews_only_the_untouched_templates(tmp_path):
    start(tmp_path, "sku=Shelf", sales=SALES)
    settings, items = tmp_path / "shop/lotwise.toml", tmp_path / "shop/inputs/items.csv"
    mine = settings.read_text().replace('"Shelf"', '"Shelf"  # my note') + "\n[plan]\n# mine\n"
    settings.write_text(mine)
    items.write_text("sku,shelf_life_days\nTea,9\n")
    again = start(tmp_path, "sku=Item")
    assert settings.read_text() == mine.replace('"Shelf"', '"Item"')
    assert again.totals("stock") == {"Mug": 0, "Tea": 0}
    assert items.read_text() == "sku,shelf_life_days\nTea,9\n"
    assert "nothing new" in start(tmp_path, sales=SALES).told


def test_a_mapping_corrected_by_hand_is_not_refused_for_the_old_templates(tmp_path):
    start(tmp_path, "sku=Shelf", sales=SALES)
    settings = tmp_path / "shop/lotwise.toml"
    settings.write_text(settings.read_text().replace('"Shelf"', '"Item"'))
    stale = reread(tmp_path)
    assert stale.totals("stock") == {} and "lotwise init" in stale.complaints[0]
    assert start(tmp_path).complaints == []


def test_a_count_given_later_replaces_the_zeros(tmp_path):
    start(tmp_path, sales=SALES)
    counted = start(tmp_path, stock="Item,On Hand\nTea,4\n")
    assert counted.totals("stock") == {"Tea": 4} and "enter your counts" not in counted.told


def test_an_export_of_another_system_replaces_the_mapping(tmp_path):
    start(tmp_path, sales=SALES)
    toast = "Order Date,Menu Item,Qty,Void?\n1/2/26,Soup,2,false\n"
    assert start(tmp_path, sales=toast).totals() == {"Soup": 2}
    assert start(tmp_path, sales=SALES).totals() == {"Tea": 1, "Mug": 2}


def test_a_network_keeps_its_sites(tmp_path):
    start(tmp_path)
    (tmp_path / "shop/inputs/locations.csv").write_text("location,supplied_from\nShop,Depot\n")
    sales, stock = (
        "date,sku,quantity,location\n2026-01-13,A,1,Shop\n",
        "sku,quantity,location\nA,4,Depot\n",
    )
    assert start(tmp_path, sales=sales, stock=stock).totals("stock") == {"A at Depot": 4}


@pytest.mark.parametrize("flag", ["sku", "sales.size=Item", "nothing.sku=Item", "sku=Absent"])
def test_a_wrong_flag_changes_nothing(tmp_path, flag):
    start(tmp_path, sales=SALES)
    before = (tmp_path / "shop/lotwise.toml").read_text()
    with pytest.raises(Refused):
        start(tmp_path, flag)
    assert (tmp_path / "shop/lotwise.toml").read_text() == before


@pytest.mark.parametrize(
    "text",
    [
        "# mine\n",
        "[inputs.sales] # mine\nsheet = 'a'\n\n# [plan]\n",
        "[inputs.sales.columns]\n# mine\nsku = 'old'\n[plan]\n",
        "inputs.sales.columns.date = 'd' # mine\n[plan]\n",
        "[inputs]\nsales = { columns = { date = 'd' } } # mine\n",
        "[inputs.sales]\ncolumns = { sku = 'old' } # mine\n"
        "query = '''\n[inputs.sales.columns]\n'''\n",
    ],
)
def test_settings_are_edited_however_they_are_written(text):
    sku, drop = ['a "b"', "c\\1\x7f"], {"Void?": ["yes"]}
    changes = {("inputs", "sales", "columns", "sku"): sku, ("inputs", "sales", "drop"): drop}
    result, expected = edited(text, changes), tomllib.loads(text)
    sales = expected.setdefault("inputs", {}).setdefault("sales", {})
    sales |= {"drop": drop, "columns": sales.get("columns", {}) | {"sku": sku}}
    assert tomllib.loads(result) == expected and "# mine" in result
    assert "drop" not in result.partition("# [plan]")[2].partition("[inputs")[0]
