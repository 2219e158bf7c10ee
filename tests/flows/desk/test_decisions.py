"""Forms, without JavaScript: no order goes twice, and nothing typed is lost unnoticed."""

import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

from lotwise.flows.desk import background
from lotwise.flows.desk.pages import worksheet
from lotwise.tasks.release import delivery
from lotwise.tasks.release.transmit.errors import MaybeSent
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.ledger.desk_notes import still_aside
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.store.staging import lock
from tests.workspaces import PARTIES, build, row, week

GOLD, ORE = "quantity-0", "quantity-1"


@pytest.fixture
def mine(shop, buyer):
    """The page of a held order for 12 GOLD at 100 in packs of 2, and 10 ORE at 10."""
    return buyer.open("order", id=shop.order_id("Mine"))


def quantities(order):
    return {line.sku: line.quantity for line in order.lines}


def test_cover_minimum_and_budget_follow_the_quantities(shop, mine):
    assert "1 to 2" in mine.text
    assert "900.00 met" in mine.text
    assert "2,000.00 700.00 left" in mine.text
    less, more = (mine.submit("recalculate", {GOLD: text}).text for text in ("6", "24"))
    assert "1 to 1.5" in less
    assert "200.00 short" in less
    assert "500.00 over" in more
    assert shop.order("Mine").order.status == "held"


def test_the_budget_counts_what_was_ordered_by_hand_since(shop, buyer):
    assert shop.cli("order", "GOLD=10", "--supplier", "Mine").status == 0
    page = buyer.open("order", id=shop.order_id("Mine"))
    assert "300.00 over" in page.text
    assert "12 in stock, 10 on order" in page.text


@pytest.mark.parametrize(
    ("typed", "message"),
    [("13", "Use 12 or 14"), ("1,200", "without commas"), ("-2", "a number"), ("", "a number")],
)
def test_a_bad_quantity_gets_its_message_and_the_rest_is_kept(shop, mine, typed, message):
    page = mine.submit("approve", {GOLD: typed, ORE: "11"}, name="<Kim>")
    assert list(page.errors) == [GOLD]
    assert message in page.errors[GOLD]
    assert [page.fields[name] for name in (GOLD, ORE, "name")] == [typed, "11", "<Kim>"]
    assert shop.files_for("Mine") == []


def test_a_decision_needs_a_name_and_a_broken_term_needs_a_tick(shop, mine):
    assert list(mine.submit("approve", name=" ").errors) == ["name"]
    refused = mine.submit("approve", {GOLD: "6"}, name="Kim")
    assert "under the supplier's minimum" in refused.text
    assert "out of step" in refused.submit("approve", {GOLD: "6000"}, force=refused.force).text
    assert shop.files_for("Mine") == []
    refused.submit("approve", force=refused.force)
    (event,) = [one for one in shop.order("Mine").events if one.who == "Kim"]
    assert "GOLD from 12 to 6; forced" in event.what


def test_a_double_click_acts_once_and_both_clicks_hear_of_it(shop, buyer):
    typed = {"supplier": "Mine", "sku-0": "ORE", "quantity-0": "20"}
    form = buyer.open("by-hand").submit("place", typed)
    before = len(list_orders(shop.path))
    with ThreadPoolExecutor(2) as clicks:
        answers = list(
            clicks.map(lambda _: form.submit("place", typed, force=form.force), range(2))
        )
    assert ["Placed PO" in page.text for page in answers] == [True, True]
    assert len(list_orders(shop.path)) == before + 1


def test_of_two_buyers_at_once_one_wins_and_the_other_is_told(shop, server, sign_in):
    pages = {name: sign_in(server).open("order", id=shop.order_id("Mine")) for name in ("14", "16")}
    with ThreadPoolExecutor(2) as buyers:
        answers = list(buyers.map(lambda n: pages[n].submit("approve", {GOLD: n}, name=n), pages))
    won = f"{quantities(shop.order('Mine'))['GOLD']:g}"
    (lost,) = set(pages) - {won}
    told = dict(zip(pages, answers, strict=True))[lost].text
    assert f"changed while you had it open. {won}: approved" in told
    assert f"not applied: {lost} of GOLD" in told
    assert len(shop.files_for("Mine")) == 1


def test_a_stale_page_cannot_cancel_what_was_approved_since(shop, mine):
    shop.cli("approve", shop.order_id("Mine"))
    assert "Nothing was done" in mine.submit("cancel").text
    assert len(shop.files_for("Mine")) == 1


def test_several_orders_are_approved_together_or_not_at_all(shop, buyer):
    page = buyer.open()
    ticked = {f"approve:{shop.order_id(name)}": "on" for name in ("Mint", "Vault")}
    shop.cli("cancel", shop.order_id("Vault"))
    again = page.submit("approve", ticked)
    assert "is cancelled, not held" in again.text
    assert shop.files_for("Mint") == []
    assert "Approved 1 order" in again.submit("approve").text
    assert len(shop.files_for("Mint")) == 1


def test_during_a_run_pages_are_read_and_an_edit_waits_in_its_form(shop, buyer, mine):
    with lock(shop.path):
        assert "Orders that wait" in buyer.open().text
        page = mine.submit("approve", {GOLD: "14"})
    assert "in progress" in page.text
    assert shop.files_for("Mine") == []
    page.submit("approve")
    assert quantities(shop.order("Mine")) == {"GOLD": 14, "ORE": 10}


