"""The weekly run with `[methods] sourcing = "ga"`."""

from tests.workspaces import PARTIES, build, row, week


def test_the_dear_supplier_covers_the_gap_and_a_rerun_releases_nothing(tmp_path):
    offers = [
        row(sku="A", supplier="S", unit_price=10, lead_time_days=21, pack_size=5),
        row(sku="A", supplier="T", unit_price=14, lead_time_days=7),
    ]
    suppliers = [row(supplier=name, delivery_days="Mon", order_cost=5) for name in "ST"]
    settings = PARTIES + 'methods = { sourcing = "ga" }\n'
    shop = build(tmp_path, {"A": 50}, settings, offers=offers, suppliers=suppliers)
    outcome = shop.run()
    orders = outcome.table("orders").set_index("supplier")
    assert orders["delivery_date"].to_dict() == {"S": week(4), "T": week(2)}
    assert orders.loc["T", "quantity"] == 100
    assert outcome.table("items")["method"].tolist() == ["ga"]
    assert shop.run().files == []
