"""`lotwise order`."""

import pytest

from lotwise.tasks.workspace.ledger.listing import show_order
from tests.flows.desk.conftest import ODD_SKU
from tests.workspaces import build, row, week


def test_it_is_released_under_a_name_and_the_next_run_counts_on_it(tmp_path):
    offers = [
        row(sku="A", supplier="S", unit_price=price, min_quantity=least, pack_size=5)
        for least, price in {0: 10, 30: 9.99}.items()
    ]
    shop = build(tmp_path, {"A": [0, 0, 40]}, offers=offers)
    assert "lotwise run" in shop.cli("order", "A=30", "--supplier", "S").stderr
    assert shop.run().ordered() == {}
    placed = shop.cli("order", "A=30", "--supplier", "S", "--by", "Kim")
    detail = show_order(shop.path, placed.json["order"]["order_id"])
    assert placed.files == shop.outbox() != []
    assert (detail.order.delivery_date, detail.order.value) == (week(2), 299.7)
    assert (detail.events[0].who, detail.events[0].what) == ("Kim", "released by hand")
    assert shop.run(as_of=week(2)).ordered() == {"A": 10}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("TEA=7 --supplier S", "Use 5 or 10"),
        ("TEA=0 --supplier S", "above 0"),
        ("TEA=5 TEA=10 --supplier S", "twice"),
        ("TEA --supplier S", "COLA=60"),
        ("TEA=5 --supplier Nobody", "no supplier"),
        ("TEA=5 --supplier Mine", "Order it from S"),
        ("TEA=5 --supplier S --location Moon", "no site"),
        ("TEA=5 --supplier S --due 2026-01-06", "from 2026-01-12"),
        ("ORE=5 --supplier Mine", "minimum of 900"),
        ("TEA=4000000 --supplier S", "--force"),
    ],
)
def test_it_meets_the_checks_of_any_order(shop, words, message):
    before = shop.outbox()
    refused = shop.cli("order", *words.split())
    assert (refused.status, shop.outbox()) == (2, before)
    assert message in refused.stderr


def test_the_same_order_twice_needs_force(shop):
    words = ("order", f"{ODD_SKU}=3", "--supplier", "S")
    assert [shop.cli(*words, *more).status for more in ([], [], ["--force"])] == [0, 2, 0]
    assert len(shop.files_for("S")) == 3


def test_above_the_limit_it_is_held_like_any_other(shop):
    placed = shop.cli("order", "COIN=4", "--supplier", "Mint", "--force").json
    assert (placed["order"]["status"], placed["files"]) == ("held", [])
    assert len(shop.cli("approve", placed["order"]["order_id"]).files) == 1
