"""Weeks of real runs against mock-edi, which plays the supplier."""

import pytest
from mockedi.testing import Mock

from tests.tasks.release.replies.letters import drop
from tests.workspaces import build, row, week

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_report")]

SKU = "WIDGET-001"  # In mock-edi's catalogue, at 12.50.
PARTNERS = {"x12": ("ACME", "ZZ"), "edifact": ("EURODIS", "14")}


@pytest.fixture
def supplier():
    with Mock.start(start_at=f"{week(1)}T09:00:00Z") as mock:
        yield mock


def answered(supplier, shop, run, partner, behaviour):
    """Hand a run's orders to the supplier, and bring back all that it sends."""
    supplier.behaviour(partner, behaviour)
    for file in run.files:
        if file.parent.name == "S":
            supplier.send(file.read_text("latin-1"))
    for document in supplier.mailbox(partner, leave=False):
        drop(shop.path, document["payload"].encode("latin-1"), name=f"{document['id']}.edi")


def bought(run):
    orders = run.table("orders")
    return list(zip(orders["supplier"], orders["quantity"], orders["status"], strict=True))


def on_its_way(run):
    supply = run.table("supply").dropna(subset="arrival_date")
    return supply.groupby("arrival_date")["quantity"].sum().to_dict()


def warned(run):
    return set(run.table("exceptions")["kind"])


@pytest.mark.parametrize("format", PARTNERS)
def test_confirmed_short_late_and_rejected(tmp_path, supplier, format):
    partner, qualifier = PARTNERS[format]
    shop = build(
        tmp_path,
        {SKU: [0, *[100] * 5]},
        f'currency = "EUR"\nbuyer.name = "Grocer"\n[suppliers.S]\n'
        f'sender_id = "{qualifier}:{partner}"\nreceiver_id = "ZZ:MOCKEDI"\n',
        suppliers=[
            row(supplier=name, lead_time_days=7, delivery_days="Mon", format=kind)
            for name, kind in (("S", format), ("T", "csv"))
        ],
        offers=[row(sku=SKU, supplier=x, unit_price=p) for x, p in (("S", 12.5), ("T", 14))],
    )

    def monday(number, stock, *flags):
        return shop.write(stock=[row(sku=SKU, quantity=stock)]).run(*flags, as_of=week(number))

    # Confirmed in full, for the day that the supplier names.
    answered(supplier, shop, monday(1, 0), partner, "accept")
    result = shop.cli("receive").json
    assert [x["kind"] for x in result["applied"]] == ["acknowledgement", "response", "despatch"]
    assert (result["set_aside"], result["notices"], result["ignored"]) == ([], [], 1)

    # Short: a dry run counts the reply, and the run that follows buys the rest elsewhere.
    supplier.advance(seconds=7 * 86400)
    run = monday(2, 100)
    assert bought(run) == [("S", 100, "released")]
    answered(supplier, shop, run, partner, "short-ship")
    for flags in [("--dry-run",), ()] if format == "x12" else [()]:
        run = monday(2, 100, *flags)
        assert bought(run) == [("T", 20, "released")]
        assert "order_short" in warned(run)
    if format == "edifact":
        assert shop.cli("replay", run.json["run_id"]).json["same"]

    # Late: the supplier gets to the order on Sunday, and needs two days.
    supplier.advance(seconds=13 * 86400)
    answered(supplier, shop, monday(3, 80), partner, "accept")
    run = monday(4, 0)
    assert on_its_way(run) == {week(4, 1): 100}
    assert "order_delayed" in warned(run)

    # Rejected: it is bought elsewhere, and so is the next week's.
    supplier.advance(seconds=86400)
    answered(supplier, shop, run, partner, "reject-all")
    (refused,) = bought(run)
    run = monday(4, 0)
    assert (refused[0], bought(run)) == ("S", [("T", *refused[1:])])
    assert "order_rejected" in warned(run)
    run = monday(5, 100)
    assert [supplier for supplier, *_ in bought(run)] == ["T"]
    assert not warned(run) & {"order_rejected", "order_delayed"}


def test_the_only_supplier_is_not_asked_again_and_again(tmp_path):
    shop = build(tmp_path, {"A": [0, 100], "B": [0, 100]})

    def answer(run, **quantities):
        order_id = run.files[0].stem
        rows = "".join(f"{order_id},{sku},{quantity}\n" for sku, quantity in quantities.items())
        drop(shop.path, f"order_id,sku,quantity\n{rows}")
        return shop.run()

    second = answer(shop.run(), A=0, B=60)
    assert bought(second) == [("S", 100, "held"), ("S", 40, "released")]
    assert bought(answer(second, B=20)) == [("S", 100, "held"), ("S", 20, "held")]