def test_an_edit_of_an_order_that_a_run_has_replaced_is_not_lost_unnoticed(shop, mine):
    shop.configure(PARTIES + "[orders]\nhold_above = 1100\n").run()
    told = mine.submit("approve", {GOLD: "14"}).text
    assert "replaced by run" in told
    assert "not applied: 14 of GOLD" in told
    assert shop.files_for("Mine") == []


def test_an_order_in_doubt_is_listed_and_is_sent_again_only_once(shop, buyer, mine, monkeypatch):
    attempts = []

    def transmit(order, content, settings):
        attempts.append(content)
        if len(attempts) == 1:
            raise MaybeSent("The line dropped.")
        return "sent by e-mail"

    monkeypatch.setattr(delivery, "transmit", transmit)
    monkeypatch.setattr(delivery, "route", lambda *_: "email")
    doubtful = mine.submit("approve")
    assert "may not have reached the supplier. The line dropped." in buyer.open().text
    other_tab = buyer.open(doubtful.url)
    assert "has gone" in doubtful.submit("again").text
    assert "Nothing was done" in other_tab.submit("again").text
    assert attempts == [shop.files_for("Mine")[0].read_bytes()] * 2
    assert "Order not sent" not in buyer.open().text


def test_edits_come_along_from_one_page_of_lines_to_the_next(shop, buyer, monkeypatch):
    monkeypatch.setattr(worksheet, "LINES_A_PAGE", 1)
    first = buyer.open("order", id=shop.order_id("Mine"))
    assert ORE not in first.fields
    first.submit("", {GOLD: "14"}, turn_to="1").submit("approve", {ORE: "0"})
    assert quantities(shop.order("Mine")) == {"GOLD": 14, "ORE": 0}


def test_an_entry_is_set_aside_under_a_name_until_its_date(shop, buyer):
    entry = buyer.open("entry", key="Orders to move: supplier S")
    assert list(entry.submit("set_aside", until=str(week(1))).errors) == ["until"]
    assert "has changed" in entry.submit("set_aside", seen="1 5.00").text
    assert "Other decisions" not in entry.submit("set_aside", name="Kim").text
    assert "Late order" not in shop.run().stderr
    assert [(note.who, note.until) for note in still_aside(shop.path, week(1)).values()] == [
        ("Kim", week(2))
    ]
    shop.configure(f"{PARTIES}[run]\nas_of = {week(2)}\n")
    assert "Other decisions" in buyer.open().text


def test_a_bad_order_by_hand_gets_a_message_at_each_field(buyer):
    typed = {"supplier": "S", "sku-0": "TEA", "sku-1": "GOLD", "sku-3": "NOPE"}
    typed |= {f"quantity-{line}": "5" for line in (0, 1, 3)}
    page = buyer.open("by-hand").submit("place", typed)
    assert "Order it from Mine" in page.errors["sku-1"]
    assert "no item 'NOPE'" in page.errors["sku-3"]
    assert page.fields["sku-0"] == "TEA"
    assert "sku-9" in page.submit("more").fields


def test_what_does_not_exist_is_said_plainly(buyer):
    for page in ("order", "order-file", "item", "supplier", "entry", "run", "report"):
        answer = buyer.open(page, id="<i>", sku="<i>", key="<i>")
        assert (answer.status, "i" in answer.tags) == (404, False)
    assert "No item matches" in buyer.open("items", q="(\\", skip="-1").text


def test_a_workspace_with_no_run_and_then_with_nothing_to_decide(tmp_path, serve, sign_in):
    shop = build(tmp_path, {"A": 1}, stock=[row(sku="A", quantity=3)], item={"fill_rate": 0.9})
    buyer = sign_in(serve(shop.path))
    assert "no run yet" in buyer.open().text
    assert not (shop.path / "store").exists()
    shop.run()
    assert "Nothing to decide" in buyer.open().text
    shop.configure("currency = ")
    assert "lotwise.toml" in buyer.open().text


def test_approving_an_order_accepts_the_doubts_that_held_it(tmp_path, serve, sign_in):
    shop = build(tmp_path, {"A": 10, "B": 10}, item={"service_level": 0.9})
    shop.run()
    shop.write(offers=[row(sku=sku, supplier="S", unit_price=70) for sku in "AB"])
    held = shop.run(as_of=week(2)).table("orders")["order_id"].iloc[0]
    buyer = sign_in(serve(shop.path))
    assert buyer.open().text.count("A price has jumped") == 1
    page = buyer.open("order", id=held)
    assert "Its lines have different reasons" in page.text
    page.submit("approve")
    assert "A price has jumped" not in buyer.open().text


def test_a_run_is_asked_for_under_a_name_and_its_refusal_is_shown(tmp_path, serve, sign_in):
    shop = build(tmp_path, {"A": 1}, f"[run]\nas_of = {week(1)}\n")
    server = serve(shop.path)
    runs = sign_in(server).open("runs")
    assert runs.fields["as_of"] == str(week(1))
    assert list(runs.submit("start", as_of="2199-01-01").errors) == ["as_of"]
    with lock(shop.path):
        assert "in progress" in runs.submit("start").text
    refusing = [sys.executable, "-c", 'print(\'{"error": "stock.csv: <i>odd"}\')']
    with mock.patch.object(background, "LOTWISE", refusing):
        runs.submit("start", name="Kim")
    assert "error" in server.desk.run.answer
    assert "Kim started did not finish. stock.csv: <i>odd" in sign_in(server).open("runs").text
    with open_ledger(shop.path) as ledger:
        assert [who for (who,) in ledger.execute("SELECT who FROM runs_asked_for")] == ["Kim"]
