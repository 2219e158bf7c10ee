"""What the pages show of replies, receipts, units and older stores."""

import shutil

from tests.flows.desk.conftest import Shop
from tests.releases.record import STORES
from tests.workspaces import build, row, week


def test_an_order_by_hand_in_cases_is_confirmed_short_and_received(tmp_path, serve, sign_in):
    offer = {"unit": "case", "currency": "USD", "unit_price": 120}
    tables = {"units": [row(unit="case", factor=12)], "rates": [row(currency="USD", rate=0.5)]}
    shop = build(tmp_path, {"A": [0, 0, 0, 30]}, offer=offer, item={"unit": "pcs"}, **tables)
    shop.run()
    placed = shop.cli("order", "A=36", "--supplier", "S")
    order_id, buyer = placed.json["order"]["order_id"], sign_in(serve(shop.path))
    assert placed.json["order"]["value"] == 180
    assert "case,3,120,USD" in placed.files[0].read_text().replace(".00", "")
    assert "sent as 3 × case" in buyer.open("order", id=order_id).text

    (inbox := shop.path / "inbox" / "S").mkdir(parents=True)
    (inbox / "a.csv").write_text(f"order_id,sku,quantity,unit\n{order_id},A,2,case\n")
    assert shop.cli("receive").status == 0
    page = buyer.open("order", id=order_id).text
    assert "Expected: 24 on Mon 12 Jan 2026" in page
    assert "supplier answered: A 24" in page

    shop.write(
        receipts=[row(sku="A", quantity=24, date=week(2, day=1), order_id=order_id)],
        stock=[row(sku="A", quantity=24)],
    )
    report = shop.run(as_of=week(2, day=2)).json["report"]
    assert "Received: 24 on Tue 13 Jan 2026" in buyer.open("order", id=order_id).text
    assert "On time 0% of 1 delivery" in buyer.open("supplier", id="S").text
    assert "How suppliers deliver" in (shop.path / report).read_text()


def test_every_page_of_the_first_releases_store_opens_and_leaves_it_as_it_is(
    tmp_path, serve, sign_in
):
    shop = Shop(shutil.copytree(STORES / "workspace_e690cd2", tmp_path / "shop"))
    before = shop.contents()
    pages = sign_in(serve(shop.path)).crawl()
    assert len(pages) > 20
    assert [str(url) for url, page in pages.items() if page.status != 200] == []
    assert shop.contents() == before
